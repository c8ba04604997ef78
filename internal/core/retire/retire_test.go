//go:build !reclaimcheck && !reclaimsim

package retire

import (
	"slices"
	"testing"

	"github.com/reclaim/reclaim/internal/core/roster"
	"github.com/reclaim/reclaim/internal/core/stall"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/tally"
)

func newLocals() (first, second *Local) {
	s := &Shared{Book: new(tally.Book), WorkLimit: 100}
	s.Init()
	return &Local{Shared: s}, &Local{Shared: s}
}

func TestScanSharesWhatIsHeldAndReadiesTheRest(t *testing.T) {
	owner, scanner := newLocals()
	for address := range uintptr(10) {
		owner.Keep(owner.Admit(new(alloc.Class), address, 1), 0)
	}
	scanner.StealFrom(owner)
	require.Zero(t, owner.Kept())
	start, found := scanner.StartScan(100)
	require.True(t, found)
	scanner.EndScan(start, func(n alloc.Node, _ uint64) bool { return n.Address() < 3 })
	require.Len(t, scanner.ready, 7)
	owner.FreeShared(0)
	require.Len(t, owner.ready, 3)
}

func TestCollectionIsDueForHeavyNodesAndForOrphans(t *testing.T) {
	l, other := newLocals()
	for i := range 8 {
		l.Keep(l.Admit(new(alloc.Class), 8, heavyBytes/4), 0)
		require.Equal(t, i%4 == 3, l.MayOweHelp() && l.CollectionDue())
	}
	for range minOrphans {
		l.Keep(l.Admit(new(alloc.Class), 8, alloc.LightNode), 0)
	}
	require.False(t, l.MayOweHelp())
	l.Orphan()
	require.True(t, other.MayOweHelp() && other.CollectionDue())
	require.False(t, other.CollectionDue())
}

func TestBudgetMakesEachRetireHelp(t *testing.T) {
	l, _ := newLocals()
	l.Keep(l.Admit(new(alloc.Class), 8, 1), 0)
	require.Equal(t, 5, l.KeepNext(5, nil))
	require.False(t, l.MayOweHelp())
	l.Shared.Book.Budget.Limit = 1 << 20
	require.Zero(t, l.KeepNext(5, nil))
	require.True(t, l.MayOweHelp())
}

func TestHeavyNodesThatWereSharedAreWorthACollection(t *testing.T) {
	l, _ := newLocals()
	l.Keep(l.Admit(new(alloc.Class), 8, heavyBytes), 0)
	l.Share()
	require.True(t, l.CollectionDue())
}

func TestFinalizerTakesNoBacklog(t *testing.T) {
	l, _ := newLocals()
	l.Shared.backlog.Add([]entry{{}})
	l.Finalizing = true
	l.TakeBacklog()
	require.False(t, l.HasReady())
	l.Finalizing = false
	l.TakeBacklog()
	require.True(t, l.HasReady())
}

func TestBlameIsNotedOnceAndOnlyInACollection(t *testing.T) {
	l, _ := newLocals()
	first, second := stall.Blame{Token: 1}, stall.Blame{Token: 2}
	l.Collect(func() {
		for _, b := range []stall.Blame{first, first, second} {
			l.Blame(Blame{Blame: b})
		}
	}, nil)
	l.Blame(Blame{Blame: first})
	require.Equal(t, []stall.Blame{first, second}, l.Blamed)
}

type noEras struct{}

func (noEras) Eras(func(uint64) bool) {}

func TestOnlyManyNodesOfOneEraAreSetAside(t *testing.T) {
	l, _ := newLocals()
	const unblamed, many, few = 0, 1, 2
	for token, n := range []int{unblamed: minPile, many: minPile, few: minPile - 1} {
		l.scratch = append(l.scratch, slices.Repeat([]entry{{Stamp: uint64(token)}}, n)...)
	}
	l.setAside(func(_ alloc.Node, token uint64) bool {
		if token != unblamed {
			l.Blame(Blame{stall.Blame{Token: token}, noEras{}})
		}
		return true
	})
	require.Len(t, l.scratch, 2*minPile-1)
	require.EqualValues(t, many, l.Shared.aside.Load().Token)
}

func atDepth(frames int, f func()) {
	if frames == 0 {
		f()
	} else {
		atDepth(frames-1, f)
	}
}

func TestFinalizersArePutOffOnlyDeepInAChainOfBatches(t *testing.T) {
	for _, c := range []struct {
		others           int32
		frames           int
		thorough, putOff bool
	}{
		{suspectFrom, maxFrames, false, true},
		{0, maxFrames, false, false},
		{suspectFrom, 0, false, false},
		{suspectFrom, maxFrames, true, false},
	} {
		var b batch
		count := &batchesUnderWay[0].count
		count.Store(c.others)
		atDepth(c.frames, func() { b.isTooDeep(&Local{Entry: new(roster.Entry), Thorough: c.thorough}) })
		count.Store(0)
		require.Equal(t, c.putOff, b.tooDeep, "%+v", c)
	}
}
