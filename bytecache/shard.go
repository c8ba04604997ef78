package bytecache

import (
	"github.com/reclaim/reclaim/internal/atomicx"
)

// A shard has the eviction order of some of the keys. Under its lock nothing is called
// that could run a finalizer or a callback, so the table is changed before or after.
type shard struct {
	mu atomicx.Mutex
	// written counts the bytes of all entries that were stored, and changes those of the entries that
	// have come or gone since the last report. With the lock they are all that a new value need touch.
	written, changes int64
	// reported is the shard's part of the totals.
	reported part
	queues   [queues]queue
	ghost    ghost
	// evictions and expirations count the entries that were picked as victims.
	evictions, expirations int64
	// wheel has those entries of the queues that expire, and due tells others of them.
	due   *atomicx.Uint64
	wheel wheel

	_ atomicx.Pad
	// lengths are those of the queues when last reported. Anyone may read them.
	lengths [queues]atomicx.Uint64
	_       atomicx.Pad
	loads   loads
	_       atomicx.Pad
}

// A part is what the totals have of a shard.
type part struct{ entries, bytes, small, unread, written int64 }

func (sh *shard) part() part {
	q := &sh.queues
	return part{
		entries: q[small].entries + q[unread].entries + q[main].entries, bytes: q[small].bytes + q[unread].bytes + q[main].bytes,
		small: q[small].bytes, unread: q[unread].bytes, written: sh.written,
	}
}

func (sh *shard) init(due *atomicx.Uint64) {
	for i := range sh.queues {
		sh.queues[i].standing = queued + standing(i)
	}
	sh.due, sh.wheel.soonest = due, never
	due.Init(uint64(never))
}

// Bits 20 and up of a hash are those that neither the table nor a ghost has much use for.
func (s *store) shardOf(hash uint64) *shard { return &s.shards[hash>>20&uint64(len(s.shards)-1)] }

// queueOf returns the queue that e is in, or nil.
func (sh *shard) queueOf(e *entry) *queue {
	if standing := e.standing(); standing >= queued {
		return &sh.queues[standing-queued]
	}
	return nil
}

// loosen takes an entry out of its queue and the wheel.
func (sh *shard) loosen(e *entry, size int64) {
	if sh.queueOf(e).remove(e, size); e.hasTimer() {
		sh.wheel.remove(e)
	}
}

// reorder follows a change of the table, in which fresh has taken the place of old. Either
// may be nil, and so many bytes of fresh are new. It returns those of the two that are now the caller's to retire.
//
// Changes of one key may get here in another order than they were made in. If the remover
// of fresh comes first, it finds fresh loose and lets go, and we retire it. If we come
// first, it finds fresh in a queue, and retires it itself.
func (s *store) reorder(hash uint64, old, fresh node, written int64) (dead [2]node) {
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
	if sh.changes += max(oldSize, freshSize); !old.IsNil() && old.Get().hasTimer() || !fresh.IsNil() && fresh.Get().hasTimer() {
		defer sh.reportDue()
	}
	if !fresh.IsNil() {
		if sh.written += written; fresh.Get().standing() == halfFree {
			dead[1], fresh = fresh, node{}
		} else if fresh.Get().hasTimer() {
			sh.wheel.turn(atomicx.Now(), levels) // as many steps as one entry can cause
			sh.wheel.add(fresh)
		}
	}
	if e := old.Get(); e != nil {
		switch q := sh.queueOf(e); {
		case q == nil:
			if e.letGo() {
				dead[0] = old
			}
		case fresh.IsNil():
			sh.loosen(e, oldSize)
			dead[0] = old
		default:
			if q.replace(e, fresh, freshSize-oldSize); e.hasTimer() {
				sh.wheel.remove(e)
			}
			dead[0], fresh = old, node{}
		}
	}
	if !fresh.IsNil() {
		s.admit(sh, hash, fresh, freshSize)
	}
	return dead
}

// unlock gives up the shard's lock. First it updates the totals, if they are off by enough
// to be worth a write that all shards contend for.
func (s *store) unlock(sh *shard) {
	if sh.changes >= s.grain {
		s.report(sh)
	}
	sh.mu.Unlock()
}

func (sh *shard) reportDue() {
	if due := uint64(sh.wheel.due()); due != sh.due.Own() {
		sh.due.StoreRelease(due)
	}
}

func (s *store) report(sh *shard) {
	was, now, t := sh.reported, sh.part(), &s.totals
	sh.reported, sh.changes = now, 0
	add := func(total *atomicx.Uint64, change int64) {
		if change != 0 {
			total.Add(uint64(change))
		}
	}
	add(&t.entries, now.entries-was.entries)
	add(&t.bytes, now.bytes-was.bytes)
	add(&t.small, now.small-was.small)
	add(&t.unread, now.unread-was.unread)
	add(&t.written, now.written-was.written)
	for i := range sh.queues {
		sh.lengths[i].StoreRelease(uint64(sh.queues[i].entries))
	}
	if n := sh.ghost.lengthFor(now.entries); n != len(sh.ghost) && s.charge(2*int64(n-len(sh.ghost))) == nil {
		sh.ghost = make(ghost, n)
	}
}
