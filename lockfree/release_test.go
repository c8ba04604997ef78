package lockfree_test

import (
	"context"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// interrupted runs f on a goroutine of its own, which it may end or panic on.
func interrupted(f func()) {
	var wg sync.WaitGroup
	wg.Go(func() { panicOf(f) })
	wg.Wait()
}

var interruptions = map[string]func(){"panic": func() { panic("interrupted") }, "Goexit": runtime.Goexit}

func TestEachStoredValueIsReleasedOnceAndNoOther(t *testing.T) {
	onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
		const workers = 6
		each := testenv.Scale(2000)
		stored, released := make([]int32, workers*each), make([]atomic.Int32, workers*each)
		m := newMap[any, int](d, lockfree.WithRelease(func(_ any, value int) { released[value].Add(1) }))
		together(workers, func(id int, rng *rand.Rand) {
			withMap(id, d, m, func(m mapMethods[any, int]) {
				for value := id * each; value < (id+1)*each; value++ {
					if storeSomehow(t, m, rng, value, released) {
						stored[value] = 1
					}
				}
			})
		})
		m.Close()
		assert.Zero(t, drain(t, d).Live)
		for value := range stored {
			require.Equal(t, stored[value], released[value].Load(), "value %d", value)
		}
	})
}

// storeSomehow makes a random call, and reports whether that stored value.
func storeSomehow(t *testing.T, m mapMethods[any, int], rng *rand.Rand, value int, released []atomic.Int32) bool {
	switch key := collidingKey(rng.IntN(8)); rng.IntN(8) {
	case 0:
		m.Store(key, value)
		return true
	case 1:
		m.Swap(key, value)
		return true
	case 2:
		_, loaded := m.LoadOrStore(key, value)
		return !loaded
	case 3:
		old, _ := m.Load(key)
		return m.CompareAndSwap(key, old, value)
	case 4:
		_, ok := m.Compute(key, func(old int, loaded bool) (int, lockfree.ComputeOp) {
			if loaded {
				assert.Zero(t, released[old].Load())
				return value, lockfree.DeleteOp
			}
			return value, lockfree.UpdateOp
		})
		return ok
	case 5:
		if loan, ok := m.Borrow(key); ok {
			m.Delete(key)
			assert.Zero(t, released[*loan.Value()].Load())
			loan.Release()
		}
	case 6:
		m.Delete(key)
	default:
		if value%16 == 0 {
			m.Clear()
		}
	}
	return false
}

// Every call of the user's function is cut short, in each way that a value can leave.
func TestInterruptedCallbackLosesNothing(t *testing.T) {
	const keys = 60
	for how, interrupt := range interruptions {
		for _, s := range schemes.All {
			for _, culprit := range []string{"release", "weight"} {
				t.Run(how+"/"+s.Name+"/"+culprit, func(t *testing.T) {
					inBubble(t, s.Eager, func(t *testing.T, d *reclaim.Domain) {
						armed, released := culprit, map[int]int{}
						m := newMap[int, int](d,
							lockfree.WithRelease(func(_, value int) {
								if released[value]++; armed == "release" {
									interrupt()
								}
							}),
							lockfree.WithWeight(func(int) int64 {
								if armed == "weight" {
									interrupt()
								}
								return 1
							}))
						want := map[int]int{}
						for round, leave := range []func(){m.Clear, m.Close} {
							for i := range 3 * keys {
								key, value := i%keys, 3*keys*round+i
								interrupted(func() { m.Store(key, value) })
								armed = ""
								if got, _ := m.Load(key); got == value {
									want[value] = 1
								}
								if armed = culprit; i%7 == 0 {
									interrupted(func() { m.Delete(key) })
								}
							}
							armed = ""
							drain(t, d)
							armed = culprit
							interrupted(leave)
						}
						armed = ""
						stats := drain(t, d)
						assert.Equal(t, want, released)
						assert.Zero(t, stats.Live)
						assert.Zero(t, stats.ReservedBytes)
						assert.Zero(t, stats.Handles)
					})
				})
			}
		}
	}
}

func TestCloseOutlastsAnotherArenasFinalizer(t *testing.T) {
	for _, k := range kinds[int]() {
		for _, s := range schemes.All {
			t.Run(k.name+"/"+s.Name, func(t *testing.T) {
				inBubble(t, s.Eager, func(t *testing.T, d *reclaim.Domain) {
					const n = 50
					b, armed := k.open(d), false
					for i := range n {
						b.add(i)
					}
					others := reclaim.NewArena[int](d, reclaim.WithFinalizer(func(*reclaim.Handle, *int) {
						if armed {
							armed = false
							panic("interrupted")
						}
					}))
					h := d.Handle()
					h.SkipFinalizers()
					others.Retire(h, others.New(h))
					h.Release()
					armed = true
					panicOf(b.close)
					armed = false
					b.close()
					require.NoError(t, d.Drain(context.Background()))
					assert.Equal(t, n+k.sentinels+1, d.Stats().Freed)
				})
			})
		}
	}
}
