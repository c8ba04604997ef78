package lockfree

import (
	"github.com/reclaim/reclaim"
)

// Two insertions of one key may take different slots, so a node is first placed as
// pending, and then settled: it becomes an entry only if a search of the bucket
// meets no rival. Of two rivals, the one placed later meets the other. The idea is
// from Chris Purcell and Tim Harris, "Non-blocking Hashtables with Open Addressing",
// 2005.

// insert tries to make fresh, which the caller guards, the entry of its key in
// p.bucket. After a failure the node is in no slot, but others may still hold it.
// It must not be placed in this bucket again, where a late helper could let it in.
func (p *probe[K, V]) insert(fresh reclaim.MarkedPtr[entry[K, V]], mark uint16) bool {
	node, refused := fresh.WithMark(mark|pending), fresh.WithMark(mark|rejected)
	slot := p.place(node)
	p.settle(slot, node)
	// Any other value, even a later node's, means that ours was let in. It
	// cannot be ours reused, since we guard it.
	return slot.Load() != refused || !p.vacate(slot, refused)
}

// place puts node in the first free slot.
func (p *probe[K, V]) place(node reclaim.MarkedPtr[entry[K, V]]) *reclaim.ConcurrentPtr[entry[K, V]] {
	for l := p.bucket; ; l = p.table.extend(l) {
		for i := range l.slots {
			slot := &l.slots[i]
			if free := slot.Load(); free.IsNil() && slot.CompareAndSwap(free, node) {
				p.line = l
				return slot
			}
		}
		if l == p.bucket {
			l.header.Add(oneBehind)
		}
	}
}

// settle lets a pending node in or rejects it, unless someone else is faster. The
// caller holds a guard on the node, other than p's.
//
// The bucket is checked last. If it is retired after that, the split meets our slot,
// and either rejects the node or takes it along.
func (p *probe[K, V]) settle(own *reclaim.ConcurrentPtr[entry[K, V]], node reclaim.MarkedPtr[entry[K, V]]) {
	mark := node.Mark() &^ pending
	if p.meetsEntry(own, mark, node.Get().key) || p.outdated() {
		mark |= rejected
	}
	own.CompareAndSwap(node, node.WithMark(mark))
}

// meetsEntry looks for an entry of key outside the slot own, and decides each pending
// rival on the way. The earlier slot wins, so the earliest rival always gets through.
func (p *probe[K, V]) meetsEntry(own *reclaim.ConcurrentPtr[entry[K, V]], mark uint16, key K) bool {
	earlier := true
	for l := p.bucket; l != nil; l = p.table.next(l) {
		for i := range l.slots {
			slot := &l.slots[i]
			if slot == own {
				earlier = false
				continue
			}
			for slot.Load().Mark()&^pending == mark && p.acquire(slot, ^uint16(pending), mark) && p.guard.Get().key == key {
				rival := p.guard.Ptr()
				if rival.Mark() == mark {
					return true
				}
				if earlier {
					p.help(slot, rival)
				} else if slot.CompareAndSwap(rival, rival.WithMark(mark|rejected)) {
					break
				}
			}
		}
	}
	return false
}

func (p *probe[K, V]) help(slot *reclaim.ConcurrentPtr[entry[K, V]], rival reclaim.MarkedPtr[entry[K, V]]) {
	holder := p.guard
	p.guard = p.m.nodes.Guard(p.handle)
	p.settle(slot, rival)
	p.guard.Release() // not the handle's last, so it runs no finalizer
	p.guard = holder
}
