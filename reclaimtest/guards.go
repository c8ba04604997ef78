package reclaimtest

import (
	"math/rand/v2"

	"github.com/reclaim/reclaim"
)

var guardChecks = []check{
	{"a guarded node survives", guardedNodeSurvives},
	{"a guarded node survives whoever entered first", announcementOrderIsFree},
	{"an old guard protects a new node", oldGuardProtects},
	{"marks do not affect protection", marksAreIgnored},
	{"regions nest", regionsNest},
	{"a guard outlives its region", guardOutlivesRegion},
	{"guards are swapped, reset and released in any order", guardsInAnyOrder},
	{"a node has more guards than 16 bits count", manyGuardsOnOneNode},
}

// longRun is more retires than a member's own list or a default batch holds.
const longRun = 8500

func guardedNodeSurvives(t *trial) {
	a := t.newArena(t.newDomain())
	reader, writer := a.Handle(), a.Handle()
	byOther, byItself := a.guardRetired(reader, writer), a.guardRetired(reader, reader)
	for range longRun {
		a.replace(writer)
	}
	writer.Release()
	a.press(byOther, byItself)
	byOther.Release()
	byItself.Release()
	reader.Release()
}

// announcementOrderIsFree lets time pass between the two announcements, which catches
// a node that is stamped with the age of its writer's announcement.
func announcementOrderIsFree(t *trial) {
	a := t.newArena(t.newDomain())
	for _, readerFirst := range []bool{true, false} {
		reader, writer := a.Handle(), a.Handle()
		first, second := writer, reader
		if readerFirst {
			first, second = reader, writer
		}
		outer, oldest := first.Enter(), a.nodes.Guard(first)
		for range 3 {
			second.Quiesce()
			a.press()
		}
		inner := second.Enter()
		r := a.guardRetired(reader, writer)
		oldest.Release()
		outer.Leave()
		a.press(r)
		inner.Leave()
		writer.Release()
		a.press(r)
		r.Release()
		reader.Release()
	}
}

func oldGuardProtects(t *trial) {
	a := t.newArena(t.newDomain())
	reader := a.Handle()
	r := a.guardRetired(reader, reader)
	for range 3 {
		a.press(r)
		writer := a.Handle()
		r = a.holdRetired(r.GuardPtr, writer)
		writer.Release()
	}
	a.press(r)
	r.Release()
	reader.Release()
}

func marksAreIgnored(t *trial) {
	a := t.newArena(t.newDomain())
	h := a.Handle()
	g := a.nodes.Guard(h)
	var link nodeLink
	for _, mark := range []uint16{1, 0x8000, 0xFFFF} {
		p := a.allocate(h).WithMark(mark)
		link.Store(p)
		t.require(g.Acquire(&link) == p, "Acquire lost the mark %#x", mark)
		t.require(!g.AcquireIfEqual(&link, p.WithMark(0)) && g.Ptr().IsNil(), "AcquireIfEqual overlooked the mark %#x", mark)
		t.require(g.AcquireIfEqual(&link, p), "AcquireIfEqual refused an equal pointer with the mark %#x", mark)
		r := a.held(g)

		markedNil := nodePtr{}.WithMark(mark)
		a.retire(h, link.Swap(markedNil).WithMark(^mark))
		a.press(r)
		t.require(g.Acquire(&link) == markedNil && g.Get() == nil, "Acquire changed a nil with the mark %#x", mark)
		g.Retire()
		a.retire(h, markedNil)
	}
	g.Release()
	h.Release()
}

func regionsNest(t *trial) {
	a := t.newArena(t.newDomain())
	h := a.Handle()
	var regions []reclaim.RegionGuard
	var readings []reading
	for range 3 {
		regions = append(regions, h.Enter())
		readings = append(readings, a.guardRetired(h, h))
	}
	for depth := len(regions) - 1; depth >= 0; depth-- {
		readings[depth].Release()
		regions[depth].Leave()
		h.Enter().Leave()
		a.press(readings[:depth]...)
	}
	h.Release()
}

func guardOutlivesRegion(t *trial) {
	a := t.newArena(t.newDomain())
	h := a.Handle()
	region := h.Enter()
	r := a.guardRetired(h, h)
	region.Leave()
	// Without the guard, each of these would be a quiescent state.
	for range 4 {
		h.Quiesce()
		h.Enter().Leave()
		a.nodes.Guard(h).Release()
		a.replace(h)
		a.press(r)
	}
	r.Release()
	h.Release()
}

func guardsInAnyOrder(t *trial) {
	a := t.newArena(t.newDomain())
	h := a.Handle()
	random := rand.New(rand.NewPCG(1, 2))
	var readings []reading
	for range 24 {
		readings = append(readings, a.guardRetired(h, h))
	}
	for len(readings) > 0 {
		i, last := random.IntN(len(readings)), len(readings)-1
		readings[i], readings[last] = readings[last], readings[i]
		g := readings[last].GuardPtr
		if random.IntN(2) == 0 {
			g.Reset()
			a.pressWith(8, readings[:last]...)
			readings[last] = a.holdRetired(g, h)
		} else {
			g.Release()
			readings = readings[:last]
		}
		a.pressWith(8, readings...)
	}
	h.Release()
}

// manyGuardsOnOneNode takes a 16-bit count past its end, and then down through 0.
func manyGuardsOnOneNode(t *trial) {
	a := t.newArena(t.newDomain())
	h := a.Handle()
	a.replace(h)
	r := a.read(a.nodes.Guard(h), &a.root)
	others := make([]reclaim.GuardPtr[tracked], 1<<16)
	for i := range others {
		others[i] = a.nodes.Guard(h)
		others[i].Acquire(&a.root)
	}
	a.replace(h)
	for i, g := range others {
		if g.Release(); i == 0 {
			a.collect()
			a.verify(r)
		}
	}
	a.collect()
	a.verify(r)
	r.Release()
	h.Release()
}
