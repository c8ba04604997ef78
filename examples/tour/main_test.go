package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

var brief = config{goroutines: 2, minRounds: 1}

func TestEverySchemePassesEveryWorkload(t *testing.T) {
	// The cache is made small, so that lent results are evicted from the start.
	small := after(newHashMap, func(_ *reclaim.Domain, l *hashMapLoad) { l.capacity = 100 })
	stops := []stop{stops[0], stops[1], {"Small HashMap", small}}
	if testing.Short() {
		stops = stops[:2] // HashMap takes the longest
	}
	stops = append(stops, plainStops...)
	var out strings.Builder
	require.NoError(t, tour(&out, brief, stops))
	require.Equal(t, 8*len(stops), strings.Count(out.String(), " ok\n"))
}

func TestFullCacheEvictsItsOldestEntries(t *testing.T) {
	var load *hashMapLoad
	_, err := measure(stampit.New(), after(newHashMap, func(_ *reclaim.Domain, l *hashMapLoad) {
		load, l.capacity = l, 100
	}), config{goroutines: 1, minRounds: 1})
	require.NoError(t, err)
	require.Equal(t, load.logs[0].stored-100, load.logs[0].evicted)
}

// after returns a set-up that calls f on the new workload, before it runs.
func after[W workload](setUp setUpFunc, f func(*reclaim.Domain, W)) setUpFunc {
	return func(d *reclaim.Domain, workers int) workload {
		load := setUp(d, workers)
		f(d, load.(W))
		return load
	}
}

func loseATicket(_ *reclaim.Domain, l *queueLoad) { l.logs[0].enqueued++ }

func TestChecksCatchSabotage(t *testing.T) {
	for want, setUp := range map[string]setUpFunc{
		"calls went wrong": after(newMap, func(_ *reclaim.Domain, l *plainLoad) {
			l.isWrong = func(int) bool { return true }
		}),
		"add up to": after(newDeques, func(_ *reclaim.Domain, l *passLoad) { l.balance.Add(1) }),
		"was lost":  after(newQueue, loseATicket),
		"dequeued twice": after(newQueue, func(_ *reclaim.Domain, l *queueLoad) {
			l.queue.Enqueue(ticket{})
		}),
		"never enqueued": after(newQueue, func(_ *reclaim.Domain, l *queueLoad) {
			l.queue.Enqueue(ticket{worker: 99})
		}),
		"the set holds": after(newList, func(_ *reclaim.Domain, l *listLoad) {
			l.set.Add(listKeys)
		}),
		"key 3 differ by": after(newList, func(_ *reclaim.Domain, l *listLoad) {
			l.logs[0].balance[3] += 2
		}),
		"were damaged": after(newHashMap, func(_ *reclaim.Domain, l *hashMapLoad) {
			for key := range 300 {
				l.cache.Store(key, partial{})
			}
		}),
		"2 nodes are live, want 1": after(newQueue, func(d *reclaim.Domain, _ *queueLoad) {
			h := d.Handle()
			defer h.Release()
			reclaim.NewArena[int](d).New(h)
		}),
		"live or freed": after(newQueue, func(_ *reclaim.Domain, l *queueLoad) {
			l.queue.Enqueue(ticket{})
			l.queue.Dequeue()
		}),
	} {
		t.Run(want, func(t *testing.T) {
			_, err := measure(stampit.New(), setUp, brief)
			require.ErrorContains(t, err, want)
		})
	}
}

func TestFailedCheckFailsTheTour(t *testing.T) {
	var out strings.Builder
	err := tour(&out, brief, []stop{{"Leaky queue", after(newQueue, loseATicket)}})
	require.ErrorContains(t, err, "Leaky queue, on hazard: ticket {0 0} was lost")
	require.Equal(t, 8, strings.Count(out.String(), "FAILED"))
}
