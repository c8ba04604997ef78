package bytecache

import (
	"errors"
	"math/bits"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/patience"
)

// Eviction keeps a reserve free, yet a write can meet the arena's limit, for two reasons.
// Readers may hold the reserve back, and then it must wait. Or the reserve lies in free slots
// of other sizes, between entries, and then it moves those entries together or evicts more.
//
// Writes that all do so at once would keep each other from the memory, so they take turns. A turn
// has a handle of its own that runs no finalizer. So it runs no user's code, and a write never
// waits for the turn of a write that is running it.

const (
	// longestWait is how long a write waits while no waiting write finds room.
	longestWait = time.Second
	// reliefShare is the part of the limit that is worth a relief.
	reliefShare = 64
	// retries is how often a write lets readers run, so that they let go of garbage, before it evicts.
	// Beside unfinished fills it also sleeps, for about 4 ms in all, since each of many would evict.
	retries, retriesBesideFills = 8, 24
	// noNode is the size in a turn that makes room for the table.
	noNode = -1
)

type limitState struct {
	// turn guards reach, served and ifKept.
	turn  atomicx.Mutex
	reach reach
	// served counts the turns that have got their node.
	served uint64
	// ifKept is the domain's count of pending nodes if readers keep all that was last evicted.
	ifKept int64
	// blamed is the handle that a write last gave up on, or 0 if one has got room since.
	blamed atomicx.Uint64
	// skips is how many charges are still to be skipped.
	skips     atomicx.Uint64
	compactor compactor
}

// A wait is the progress of one write at the limit.
type wait struct {
	timer patience.Timer
	// served is the cache's count when the timer last started over.
	served uint64
	// unevicted is the bytes of the entries at the write's first relief, less those it has evicted.
	unevicted int64
	last      step
	retry     atomicx.Waiter
}

// A step is what a write has last done to make room.
type step uint8

const (
	noStep step = iota
	eviction
	compaction
)

func (s *store) awaitNode(by *writer, bytes int) (fresh node, err error) {
	for w := (wait{}); fresh.IsNil() && err == nil; {
		fresh, err = s.takeTurn(by, &w, bytes)
	}
	return fresh, err
}

// takeTurn returns a node of so many bytes, or else takes one step towards room for it. It
// returns an error if there is no hope.
func (s *store) takeTurn(by *writer, w *wait, bytes int) (fresh node, err error) {
	if err = by.cancelled(); err != nil {
		return fresh, err
	}
	s.pause(by, func() {
		var headway bool
		if fresh, headway, err = s.tryOrRelieve(w, bytes); !headway {
			err = s.waitForReaders(w)
		}
	})
	return fresh, err
}

// tryOrRelieve counts any answer but the limit as headway.
func (s *store) tryOrRelieve(w *wait, bytes int) (fresh node, headway bool, err error) {
	l := &s.limit
	// A turn may sleep in the arena, and a blocked Lock would stop the clock of testing/synctest.
	for line := (atomicx.Waiter{}); !l.turn.TryLock(); {
		line.Wait()
	}
	defer l.turn.Unlock()
	h := s.domain.Handle()
	defer h.Release()
	h.SkipFinalizers()

	size := int64(1)
	if bytes != noNode {
		size = s.slotSize(bytes)
		garbageWouldDo := s.garbageWouldDo(w, int64(bytes))
		if fresh, err = s.nodes.TryNew(h, 0, bytes); !errors.Is(err, reclaim.ErrLimit) {
			l.served++
			l.blamed.Store(0)
			return fresh, true, err
		}
		if garbageWouldDo {
			w.retry.Wait()
			return node{}, true, nil
		}
	}
	l.skips.Store(0)
	if headway = s.relieve(h, w, size); headway || w.served != l.served {
		w.timer, w.served = patience.Timer{}, l.served
	}
	return node{}, headway, nil
}

func (s *store) garbageWouldDo(w *wait, bytes int64) bool {
	most := retries
	if int64(s.fills.bytes.Load()) > bytes {
		most = retriesBesideFills
	}
	return w.retry.Rounds() < most && s.domain.Stats().PendingBytes >= bytes
}

// relieve compacts or evicts for size bytes, and reports whether that is headway. It is none once
// the write has evicted as much as it found, or later writes could keep it going for ever.
//
// Eviction is of no use while a reader holds back all that is retired, and would only empty
// the cache. If a reader can do that, whether one does is found by trial: now and then the write
// evicts a little, and it goes on for as long as what was last evicted gets freed.
func (s *store) relieve(h *reclaim.Handle, w *wait, size int64) (headway bool) {
	if w.last == noStep {
		w.unevicted, w.last = s.sum().bytes, eviction
	}
	if s.limit.reach == unknownReach {
		s.limit.reach = probeReach(s.domain, h)
	}
	stats, share := s.domain.Stats(), s.maxBytes/reliefShare
	helps := s.limit.reach == oneEntry || stats.PendingBytes < share || stats.Pending < s.limit.ifKept
	switch {
	case helps && (s.limit.compactor.running.Load() != 0 || w.last != compaction && s.beginPass()):
		s.compact(h, max(passStep, s.table.Len()/16))
		w.last = compaction // and a second pass in a row would gain no more
		return w.unevicted > 0
	case helps:
		size = max(size, s.piece())
	case w.trialDue():
		size = min(size, s.piece())
	default:
		return false
	}
	evicted := s.evict(h, size)
	if w.last = eviction; evicted.entries == 0 {
		w.unevicted = 0
		return false
	}
	s.limit.ifKept = stats.Pending + evicted.entries
	headway = helps && w.unevicted > 0
	w.unevicted -= evicted.bytes
	return headway
}

// trialDue allows a few trials in one wait, since a reader may hold some entries and not
// others, and other garbage may blur the count.
func (w *wait) trialDue() bool {
	const secondTrial = 32
	turns := w.timer.Turns()
	return turns == 1 || turns >= secondTrial && bits.OnesCount(uint(turns)) == 1
}

// waitForReaders lets others run, or returns an error if the write has waited long enough.
func (s *store) waitForReaders(w *wait) error {
	stall, limit := s.domain.Stats().Stall, longestWait
	if stall.Duration >= longestWait/2 && s.limit.blamed.Load() == uint64(stall.Handle) {
		limit = patience.TurnsOnly
	}
	if w.timer.Wait(limit) {
		return nil
	}
	s.limit.blamed.Store(uint64(stall.Handle))
	return stalled(stall)
}
