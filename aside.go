package reclaim

import "github.com/reclaim/reclaim/internal/atomicx"

// Under ByEra one guard can hold back any number of nodes, and each scan would look at
// them all again. So a scan that finds many held sets them aside, in a heap for each
// era, and later scans only check that the era is still shown.
const minHeap = 1024

type heap struct {
	blame
	entries []entry
	next    *heap
}

type heaps struct{ first atomicx.Pointer[heap] }

func (hs *heaps) push(h *heap) {
	for h.next = hs.first.Load(); !hs.first.CompareAndSwap(h.next, h); {
		h.next = hs.first.Load()
	}
}

// setAside returns the held entries that are in no large heap.
func (m *Member) setAside(entries []entry, held func(Node, uint64) bool) []entry {
	byBlame := map[blame][]entry{}
	for _, e := range entries {
		m.lastBlame = blame{}
		held(e.Node, e.Stamp)
		byBlame[m.lastBlame] = append(byBlame[m.lastBlame], e)
	}
	entries = entries[:0]
	for b, group := range byBlame {
		if b.member != nil && len(group) >= minHeap {
			m.domain.aside.push(&heap{blame: b, entries: group})
		} else {
			entries = append(entries, group...)
		}
	}
	return entries
}

// reviewHeaps shares the heaps whose era is no longer shown. It needs no fence, since
// those are scanned as usual.
func (m *Member) reviewHeaps() {
	for next := m.domain.aside.first.Swap(nil); next != nil; {
		h := next
		if next = h.next; h.member.shows(h.token) {
			m.Blame(h.member, h.token)
			m.domain.aside.push(h)
		} else {
			m.domain.shared.Add(h.entries)
		}
	}
}

func (m *Member) shows(era uint64) bool {
	for shown := range m.Eras() {
		if shown == era {
			return true
		}
	}
	return false
}
