package garbage

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func stamped(stamps ...uint64) (entries []Entry[int]) {
	for _, stamp := range stamps {
		entries = append(entries, Entry[int]{Stamp: stamp})
	}
	return entries
}

func TestOwnerLeavesItsBufferToAThiefWhoIsCopying(t *testing.T) {
	var r Ring[int]
	for r.MakeRoom(); r.Room() > 0; {
		r.Push(Entry[int]{Stamp: 1})
	}
	thiefs := *r.published.Load()
	before := slices.Clone(thiefs)
	r.head.Store(r.tail.Load() | copying)
	require.True(t, r.MakeRoom())
	r.Push(Entry[int]{Stamp: 2})
	require.Equal(t, before, thiefs)
	require.Empty(t, r.Steal(nil), "one thief at a time")
	require.Equal(t, stamped(2), r.TakeAll(nil))
}

func TestSmallSublistsAreMergedInOrderAndUpToASize(t *testing.T) {
	var l List[int]
	l.Init(new(Spare[int]))
	sublists := func() int { return l.first.Load().whole.len }
	for range mergeFrom {
		l.Add(stamped(1, 5))
	}
	require.Equal(t, mergeFrom, sublists())
	require.Len(t, l.TakeUpTo(nil, 1, 1000, &l), mergeFrom)

	l.Add(stamped(0, 6)) // the first is older than what its sublist has lost
	require.Equal(t, mergeFrom, sublists())
	require.Equal(t, stamped(0), l.TakeUpTo(nil, 4, 1000, &l))

	l.Add(slices.Repeat(stamped(7), maxSublist))
	require.Equal(t, mergeFrom+1, sublists())
}
