//go:build !race && !reclaimcheck && !reclaimsim

package lockfree_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// A window of keys moves on, so leaves split at one end and merge at the other.
func TestOrderedMapAllocatesNothing(t *testing.T) {
	const window = 100
	withoutTimer(t, func(t *testing.T, d *reclaim.Domain) {
		m, next := lockfree.NewOrderedMap[int, int](d), 0
		for ; next < window; next++ {
			m.Store(next, next)
		}
		for style := range 2 {
			withOrdered(style, d, m, func(m orderedMethods) {
				assert.Zero(t, testenv.SteadyAllocs(func(i int) {
					c := call{orderedVerbs[i%len(orderedVerbs)], next - 1, i}
					applyToOrdered(m, c)
					if m.LoadOrStore(next, i); m.Len() > window {
						m.PopMin()
					}
					next++
				}))
			})
		}
		sum := 0
		assert.Zero(t, testenv.SteadyAllocs(func(int) {
			for _, value := range m.Ascend(next - 3) {
				sum += value
			}
			for range m.Descend(next) {
				break
			}
			for range m.All() {
				break
			}
		}))
	})
}
