package garbage

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/tally"
)

// An entry is one node of the model, which is a slice of them.
type entry struct {
	Header
	address uintptr
}

// entriesOf spells out a batch, and checks that its runs cover its nodes exactly.
func entriesOf(t require.TestingT, b *Batch) (entries []entry) {
	runs, nodes := b.View()
	entries = make([]entry, 0, len(nodes))
	for _, r := range runs {
		if r.Len < 1 || r.Len > len(nodes) {
			require.FailNow(t, "bad run", "%d of %d nodes", r.Len, len(nodes))
		}
		for _, address := range nodes[:r.Len] {
			entries = append(entries, entry{r.Header, address})
		}
		nodes = nodes[r.Len:]
	}
	if len(nodes) != 0 || len(entries) != b.Len() {
		require.FailNow(t, "bad batch", "its runs cover %d of %d nodes", len(entries), b.Len())
	}
	return entries
}

func requireEntries(t require.TestingT, want, got []entry) {
	if !slices.Equal(want, got) { // to which nil and empty are the same
		require.Equal(t, want, got)
	}
}

// A source draws nodes with distinct addresses, and stamps from just before they wrap or
// change their sign.
type source struct {
	base    uint64
	classes [2]alloc.Class
	last    uintptr
}

func newSource(t *rapid.T) *source {
	return &source{base: rapid.SampledFrom([]uint64{0, math.MaxInt64 - 4, math.MaxUint64 - 4}).Draw(t, "base")}
}

func (s *source) stamp(t *rapid.T) uint64 { return s.base + rapid.Uint64Range(0, 9).Draw(t, "stamp") }

func (s *source) later(e entry, limit uint64) bool { return e.Stamp-s.base > limit-s.base }

func (s *source) byStamp(a, b entry) int { return cmp.Compare(a.Stamp-s.base, b.Stamp-s.base) }

func (s *source) run(t *rapid.T, n int) (h Header, nodes []uintptr, entries []entry) {
	kind := rapid.IntRange(0, 3).Draw(t, "kind")
	h = Header{&s.classes[kind/2], tally.TagOf(8, uint64(kind)), s.stamp(t)}
	for range n {
		s.last += 8
		nodes, entries = append(nodes, s.last), append(entries, entry{h, s.last})
	}
	return h, nodes, entries
}

// ordered draws a batch that is ordered by stamp, with runs of up to so many nodes.
func (s *source) ordered(t *rapid.T, longest int) (b *Batch, entries []entry) {
	for range rapid.IntRange(1, 5).Draw(t, "runs") {
		_, _, run := s.run(t, rapid.IntRange(1, longest).Draw(t, "len"))
		entries = append(entries, run...)
	}
	slices.SortStableFunc(entries, s.byStamp)
	b = new(Batch)
	for _, e := range entries {
		b.Push(e.Header, e.address)
	}
	return b, entries
}

func byAddress(entries []entry) []entry {
	return slices.SortedFunc(slices.Values(entries), func(a, b entry) int { return cmp.Compare(a.address, b.address) })
}

func TestBatchIsAQueueOfNodes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var (
			b, dst       Batch
			model, moved []entry
		)
		s, count := newSource(t), rapid.IntRange(1, 2*minCompacted)
		move := func(n int) { model, moved = model[n:], append(moved, model[:n]...) }
		needNodes := func(t *rapid.T) {
			if len(model) == 0 {
				t.Skip("empty")
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"Push": func(t *rapid.T) {
				h, nodes, entries := s.run(t, 1)
				b.Push(h, nodes[0])
				model = append(model, entries...)
			},
			"Add": func(t *rapid.T) {
				h, nodes, entries := s.run(t, count.Draw(t, "n"))
				b.Add(h, nodes)
				model = append(model, entries...)
			},
			"Commit": func(t *rapid.T) {
				most := count.Draw(t, "most")
				room := b.Room(most)
				require.NotEmpty(t, room)
				require.LessOrEqual(t, len(room), most)
				h, nodes, entries := s.run(t, rapid.IntRange(1, len(room)).Draw(t, "n"))
				b.Commit(h, copy(room, nodes))
				model = append(model, entries...)
			},
			"Drop": func(t *rapid.T) {
				needNodes(t)
				runs, _ := b.View()
				n := rapid.IntRange(1, runs[0].Len).Draw(t, "n")
				b.Drop(n)
				model = model[n:]
			},
			"MoveTo": func(t *rapid.T) {
				most := rapid.IntRange(0, len(model)+1).Draw(t, "most")
				n := min(most, len(model))
				require.Equal(t, n, b.MoveTo(&dst, most))
				move(n)
			},
			"MoveUpTo": func(t *rapid.T) {
				limit, n := s.stamp(t), 0
				for n < len(model) && !s.later(model[n], limit) {
					n++
				}
				require.Equal(t, n, b.MoveUpTo(&dst, limit))
				move(n)
			},
			"MoveUntil": func(t *rapid.T) {
				needNodes(t)
				n := rapid.IntRange(0, len(model)).Draw(t, "n")
				var asked []entry
				b.MoveUntil(&dst, func(node alloc.Node, stamp uint64) bool {
					asked = append(asked, entry{HeaderOf(node, stamp), node.Address()})
					return len(asked) > n
				})
				requireEntries(t, model[:min(n+1, len(model))], asked)
				move(n)
			},
			"Compact": func(*rapid.T) { b.Compact() },
			"Shrink":  func(*rapid.T) { b.Shrink(1) },
			"": func(t *rapid.T) {
				requireEntries(t, model, entriesOf(t, &b))
				if requireEntries(t, moved, entriesOf(t, &dst)); len(moved) > minCompacted {
					dst.Clear()
					moved = nil
				}
			},
		})
	})
}

func TestNodesThatAreAlikeShareARun(t *testing.T) {
	var b Batch
	b.Push(Header{Stamp: 1}, 8)
	b.Add(Header{Stamp: 1}, []uintptr{16, 24})
	b.Push(Header{Stamp: 2}, 32)
	runs, _ := b.View()
	require.Equal(t, []Run{{Header{Stamp: 1}, 3}, {Header{Stamp: 2}, 1}}, runs)
}

func TestBatchThatNeverRunsEmptyReusesItsSpace(t *testing.T) {
	var b Batch
	b.Push(Header{}, 8)
	longest := 0
	for stamp := range uint64(10 * minCompacted) {
		b.Push(Header{Stamp: stamp + 1}, 8)
		b.Drop(1)
		b.Compact()
		longest = max(longest, len(b.nodes), len(b.runs))
	}
	require.Equal(t, minCompacted+2, longest)
}

func TestMergeKeepsEveryNodeAndTheOrderOfStamps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := newSource(t)
		b, own := s.ordered(t, 3)
		src, others := s.ordered(t, 3)
		own = own[b.MoveTo(new(Batch), rapid.IntRange(0, len(own)-1).Draw(t, "gone")):]
		others = others[src.MoveTo(new(Batch), rapid.IntRange(0, len(others)-1).Draw(t, "gone")):]
		var spare Batch
		b.merge(src, &spare)
		merged := entriesOf(t, b)
		require.True(t, slices.IsSortedFunc(merged, s.byStamp))
		requireEntries(t, byAddress(slices.Concat(own, others)), byAddress(merged))
		require.Zero(t, src.Len()+spare.Len())
	})
}

// contentsOf spells out a list, and checks that its chain is whole and each sublist in order.
func contentsOf(t require.TestingT, l *List, s *source) (entries []entry) {
	c := l.take()
	defer l.put(c)
	var last *sublist
	n := 0
	for sub := c.first; sub != nil; sub, last, n = sub.next, sub, n+1 {
		nodes := entriesOf(t, &sub.Batch)
		if len(nodes) == 0 || len(nodes) > maxSublist || !slices.IsSortedFunc(nodes, s.byStamp) {
			require.FailNow(t, "sublist is empty, too long or out of order", "%v", nodes)
		}
		entries = append(entries, nodes...)
	}
	require.Equal(t, chain{c.first, last, n}, c)
	return entries
}

func newLists() (l, overflow *List) {
	l, overflow = new(List), new(List)
	spare := new(Spare)
	l.Init(spare)
	overflow.Init(spare)
	return l, overflow
}

func TestListGivesEachNodeOnceAndNoneBeforeItsStamp(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var model []entry // in the order of the list
		s := newSource(t)
		l, overflow := newLists()
		add := func(t *rapid.T, batches, longest int) {
			for range batches {
				b, entries := s.ordered(t, longest)
				l.Add(b)
				require.Zero(t, b.Len())
				model = append(model, entries...)
			}
			got := contentsOf(t, l, s) // a merge may have changed the order
			requireEntries(t, byAddress(model), byAddress(got))
			model = got
		}
		t.Repeat(map[string]func(*rapid.T){
			"Add":      func(t *rapid.T) { add(t, 1, maxSublist/2) },
			"Add many": func(t *rapid.T) { add(t, mergeFrom/2+1, 2) },
			"Take": func(t *rapid.T) {
				var dst Batch
				n := rapid.IntRange(0, len(model)+1).Draw(t, "n")
				l.Take(&dst, n)
				n = min(n, len(model))
				requireEntries(t, model[:n], entriesOf(t, &dst))
				model = model[n:]
			},
			"TakeUpTo": func(t *rapid.T) {
				var dst Batch
				limit, room := s.stamp(t), rapid.IntRange(0, len(model)+1).Draw(t, "room")
				l.TakeUpTo(&dst, limit, room, overflow)
				require.True(t, overflow.Empty() || dst.Len() >= room)
				overflow.Take(&dst, math.MaxInt)
				due := slices.DeleteFunc(slices.Clone(model), func(e entry) bool { return s.later(e, limit) })
				requireEntries(t, byAddress(due), byAddress(entriesOf(t, &dst)))
				model = slices.DeleteFunc(model, func(e entry) bool { return !s.later(e, limit) })
			},
			"": func(t *rapid.T) {
				require.Equal(t, len(model) == 0, l.Empty())
				requireEntries(t, model, contentsOf(t, l, s))
			},
		})
	})
}

func stamped(stamps ...uint64) *Batch {
	b := new(Batch)
	for _, stamp := range stamps {
		b.Push(Header{Stamp: stamp}, 8)
	}
	return b
}

func TestSublistsBeyondTheRoomOverflowWhole(t *testing.T) {
	l, overflow := newLists()
	for range 5 {
		l.Add(stamped(1, 2))
	}
	var dst Batch
	l.TakeUpTo(&dst, 2, 4, overflow)
	require.Equal(t, 4, dst.Len())
	require.Len(t, contentsOf(t, overflow, new(source)), 6)
	require.True(t, l.Empty())
}

func TestSmallSublistsAreMergedInOrderAndUpToASize(t *testing.T) {
	l, _ := newLists()
	sublists := func() int { return l.first.Load().whole.len }
	takeUpTo := func(limit uint64) []entry {
		var dst Batch
		l.TakeUpTo(&dst, limit, 1000, l)
		return entriesOf(t, &dst)
	}
	for range mergeFrom {
		l.Add(stamped(1, 5))
	}
	require.Equal(t, mergeFrom, sublists())
	require.Len(t, takeUpTo(1), mergeFrom)

	l.Add(stamped(0, 6)) // the first is older than what its sublist has lost
	require.Equal(t, mergeFrom, sublists())
	require.Equal(t, entriesOf(t, stamped(0)), takeUpTo(4))

	l.Add(stamped(slices.Repeat([]uint64{7}, maxSublist)...))
	require.Equal(t, mergeFrom+1, sublists())
}
