package bytecache

import (
	"bytes"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// loads are the running loads of a shard's keys, one for a key at most.
//
// A write marks its key's load as outdated, and then changes the table. A load looks at that mark before
// it stores its value, and a write that comes during the store waits for it. So if the write comes first,
// nothing is stored, and if the load does, the write finds its entry. A load that begins after the write
// has looked is the later of the two, and so reads what the writer knows.
type loads struct {
	running atomicx.Uint64 // len(byKey), so that a write needs no lock while there is none
	mu      atomicx.Mutex
	byKey   map[string]*load
	spare   []*load
}

type load struct {
	key   []byte // a copy
	state loadState
	// done is made by the first call that waits. Once it is closed, value is the result if loaded is set.
	done   chan struct{}
	value  []byte
	loaded bool
}

type loadState uint8

const (
	current loadState = iota
	storing
	outdated
)

const maxSpareLoads, maxSpareKey = 8, 256

// asString is for a key that does not change while the string is in use.
func asString(key []byte) string { return unsafe.String(unsafe.SliceData(key), len(key)) }

// join returns the load of key. If done is nil, it is new, and the caller must run it and call end.
// Otherwise good says whether its result is good for a call that begins now.
func (ls *loads) join(key []byte) (l *load, done chan struct{}, good bool) {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if l = ls.byKey[string(key)]; l != nil {
		if l.done == nil {
			l.done = make(chan struct{})
		}
		return l, l.done, l.state != outdated
	}
	if last := len(ls.spare) - 1; last >= 0 {
		l, ls.spare = ls.spare[last], ls.spare[:last]
	} else {
		l = new(load)
	}
	if ls.byKey == nil {
		ls.byKey = map[string]*load{}
	}
	*l = load{key: append(l.key[:0], key...)}
	ls.byKey[asString(l.key)] = l
	ls.running.Add(1)
	return l, nil, true
}

// end gives those who wait a copy of value if it was loaded, and otherwise lets them try again.
func (ls *loads) end(l *load, value []byte, loaded bool) {
	ls.mu.Lock()
	delete(ls.byKey, asString(l.key))
	ls.running.Sub(1)
	done := l.done
	if done == nil && len(ls.spare) < maxSpareLoads && cap(l.key) <= maxSpareKey {
		ls.spare = append(ls.spare, l)
	}
	if ls.mu.Unlock(); done == nil {
		return
	}
	if l.loaded = loaded; loaded {
		l.value = bytes.Clone(value)
	}
	close(done)
}

// outdate comes before each change of key.
func (ls *loads) outdate(key []byte) {
	if ls.running.Load() != 0 {
		ls.outdateRunning(key)
	}
}

func (ls *loads) outdateRunning(key []byte) {
	ls.await(func() bool {
		l := ls.byKey[string(key)]
		return l == nil || l.outdate()
	})
}

func (ls *loads) outdateAll() {
	ls.await(func() bool {
		all := true
		for _, l := range ls.byKey {
			all = l.outdate() && all
		}
		return all
	})
}

func (l *load) outdate() bool {
	if l.state != storing {
		l.state = outdated
	}
	return l.state == outdated
}

// await calls done under the lock, until it returns true.
func (ls *loads) await(done func() bool) {
	for waiter := (atomicx.Waiter{}); ; waiter.Wait() {
		ls.mu.Lock()
		ok := done()
		if ls.mu.Unlock(); ok {
			return
		}
	}
}

// change moves a load from one state to another, and reports whether it was in the first.
func (ls *loads) change(l *load, from, to loadState) bool {
	ls.mu.Lock()
	defer ls.mu.Unlock()
	if l.state != from {
		return false
	}
	l.state = to
	return true
}

// storeLoaded makes fresh the entry of a load's key, unless that has changed, and otherwise retires
// it. The caller has a hold.
func (s *store) storeLoaded(l *load, hash uint64, fresh node) {
	g, h := s.nodes.BorrowGuard()
	defer g.ReleaseHandle()
	h.SkipFinalizers() // one that wrote the key would wait for us
	ls := &s.shardOf(hash).loads
	if !ls.change(l, current, storing) {
		s.nodes.Retire(h, fresh)
		return
	}
	defer ls.change(l, storing, current)
	_, _ = s.publish(h, g, hash, l.key, fresh, ifAbsent, nil) // the callers have the value in any case
}
