package lockfree_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

type dequeMethods interface {
	stackMethods[int]
	Steal() (int, bool)
	Len() int
}

func withDeque(style int, d *reclaim.Domain, q *lockfree.Deque[int], work func(dequeMethods)) {
	inStyle[dequeMethods](style, d, q, func(h *reclaim.Handle) dequeMethods { return q.On(h) }, work)
}

// On a deque, store is Push, loadAndDelete is Pop and deleteKey is Steal.
func applyToDeque(q dequeMethods, c call) (r result) {
	switch c.verb {
	case store:
		q.Push(c.value)
	case loadAndDelete:
		r.value, r.ok = q.Pop()
	default:
		r.value, r.ok = q.Steal()
	}
	return r
}

func applyToSlice(s []int, c call) ([]int, result) {
	switch {
	case c.verb == store:
		return slices.Concat(s, []int{c.value}), result{}
	case len(s) == 0:
		return s, result{}
	case c.verb == loadAndDelete:
		return s[:len(s)-1], result{s[len(s)-1], true}
	}
	return s[1:], result{s[0], true}
}

func TestDequeActsLikeASlice(t *testing.T) {
	checkProperty(t, func(_ *rapid.T, d *reclaim.Domain) (func(*rapid.T, int), func() int) {
		q, slice, next := newDeque[int](d), []int(nil), 0
		return func(t *rapid.T, style int) {
			verb := rapid.SampledFrom([]verb{store, store, loadAndDelete, deleteKey}).Draw(t, "verb")
			withDeque(style, d, q, func(q dequeMethods) {
				for range rapid.SampledFrom([]int{1, 1, 2, 20, 63, 150}).Draw(t, "times") {
					var want result
					next++
					if slice, want = applyToSlice(slice, call{verb: verb, value: next}); want != applyToDeque(q, call{verb: verb, value: next}) {
						t.Fatalf("the result is not %v", want)
					}
				}
				require.Equal(t, len(slice), q.Len())
			})
		}, func() int { return 1 }
	})
}

func TestDequeIsLinearizable(t *testing.T) {
	requireLinearizable(t, model([]int(nil), slices.Equal, applyToSlice), func(d *reclaim.Domain, r *recorder) {
		q := newDeque[int](d)
		defer q.Close()
		together(clients, func(id int, rng *rand.Rand) {
			withDeque(id, d, q, func(q dequeMethods) {
				for i := range callsEach * (1 + 3*bit(id == 0)) {
					c := call{verb: deleteKey}
					if id == 0 {
						c = call{verb: []verb{store, store, store, loadAndDelete}[rng.IntN(4)], value: 1 + i}
					}
					r.record(id, c, func(c call) result { return applyToDeque(q, c) })
				}
			})
		})
	})
}

// The values take several words, so one that is read during a write shows, with or without -race.
func TestEachValueOfADequeIsTakenOnceAndWhole(t *testing.T) {
	type job struct {
		id   int
		name string
	}
	onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
		q, n := newDeque[job](d), testenv.Scale(40_000)
		var done atomic.Bool
		times := make([]atomic.Int32, n)
		count := func(j job, ok bool) bool {
			if ok && j.name == strconv.Itoa(j.id) {
				times[j.id].Add(1)
			}
			return ok
		}
		together(6, func(id int, rng *rand.Rand) {
			for id > 0 && !done.Load() {
				if !count(q.Steal()) || rng.IntN(100) == 0 {
					runtime.Gosched()
				}
			}
			for next := 0; id == 0 && next < n; {
				for end := min(n, next+1+rng.IntN(1<<rng.IntN(11))); next < end; next++ {
					q.Push(job{next, strconv.Itoa(next)})
				}
				for all := next == n || rng.IntN(2) == 0; count(q.Pop()) && all; {
				}
			}
			done.CompareAndSwap(false, id == 0)
		})
		for id := range times {
			if got := times[id].Load(); got != 1 {
				t.Fatalf("job %d was taken %d times", id, got)
			}
		}
		assert.EqualValues(t, 1, drain(t, d).Live)
	})
}

func TestRingShrinksThatThievesAloneHaveEmptied(t *testing.T) {
	if testenv.Checked {
		t.Skip("the quarantine keeps the last ring of each size")
	}
	d := newDomain(t, stampit.New())
	q := newDeque[int](d, lockfree.WithArenaOptions(reclaim.WithSpareBytes(0)))
	for i := range 1 << 18 {
		q.Push(i)
	}
	for range 1 << 18 {
		q.Steal()
	}
	for i := range 300 {
		q.Push(i)
		q.Steal()
	}
	assert.Less(t, drain(t, d).ReservedBytes, int64(1<<20), "the large ring alone takes 2 MiB")
}

func TestSecondOwnerIsRefusedAndNothingIsLost(t *testing.T) {
	if runtime.NumCPU() < 2 {
		t.Skip("the calls would seldom overlap")
	}
	q := newDeque[int](newDomain(t, stampit.New()))
	var pushed, popped, refused atomic.Int64
	var owners sync.WaitGroup
	for range 2 {
		owners.Go(func() {
			for refused.Load() < 20 {
				if cause := panicOf(func() {
					q.Push(1)
					pushed.Add(1)
					v, _ := q.Pop()
					popped.Add(int64(v))
				}); cause != "" {
					assert.Contains(t, cause, "two goroutines at once")
					refused.Add(1)
				}
			}
		})
	}
	owners.Wait()
	assert.EqualValues(t, pushed.Load()-popped.Load(), q.Len())
}
