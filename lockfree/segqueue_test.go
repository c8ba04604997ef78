package lockfree_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

type segQueueMethods interface {
	queueMethods[int]
	EnqueueMany([]int)
	TryEnqueueMany([]int) (int, error)
	DequeueMany([]int) int
	CloseSend()
	Len() int
}

func withSegQueue(style int, d *reclaim.Domain, q *lockfree.SegQueue[int], work func(segQueueMethods)) {
	inStyle[segQueueMethods](style, d, q, func(h *reclaim.Handle) segQueueMethods { return q.On(h) }, work)
}

func TestSegQueueActsLikeASlice(t *testing.T) {
	checkProperty(t, func(_ *rapid.T, d *reclaim.Domain) (func(*rapid.T, int), func() int) {
		q, model, next, closed := newSegQueue[int](d), []int{}, 0, false
		add := func(t *rapid.T, n int, try func([]int) (int, error)) {
			values := upTo(next + n)[next:]
			added, err := try(values)
			if closed && n > 0 {
				require.ErrorIs(t, err, lockfree.ErrSendClosed)
				require.Zero(t, added)
				return
			}
			require.NoError(t, err)
			model, next = append(model, values[:added]...), next+n
		}
		return func(t *rapid.T, style int) {
			n := rapid.SampledFrom([]int{0, 1, 2, 31, 32, 33, 100, 1025}).Draw(t, "n")
			withSegQueue(style, d, q, func(q segQueueMethods) {
				switch verb := rapid.IntRange(0, 40).Draw(t, "verb"); {
				case verb == 40:
					q.CloseSend()
					closed = true
				case verb%4 == 0:
					add(t, n, q.TryEnqueueMany)
				case verb%4 == 1:
					add(t, 1, func(v []int) (int, error) { err := q.TryEnqueue(v[0]); return bit(err == nil), err })
				case verb%4 == 2:
					dst, want := make([]int, n), min(n, len(model))
					require.Equal(t, want, q.DequeueMany(dst))
					require.True(t, slices.Equal(slices.Concat(model[:want], make([]int, n-want)), dst))
					model = model[want:]
				default:
					v, ok := q.Dequeue()
					if require.Equal(t, len(model) > 0, ok); ok {
						require.Equal(t, model[0], v)
						model = model[1:]
					}
				}
				require.Equal(t, len(model), q.Len())
			})
		}, func() int { q.Close(); return 0 }
	})
}

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

// The producers race with CloseSend, and some consumers give up waiting all the time.
func TestEachAcceptedValueReachesOneConsumerInOrder(t *testing.T) {
	const producers = crowd / 2
	onEachSetting(t, func(t *testing.T, d *reclaim.Domain) {
		q, each := newSegQueue[int](d), testenv.Scale(2000)
		var (
			sent  [producers]int
			taken [crowd][]int
			ended atomic.Int64
		)
		together(crowd, func(id int, rng *rand.Rand) {
			if id >= producers {
				taken[id] = consume(q, rng)
				return
			}
			var err error
			for values := upTo((id + 1) * each)[id*each:]; sent[id] < each && err == nil; runtime.Gosched() {
				withSegQueue(rng.Int(), d, q, func(q segQueueMethods) {
					n := 0
					if rest := values[sent[id]:]; rng.IntN(8) == 0 {
						n, err = q.TryEnqueueMany(rest[:min(len(rest), rng.IntN(70))])
					} else if err = q.TryEnqueue(rest[0]); err == nil {
						n = 1
					}
					sent[id] += n
				})
			}
			if ended.Add(1) == producers/2 {
				q.CloseSend()
			}
		})
		var want []int
		for id, n := range sent {
			want = append(want, upTo(id*each + n)[id*each:]...)
		}
		require.True(t, slices.Equal(want, slices.Sorted(slices.Values(slices.Concat(taken[:]...)))))
		requireSendersOrder(t, taken[:], each)
		assert.EqualValues(t, 1, drain(t, d).Live)
	})
}

func consume(q *lockfree.SegQueue[int], rng *rand.Rand) (taken []int) {
	patience := []time.Duration{20 * time.Microsecond, time.Hour}[rng.IntN(2)]
	for dst := make([]int, 40); ; {
		ctx, cancel := context.WithTimeout(context.Background(), patience)
		v, err := q.DequeueWait(ctx)
		if cancel(); errors.Is(err, lockfree.ErrSendClosed) {
			return taken
		} else if err == nil {
			taken = append(append(taken, v), dst[:q.DequeueMany(dst[:rng.IntN(3)*20])]...)
		}
	}
}

func TestWaitingConsumersSleepAndHoldNoHandle(t *testing.T) {
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
				q, results := newSegQueue[int](d), make(chan error, 10)
				ctx, cancel := context.WithCancel(t.Context())
				wait := func(ctx context.Context) {
					_, err := q.DequeueWait(ctx)
					results <- err
				}
				expect := func(n int, err error) {
					synctest.Wait()
					require.Len(t, results, n)
					for range n {
						assert.Equal(t, err, <-results)
					}
				}
				go wait(ctx)
				synctest.Wait()
				for range 7 {
					go wait(t.Context())
				}
				expect(0, nil)
				assert.Zero(t, d.Stats().Handles)
				cancel()
				expect(1, context.Canceled)
				q.Enqueue(1)
				expect(1, nil)
				q.EnqueueMany(upTo(3))
				expect(3, nil)
				q.CloseSend()
				expect(3, lockfree.ErrSendClosed)
			})
		})
	}
}

func TestCloseEndsEachWaitWithAPanic(t *testing.T) {
	inBubble(t, stampit.New(), func(t *testing.T, d *reclaim.Domain) {
		q := newSegQueue[int](d)
		var waiting sync.WaitGroup
		for range 3 {
			waiting.Go(func() { assert.Contains(t, panicOf(func() { _, _ = q.DequeueWait(t.Context()) }), "closed container") })
		}
		synctest.Wait()
		q.Close()
		waiting.Wait()
	})
}

func TestDequeueWaitTakesNothingForAContextThatIsDoneOrNil(t *testing.T) {
	q := newSegQueue[int](newDomain(t, stampit.New()))
	q.Enqueue(1)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := q.DequeueWait(ctx)
	require.ErrorIs(t, err, context.Canceled)
	var none context.Context
	assert.Contains(t, panicOf(func() { _, _ = q.DequeueWait(none) }), "nil context")
	assert.Equal(t, 1, q.Len())
}

func TestEnqueueAfterCloseSendPanics(t *testing.T) {
	q := newSegQueue[int](newDomain(t, stampit.New()))
	q.CloseSend()
	assert.PanicsWithValue(t, lockfree.ErrSendClosed, func() { q.Enqueue(1) })
	assert.PanicsWithValue(t, lockfree.ErrSendClosed, func() { q.EnqueueMany([]int{1}) })
}

func TestTakenValueIsNotKeptEvenBeforeADrain(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		q, deque := newSegQueue[string](d), newDeque[string](d)
		values := make([]weak.Pointer[byte], 6)
		for i := range values {
			var v string
			if v, values[i] = watched(i); i < 4 {
				q.Enqueue(v)
			} else {
				deque.Push(v)
			}
		}
		q.Dequeue()
		q.DequeueMany(make([]string, 2))
		deque.Steal()
		deque.Pop()
		assert.Equal(t, 1, countAlive(values))
	})
}

func TestFullArraysLoseNothingAndGetTheirRoomBack(t *testing.T) {
	for _, k := range arrayKinds[int]() {
		for _, s := range schemes.All {
			t.Run(k.name+"/"+s.Name, func(t *testing.T) {
				inBubble(t, s.Default, func(t *testing.T, d *reclaim.Domain) {
					const limit = 64 << 10
					b := k.open(d, lockfree.WithMaxBytes(limit))
					for range 3 {
						n := fillUp(t, b.tryAdd)
						assert.GreaterOrEqual(t, n, limit/32)
						assert.PanicsWithValue(t, reclaim.ErrLimit, func() { b.add(n) })
						var taken []int
						for v, ok := b.take(0); ok; v, ok = b.take(0) {
							taken = append(taken, v)
						}
						require.True(t, slices.Equal(upTo(n), slices.Sorted(slices.Values(taken))))
					}
				})
			})
		}
	}
}

func TestBatchAtALimitSaysHowMuchWasAdded(t *testing.T) {
	q := newSegQueue[int](newDomain(t, stampit.New()), lockfree.WithMaxBytes(16<<10))
	n, err := q.TryEnqueueMany(upTo(5000))
	require.ErrorIs(t, err, reclaim.ErrLimit)
	require.Positive(t, n)
	dst := make([]int, 5000)
	assert.Equal(t, upTo(n), dst[:q.DequeueMany(dst)])
}

func TestLimitWithNoRoomForTwoSegmentsIsRefused(t *testing.T) {
	d := newDomain(t, stampit.New())
	assert.PanicsWithError(t, "lockfree.NewSegQueue: no memory for an empty container: "+reclaim.ErrLimit.Error(),
		func() { lockfree.NewSegQueue[int](d, maxNodes(1)) })
	assert.Zero(t, drain(t, d).ReservedBytes)
}

func TestArraysGiveMemoryBackAfterABurst(t *testing.T) {
	if testing.Short() || testenv.Checked {
		t.Skip("the burst must be far larger than the free slots that a handle or the quarantine keeps")
	}
	onKinds(t, arrayKinds[int](), func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		if d.Stats().Scheme == "lfrc" {
			t.Skip("lfrc keeps its memory")
		}
		b, n := k.open(d, lockfree.WithArenaOptions(reclaim.WithSpareBytes(0))), 200_000
		for i := range n {
			b.add(i)
		}
		peak := d.Stats().ReservedBytes
		for i := range n + 2000 {
			if i >= n {
				b.add(i)
			}
			b.take(0)
		}
		stats := drain(t, d)
		assert.EqualValues(t, 1, stats.Live)
		assert.Less(t, stats.ReservedBytes, peak/4)
	})
}
