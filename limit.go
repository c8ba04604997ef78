package reclaim

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/reclaim/reclaim/internal/base/patience"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/stall"
)

// ErrLimit is returned by [Arena.TryNew], and is the panic of [Arena.New], when
// the arena is at the limit that [WithMaxNodes] or [WithMaxBytes] set.
var ErrLimit = errors.New("reclaim: arena is at its limit")

// passingPatience is how long a call waits for memory that another goroutine has in hand. That
// goroutine runs no user's code meanwhile, but for a weight function.
const passingPatience = 10 * time.Second

// atLimit calls try until it has got its memory, and collects between the tries. It gives up at
// once if all the memory is live, and after forReaders if some is garbage.
func (m *Member) atLimit(forReaders time.Duration, try func() alloc.Verdict) error {
	l := &m.core.Retired
	var garbage, passing patience.Timer
	for {
		if (*parts)(m.domain).Totals().Pending() > 0 {
			m.gather()
			m.collect()
			l.TakeBacklog()
			l.Finish()
		}
		switch try() {
		case alloc.Granted:
			return nil
		case alloc.Passing:
			if passing.Wait(passingPatience) {
				continue
			}
		case alloc.Garbage:
			if garbage.Wait(min(forReaders, m.worthWaiting())) {
				continue
			}
		case alloc.AllLive:
		}
		return ErrLimit
	}
}

// worthWaiting bounds the wait for the garbage that the last collection has left. A finalizer's
// own batch cannot end while it waits, and neither can the member's own guard. But beside that
// guard, another goroutine may be about to free some.
func (m *Member) worthWaiting() time.Duration {
	blamed := m.core.Retired.Blamed
	another := func(b stall.Blame) bool { return b.Suspect != &m.core.Suspect }
	switch {
	case m.core.Is(handshake.Finalizing):
		return 0
	case m.core.Is(handshake.Pinned) && len(blamed) > 0 && !slices.ContainsFunc(blamed, another):
		return patience.TurnsOnly
	}
	return math.MaxInt64
}

// allocateAtLimit is the rest of allocate.
func (m *Member) allocateAtLimit(a *arena, class *alloc.Class) (address uintptr, err error) {
	refusal := m.atLimit(a.Patience, func() (v alloc.Verdict) {
		if address, err = m.take(a, class); address != 0 || err != nil {
			return alloc.Granted
		}
		m.domain.mu.Lock()
		defer m.domain.mu.Unlock()
		if address, v, err = class.TakeAtLimit(); address != 0 {
			s, _ := m.core.Retired.Enter()
			s.Caches.CountUncached()
			m.enter(a)
		}
		return v
	})
	return address, cmp.Or(err, refusal)
}

func (a *arena) charge(bytes int64) error {
	if a.Charge(bytes) {
		return nil
	}
	h := a.domain.ownHandle()
	if h == nil {
		return nil // the domain is closed, and counts nothing any more
	}
	defer h.Release()
	h.SkipFinalizers()
	return h.member().atLimit(0, func() alloc.Verdict {
		a.domain.mu.Lock()
		defer a.domain.mu.Unlock()
		return a.ChargeAtLimit(bytes)
	})
}
