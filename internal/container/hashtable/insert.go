package hashtable

import "github.com/reclaim/reclaim"

// Two insertions of one key may take different spots, so a node is first placed as
// pending, and then settled: it becomes an entry only if a search of the bucket
// meets no rival. Of two rivals, the one placed later meets the other. The idea is
// from Chris Purcell and Tim Harris, "Non-blocking Hashtables with Open Addressing",
// 2005.

// An insertion is one writer's work in one bucket.
type insertion[N any] struct {
	handle *reclaim.Handle
	array  *array[N]
	bucket *line[N]
}

// Insert tries to make fresh the entry of its key, and sets *added to whether it did, even
// if a finalizer panics. The caller holds fresh in a guard other than g, which may hold any
// node after. [Table.Upkeep] follows a success.
//
// It fails if the key has an entry, if it loses a race, and with an error if there is no
// memory for a spot. Then fresh is in no spot, but others may still hold it, so it must be
// retired. It must not be inserted again, as a late helper could let it in.
func (t *Table[N]) Insert(h *reclaim.Handle, g reclaim.GuardPtr[N], hash uint64, fresh reclaim.MarkedPtr[N], added *bool) error {
	for *added = false; ; {
		a, bucket := t.bucketOf(h, g, hash)
		in := insertion[N]{h, a, bucket}
		if again, err := in.try(g, fresh.WithMark(fingerprint(hash)|pending), added); !again {
			return err
		}
	}
}

// try inserts node in one bucket. If that turns out to be sealed, it may be tried in the next.
func (in *insertion[N]) try(g reclaim.GuardPtr[N], node reclaim.MarkedPtr[N], added *bool) (again bool, err error) {
	a := in.array
	if !a.enter(in.handle) {
		return true, nil
	}
	defer a.leave(in.handle)
	if a.config.Limited {
		err = a.reserveLines(a.entries.sum() / entriesPerLine)
	}
	var at Place[N]
	if err == nil {
		at, err = in.place(node)
	}
	if err != nil {
		return !in.bucket.inUse(), err
	}
	defer func() {
		*added = in.conclude(at, node)
		again = !*added && !in.bucket.inUse()
	}()
	in.settle(g, at.Spot, node)
	return false, nil
}

// place puts node in the first free spot.
func (in *insertion[N]) place(node reclaim.MarkedPtr[N]) (_ Place[N], err error) {
	for l := in.bucket; err == nil; l, err = in.array.extend(l) {
		for i := range l.spots {
			spot := &l.spots[i]
			if free := spot.Load(); free.IsNil() && spot.CompareAndSwap(free, node) {
				return in.array.place(in.bucket, l, i), nil
			}
		}
		if l == in.bucket {
			l.header.Add(oneBehind)
		}
	}
	in.bucket.header.Add(^uint64(oneBehind - 1))
	return Place[N]{}, err
}

// conclude counts our node if it was let in, and otherwise frees its spot.
func (in *insertion[N]) conclude(at Place[N], node reclaim.MarkedPtr[N]) (added bool) {
	refused := node.WithMark(node.Mark() ^ (pending | rejected))
	if at.Spot.Load() == node { // settle was cut short
		at.Spot.CompareAndSwap(node, refused)
	}
	// Any other value, even a later node's, means that ours was let in. It
	// cannot be ours reused, since we guard it.
	if at.Spot.Load() == refused && at.vacate(refused) {
		return false
	}
	in.array.entries.add(in.handle, 1)
	return true
}

// settle lets a pending node in or rejects it, unless someone else is faster. The
// caller holds a guard on the node, other than g.
//
// The bucket is checked last. If it is sealed after that, whoever freezes it meets our
// spot, and either rejects the node or takes it along.
func (in *insertion[N]) settle(g reclaim.GuardPtr[N], own *reclaim.ConcurrentPtr[N], node reclaim.MarkedPtr[N]) {
	mark := node.Mark() &^ pending
	if in.meetsEntry(g, own, node) || !in.bucket.inUse() {
		mark |= rejected
	}
	own.CompareAndSwap(node, node.WithMark(mark))
}

// meetsEntry looks for an entry of node's key outside the spot own, and decides each pending
// rival on the way. The earlier spot wins, so the earliest rival always gets through.
func (in *insertion[N]) meetsEntry(g reclaim.GuardPtr[N], own *reclaim.ConcurrentPtr[N], node reclaim.MarkedPtr[N]) bool {
	mark, earlier := node.Mark()&^pending, true
	for l := in.bucket; l != nil; l = in.array.next(l) {
		for i := range l.spots {
			spot := &l.spots[i]
			if spot == own {
				earlier = false
				continue
			}
			for spot.Load().Mark()&^pending == mark && acquire(g, spot, ^uint16(pending), mark) && in.array.config.SameKey(g.Ptr(), node) {
				rival := g.Ptr()
				if rival.Mark() == mark {
					return true
				}
				if earlier {
					in.help(spot, rival)
				} else if spot.CompareAndSwap(rival, rival.WithMark(mark|rejected)) {
					break
				}
			}
		}
	}
	return false
}

func (in *insertion[N]) help(spot *reclaim.ConcurrentPtr[N], rival reclaim.MarkedPtr[N]) {
	g := in.array.config.Guard(in.handle)
	defer g.Release()
	in.settle(g, spot, rival)
}
