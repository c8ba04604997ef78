package main

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// keys walks a list that no other goroutine uses.
func (l *list) keys() (keys []int) {
	for n := l.head.Load().Get(); n != nil; n = n.next.Load().Get() {
		keys = append(keys, n.key)
	}
	return keys
}

func TestListHoldsWhatWasInsertedAndNotRemoved(t *testing.T) {
	ops := 1500
	if testing.Short() {
		ops = 100
	}
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			d := reclaim.NewDomain(s.Default)
			l := newList(d)
			var balance [8]atomic.Int32
			var wg sync.WaitGroup
			for range 4 {
				wg.Go(func() {
					h := d.Handle()
					defer h.Release()
					for range ops {
						if key := rand.IntN(len(balance)); l.insert(h, key) {
							balance[key].Add(1)
						}
						if key := rand.IntN(len(balance)); l.remove(h, key) {
							balance[key].Add(-1)
						}
					}
				})
			}
			wg.Wait()

			var want []int
			for key := range balance {
				n := balance[key].Load()
				require.Contains(t, []int32{0, 1}, n, "key %d", key)
				if n == 1 {
					want = append(want, key)
				}
			}
			require.Equal(t, want, l.keys())

			require.NoError(t, d.Drain(t.Context()))
			require.EqualValues(t, len(want), d.Stats().Live)
			require.Zero(t, d.Stats().Pending)
			require.NoError(t, d.Close())
		})
	}
}

func Example() {
	main()
	// Output:
	// [2 3 5 7 11 13 17 19 23 29 31 37 41 43 47]
	// 15 nodes live, 33 freed
}
