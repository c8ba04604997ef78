package alloc

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/memory/pages"
)

func TestHeaderIsAlignedWhateverTheNode(t *testing.T) {
	require.EqualValues(t, 16, new(Arena).Init(&Registry{HeaderWords: 1}, Settings{Type: reflect.TypeFor[[3]byte]()}))
}

func mustTake(t *testing.T, take func() (uintptr, error)) uintptr {
	address, err := take()
	require.NoError(t, err)
	return address
}

func TestLastTryTakesOneSlot(t *testing.T) {
	a, _ := lonelyArena(Settings{Flexible: true, MaxBytes: 64 << 20})
	class := a.AddClass(64)
	address, _, err := class.TakeAtLimit()
	require.NoError(t, err)
	require.NotZero(t, address)
	require.Equal(t, 1, class.pool.InUse())
}

func TestFreeSlotsOfOneSizeMakeRoomForOneSlotOfAnother(t *testing.T) {
	const small, large = 4096, 1 << 20
	a, cs := lonelyArena(Settings{Flexible: true, OffHeap: pages.CanMap, MaxBytes: 64 << 20})
	defer a.budget.Close()
	old, fresh := a.AddClass(large+large/2), a.AddClass(large)
	defer old.pool.Close(nil)
	defer fresh.pool.Close(nil)
	var slots []uintptr
	for address := mustTake(t, old.takeOne); address != 0; address = mustTake(t, old.takeOne) {
		slots = append(slots, address)
	}
	for mustTake(t, fresh.takeOne) != 0 {
		continue
	}
	before := fresh.pool.InUse()
	old.put(slots)
	address, _, err := fresh.TakeAtLimit()
	require.NoError(t, err)
	require.NotZero(t, address)
	require.Equal(t, before+1, fresh.pool.InUse())

	// A class too large for a cache still looks into those of the others.
	cached := a.AddClass(small)
	defer cached.pool.Close(nil)
	taken := 0
	for ; cached.pool.InUse() == taken; taken++ { // until a refill leaves a slot in the cache
		require.NotZero(t, mustTake(t, func() (uintptr, error) { return cs.Take(cached) }))
	}
	for mustTake(t, fresh.takeOne) != 0 {
		continue
	}
	require.Greater(t, cached.pool.InUse(), taken)
	_, _, err = fresh.TakeAtLimit()
	require.NoError(t, err)
	require.Equal(t, taken, cached.pool.InUse())
}

func TestLastTryIsNotSureWhileAMemberUsesItsCaches(t *testing.T) {
	const limit = 256
	r, l := lonelyRegistry()
	class := &arenaIn(r, Settings{MaxNodes: limit}).Fixed
	for range 2 { // which leaves one slot in the cache
		mustTake(t, func() (uintptr, error) { return l.caches.Take(class) })
	}
	for range limit - 3 {
		require.NotZero(t, mustTake(t, class.takeOne))
	}
	for _, want := range []struct {
		working bool
		verdict Verdict
	}{{true, Passing}, {false, Granted}, {false, AllLive}} {
		l.working = want.working
		address, verdict, err := class.TakeAtLimit()
		require.NoError(t, err)
		require.Equal(t, want.verdict == Granted, address != 0, "%+v", want)
		require.Equal(t, want.verdict, verdict, "%+v", want)
	}
}

func TestLastTryIsFinalOnlyIfNothingStirredAroundIt(t *testing.T) {
	for name, c := range map[string]struct {
		word          func(*Arena) *atomicx.Uint64
		before, after uint64
		want          Verdict
	}{
		"nothing":            {func(a *Arena) *atomicx.Uint64 { return &a.moves }, 1, 1, AllLive},
		"a cache before":     {func(a *Arena) *atomicx.Uint64 { return &a.caches }, 1, 0, Passing},
		"a cache after":      {func(a *Arena) *atomicx.Uint64 { return &a.caches }, 0, 1, Passing},
		"a take under way":   {func(a *Arena) *atomicx.Uint64 { return &a.taking }, 1, 1, Passing},
		"a move":             {func(a *Arena) *atomicx.Uint64 { return &a.moves }, 0, 1, Passing},
		"pending, then free": {func(a *Arena) *atomicx.Uint64 { return &a.holds }, 1, 0, Garbage},
		"a retire":           {func(a *Arena) *atomicx.Uint64 { return &a.holds }, 0, 1, Garbage},
	} {
		a, _ := lonelyArena(Settings{MaxNodes: 1})
		c.word(a).Store(c.before)
		require.Equal(t, c.want, a.atLimit(func() bool {
			c.word(a).Store(c.after)
			return false
		}), name)
	}
}
