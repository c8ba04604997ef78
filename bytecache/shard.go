package bytecache

import (
	"github.com/reclaim/reclaim/internal/atomicx"
)

// A shard has the eviction order of some of the keys. Under its lock nothing is called
// that could run a finalizer or a callback, so the table is changed before or after.
type shard struct {
	mu          atomicx.Mutex
	small, main queue
	// reported is the shard's part of the totals.
	reported struct{ entries, small, bytes int64 }
	ghost    ghost
	// stores counts the entries admitted, and the others those that pick has chosen.
	stores, evictions, expirations int64

	_ atomicx.Pad
	// lengths are those of small and main when last reported. Anyone may read them.
	lengths [2]atomicx.Uint64
	_       atomicx.Pad
}

// Bits 20 and up of a hash are those that neither the table nor a ghost has much use for.
func (s *store) shardOf(hash uint64) *shard { return &s.shards[hash>>20&uint64(len(s.shards)-1)] }

// queueOf returns the queue that e is in, or nil.
func (sh *shard) queueOf(e *entry) *queue {
	switch e.standing() {
	case inSmall:
		return &sh.small
	case inMain:
		return &sh.main
	}
	return nil
}

// reorder follows a change of the table, in which fresh has taken the place of old. Either
// may be nil. It returns those of the two that are now the caller's to retire.
//
// Changes of one key may get here in another order than they were made in. If the remover
// of fresh comes first, it finds fresh loose and lets go, and we retire it. If we come
// first, it finds fresh in a queue, and retires it itself.
func (s *store) reorder(hash uint64, old, fresh node) (dead [2]node) {
	old = old.WithMark(0)
	var oldSize, freshSize int64
	if !old.IsNil() {
		oldSize = s.sizeOf(old.Get())
	}
	if !fresh.IsNil() {
		freshSize = s.sizeOf(fresh.Get())
	}
	sh := s.shardOf(hash)
	sh.mu.Lock()
	defer s.unlock(sh)
	if !fresh.IsNil() {
		if sh.stores++; fresh.Get().standing() == halfFree {
			dead[1], fresh = fresh, node{}
		}
	}
	if e := old.Get(); e != nil {
		switch q := sh.queueOf(e); {
		case q == nil:
			if e.letGo() {
				dead[0] = old
			}
		case fresh.IsNil():
			q.remove(e, oldSize)
			dead[0] = old
		default:
			q.replace(e, fresh, freshSize-oldSize)
			dead[0], fresh = old, node{}
		}
	}
	switch {
	case fresh.IsNil():
	case sh.ghost.take(hash):
		sh.main.push(fresh, freshSize)
	default:
		sh.small.push(fresh, freshSize)
	}
	return dead
}

// unlock gives up the shard's lock. First it updates the totals, if they are off by enough
// to be worth a write that all shards contend for.
func (s *store) unlock(sh *shard) {
	small, bytes := sh.small.bytes-sh.reported.small, sh.small.bytes+sh.main.bytes-sh.reported.bytes
	if max(small, -small, bytes, -bytes) >= s.grain {
		s.report(sh)
	}
	sh.mu.Unlock()
}

func (s *store) report(sh *shard) {
	was, now := sh.reported, &sh.reported
	now.entries, now.small, now.bytes = sh.small.entries+sh.main.entries, sh.small.bytes, sh.small.bytes+sh.main.bytes
	s.totals.entries.Add(uint64(now.entries - was.entries))
	s.totals.small.Add(uint64(now.small - was.small))
	s.totals.bytes.Add(uint64(now.bytes - was.bytes))
	sh.lengths[0].StoreRelease(uint64(sh.small.entries))
	sh.lengths[1].StoreRelease(uint64(sh.main.entries))
	if n := sh.ghost.lengthFor(now.entries); n != len(sh.ghost) && s.charge(2*int64(n-len(sh.ghost))) == nil {
		sh.ghost = make(ghost, n)
	}
}
