package lockfree_test

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

const clients, callsEach = 4, 150

// A recorder keeps a history. Its clock is a counter, which unlike the time of
// day never shows two events as simultaneous.
type recorder struct {
	clock   atomic.Int64
	history [clients][]porcupine.Operation
}

func (r *recorder) record(client int, c call, do func(call) result) {
	begin := r.clock.Add(1)
	got := do(c)
	r.history[client] = append(r.history[client],
		porcupine.Operation{ClientId: client, Input: c, Call: begin, Output: got, Return: r.clock.Add(1)})
}

func (r *recorder) check(m porcupine.Model) porcupine.CheckResult {
	return porcupine.CheckOperationsTimeout(m, slices.Concat(r.history[:]...), time.Minute)
}

// requireLinearizable checks several histories, each on a new container.
func requireLinearizable(t *testing.T, m porcupine.Model, run func(*reclaim.Domain, *recorder)) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		for range testenv.Scale(8) {
			var r recorder
			run(d, &r)
			require.Equal(t, porcupine.Ok, r.check(m))
		}
		assert.Zero(t, drain(t, d).Live)
	})
}

func runSequence(k kind[int]) func(*reclaim.Domain, *recorder) {
	return func(d *reclaim.Domain, r *recorder) {
		b := k.open(d)
		defer b.close()
		together(clients, func(id int, rng *rand.Rand) {
			inStyle(id, d, b, b.on, func(b bag[int]) {
				// The checker tries every order of the values that were added at
				// the same time, so no client gets more than two ahead.
				for i, ahead := 0, 0; i < callsEach; i++ {
					c := call{verb: loadAndDelete}
					if ahead < 2 && rng.IntN(2) == 0 {
						c = call{verb: store, value: 1 + id*callsEach + i}
						ahead++
					} else {
						ahead = max(0, ahead-1)
					}
					r.record(id, c, func(c call) result { return applyToSequence(b, c) })
				}
			})
		})
	}
}

func TestQueueIsLinearizable(t *testing.T) {
	requireLinearizable(t, queueModel, runSequence(kinds[int]()[0]))
}

func TestSegQueueIsLinearizable(t *testing.T) {
	requireLinearizable(t, queueModel, runSequence(arrayKinds[int]()[0]))
}

func TestStackIsLinearizable(t *testing.T) {
	requireLinearizable(t, stackModel, runSequence(kinds[int]()[1]))
}

func TestSetIsLinearizable(t *testing.T) {
	requireLinearizable(t, keyedModel(), func(d *reclaim.Domain, r *recorder) {
		s := newSet[int](d)
		defer s.Close()
		together(clients, func(id int, rng *rand.Rand) {
			withSet(id, d, s, func(s setMethods[int]) {
				for range callsEach {
					c := call{setVerbs[rng.IntN(len(setVerbs))], rng.IntN(4), 1}
					r.record(id, c, func(c call) result { return applyToSet(s, c) })
				}
			})
		})
	})
}

// runMap has the clients meet on a window of six keys, which moves on at the
// given pace and leaves entries behind.
func runMap[K comparable](key func(int) K, pace int) func(*reclaim.Domain, *recorder) {
	return func(d *reclaim.Domain, r *recorder) {
		m := newMap[K, int](d)
		defer m.Close()
		together(clients, func(id int, rng *rand.Rand) {
			withMap(id, d, m, func(m mapMethods[K, int]) {
				for i := range callsEach {
					window := int(r.clock.Load()) * pace / 8
					c := call{verb(rng.IntN(int(verbs))), window + rng.IntN(6), 1 + id*callsEach + i}
					if i%4 == 0 {
						c.key = rng.IntN(window + 1)
					}
					if rng.IntN(callsEach*clients) == 0 {
						c.verb = clearAll
					}
					r.record(id, c, func(c call) result { return applyToMap(m, key(c.key), c) })
				}
			})
		})
	}
}

// runTides has one client fill and empty the map, so that it grows and shrinks under the others.
func runTides(d *reclaim.Domain, r *recorder) {
	m := newMap[int, int](d)
	defer m.Close()
	var ended atomic.Int64
	together(clients+1, func(id int, rng *rand.Rand) {
		for id == clients && ended.Load() < clients {
			for i := range 2 * 600 {
				applyToMap(m, -1-i%600, call{verb: []verb{store, deleteKey}[i/600], value: 1})
			}
		}
		for i := 0; id < clients && i < callsEach; i++ {
			c := call{verb(rng.IntN(int(verbs))), rng.IntN(12), 1 + id*callsEach + i}
			r.record(id, c, func(c call) result { return applyToMap(m, c.key, c) })
			if i%16 == 0 {
				runtime.Gosched()
			}
		}
		ended.Add(1)
	})
}

func TestMapIsLinearizable(t *testing.T) {
	t.Run("small", func(t *testing.T) { requireLinearizable(t, keyedModel(), runMap(identity, 0)) })
	t.Run("growing", func(t *testing.T) { requireLinearizable(t, keyedModel(), runMap(identity, 1)) })
	t.Run("tides", func(t *testing.T) { requireLinearizable(t, keyedModel(), runTides) })
	t.Run("colliding", func(t *testing.T) { requireLinearizable(t, keyedModel(), runMap(collidingKey, 1)) })
}

func TestModelsRejectWrongHistories(t *testing.T) {
	d := newDomain(t, stampit.New())
	replay := func(k kind[int]) *recorder {
		r, b := new(recorder), k.open(d)
		for _, c := range []call{{store, 0, 1}, {store, 0, 2}, {verb: loadAndDelete}, {verb: loadAndDelete}} {
			r.record(0, c, func(c call) result { return applyToSequence(b, c) })
		}
		return r
	}
	queue, stack := replay(kinds[int]()[0]), replay(kinds[int]()[1])
	assert.Equal(t, porcupine.Illegal, queue.check(stackModel))
	assert.Equal(t, porcupine.Illegal, stack.check(queueModel))
	assert.Equal(t, porcupine.Illegal, stack.check(keyedModel()))
}
