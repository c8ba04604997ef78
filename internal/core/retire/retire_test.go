package retire

import (
	"math"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/internal/core/handshake"
	"github.com/reclaim/reclaim/internal/core/stall"
	"github.com/reclaim/reclaim/internal/core/tally"
	"github.com/reclaim/reclaim/internal/memory/ledger"
)

func newLocals() (first, second *Local) {
	s := &Shared{Book: new(tally.Book), WorkLimit: 100}
	s.Init()
	first, second = new(Local), new(Local)
	for _, l := range []*Local{first, second} {
		words := new(handshake.Words)
		words.Init(handshake.Held, false)
		l.Init(s, words, 0)
	}
	return first, second
}

// classOfWords returns the class of a new arena, whose finalizer may be nil.
func classOfWords(finalize func(*handshake.Words, uintptr)) *alloc.Class {
	a, r := new(alloc.Arena), &alloc.Registry{Wake: func() {}, HeaderWords: alloc.SchemeWord}
	a.Init(r, alloc.Settings{Type: reflect.TypeFor[int64](), Finalize: finalize})
	r.Add(a)
	return &a.Fixed
}

// keepMadeUp keeps a node that has no slot, and so must not be finished.
func keepMadeUp(l *Local, address uintptr, weight uint64) {
	l.Keep(l.Admit(classOfWords(nil), address, weight), 0)
}

// admitNew allocates a node, and makes it pending.
func admitNew(t *testing.T, l *Local, class *alloc.Class) alloc.Node {
	address, err := l.Stock().Caches.Take(class)
	require.NoError(t, err)
	if ledger.Enabled {
		class.Ledger.Retired(address)
	}
	return l.Admit(class, address, class.Size)
}

func totalsOf(l *Local) tally.Totals {
	t, s := l.Shared.Book.Sum(), l.Shown()
	t.AddFreed(s.Counts())
	t.AddRetired(s.Counts(), s.Caches.Allocated())
	return t
}

func TestScanSharesWhatIsHeldAndReadiesTheRest(t *testing.T) {
	owner, scanner := newLocals()
	for address := range uintptr(10) {
		keepMadeUp(owner, address, 1)
	}
	owner.words.Raise(handshake.ShareGarbage)
	require.True(t, visit(owner))
	require.Zero(t, owner.Kept())
	require.True(t, scanner.StartScan(100))
	scanner.EndScan(func(n alloc.Node, _ uint64) bool { return n.Address() < 3 })
	require.Equal(t, 7, scanner.ready.Len())
	owner.FreeShared(0)
	require.Equal(t, 3, owner.ready.Len())
}

func TestCollectionIsDueForHeavyNodesAndForOrphans(t *testing.T) {
	l, other := newLocals()
	for i := range 8 {
		keepMadeUp(l, 8, heavyBytes/4)
		require.Equal(t, i%4 == 3, l.MayOweHelp() && l.CollectionDue())
	}
	for range minOrphans {
		keepMadeUp(l, 8, alloc.LightNode)
	}
	require.False(t, l.MayOweHelp())
	l.Depart()
	require.True(t, other.MayOweHelp() && other.CollectionDue())
	require.False(t, other.CollectionDue())
}

func TestBudgetMakesEachRetireHelp(t *testing.T) {
	l, _ := newLocals()
	keepMadeUp(l, 8, 1)
	require.Equal(t, 5, l.KeepNext(5, nil))
	require.False(t, l.MayOweHelp())
	l.Shared.Book.Budget.Limit = 1 << 20
	require.Zero(t, l.KeepNext(5, nil))
	require.True(t, l.MayOweHelp())
}

func TestHeavyNodesThatWereSharedAreWorthACollection(t *testing.T) {
	l, _ := newLocals()
	keepMadeUp(l, 8, heavyBytes)
	l.Share()
	require.True(t, l.CollectionDue())
}

func TestFinalizerTakesNoBacklog(t *testing.T) {
	l, _ := newLocals()
	var b garbage.Batch
	b.Push(garbage.Header{}, 8)
	l.Shared.backlog.Add(&b)
	l.words.Store(handshake.Held | handshake.Finalizing)
	l.TakeBacklog()
	require.False(t, l.HasReady())
	l.words.Store(handshake.Held)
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
		l.spared.Add(garbage.Header{Stamp: uint64(token)}, make([]uintptr, n))
	}
	l.setAside(func(_ alloc.Node, token uint64) bool {
		if token != unblamed {
			l.Blame(Blame{stall.Blame{Token: token}, noEras{}})
		}
		return true
	})
	require.Equal(t, 2*minPile-1, l.spared.Len())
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
		l, _ := newLocals()
		finalized := false
		l.Free(admitNew(t, l, classOfWords(func(*handshake.Words, uintptr) { finalized = true })))
		l.Thorough = c.thorough
		count := &batchesUnderWay[0].count
		count.Store(c.others)
		atDepth(c.frames, l.Finish)
		require.Equal(t, c.others, count.Swap(0))
		require.Equal(t, c.putOff, !finalized, "%+v", c)
		require.Equal(t, c.putOff, l.Shared.HasBacklog(), "%+v", c)
	}
}

func TestEachNodeIsFreedInItsOwnGeneration(t *testing.T) {
	l, _ := newLocals()
	class, book := classOfWords(nil), l.Shared.Book
	var barrier tally.Barrier
	l.Free(admitNew(t, l, class))
	l.Free(admitNew(t, l, class))
	require.EqualValues(t, 2, barrier.Left(book, totalsOf(l)))
	require.EqualValues(t, 1, book.Generation())
	l.Free(admitNew(t, l, class))
	l.Finish()
	require.EqualValues(t, 3, totalsOf(l).Freed())
	require.Zero(t, totalsOf(l).PendingBytes())
	require.Zero(t, new(tally.Barrier).Left(book, totalsOf(l)))
}

func TestWorkLimitCutsARunAndLeavesTheRestToTheBacklog(t *testing.T) {
	l, _ := newLocals()
	class := classOfWords(nil)
	for range l.Shared.WorkLimit + 7 {
		l.Free(admitNew(t, l, class))
	}
	l.Finish()
	require.False(t, l.HasReady())
	require.EqualValues(t, 7, totalsOf(l).Pending())
	require.EqualValues(t, 7*8, totalsOf(l).PendingBytes())
	l.TakeBacklog()
	l.Finish()
	require.Zero(t, totalsOf(l).Pending())
}

func TestKeepNextCoversItsCountWhateverRunsItMakes(t *testing.T) {
	const count = 100
	for _, perStamp := range []int{1, 2, 17, count} {
		l, _ := newLocals()
		class, s := classOfWords(nil), l.Stock()
		var (
			clock atomicx.Uint64
			want  []uint64
		)
		clock.Init(math.MaxUint64 - 1)
		require.Equal(t, count, l.KeepNext(count, &clock))
		for i := range count {
			if want = append(want, clock.Load()); s.RunTakes(class) {
				s.Extend(8)
			} else {
				n := l.Admit(class, 8, class.Size)
				require.True(t, l.KeepIfCovered(n))
				l.BeginRun(n, MaxKept)
			}
			require.Equal(t, i+1, l.Kept())
			require.EqualValues(t, 8*(i+1), totalsOf(l).PendingBytes())
			require.False(t, s.RunTakes(new(alloc.Class)))
			if (i+1)%perStamp == 0 {
				clock.Add(1)
			}
		}
		require.False(t, s.RunTakes(class))
		require.False(t, l.KeepIfCovered(l.Admit(class, 8, class.Size)))

		var stamps []uint64
		require.True(t, l.StartScan(0))
		l.EndScan(func(_ alloc.Node, stamp uint64) bool {
			stamps = append(stamps, stamp)
			return false
		})
		require.Equal(t, want, stamps)
	}
}

func TestCollectHookIsCountedWhileItRuns(t *testing.T) {
	l, _ := newLocals()
	var during uint64
	l.Collect(func() { during = l.Shared.Collectors.Load() }, t.FailNow)
	require.EqualValues(t, 1, during)
	require.Zero(t, l.Shared.Collectors.Load())
}

func TestNodeThatIsFreedAtOnceMovesTheReuseClock(t *testing.T) {
	a, r := new(alloc.Arena), &alloc.Registry{Wake: func() {}, HeaderWords: alloc.SchemeWord}
	a.Init(r, alloc.Settings{Type: reflect.TypeFor[int64](), Snapshots: true})
	r.Add(a)
	l, _ := newLocals()
	address, err := l.Stock().Caches.Take(&a.Fixed)
	require.NoError(t, err)
	require.Equal(t, !ledger.Enabled, l.FreeAtOnce(a, address))
	require.EqualValues(t, 1, a.Reuse().Clock.Load())
}
