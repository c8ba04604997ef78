package peer

import (
	"maps"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

// Each goroutine has keys of its own, among those of the others. The tree grows, and shrinks.
func TestTreeActsLikeAMap(t *testing.T) {
	const goroutines, keys, steps = 4, 1500, 12_000
	var (
		tree   = NewTree()
		models [goroutines]map[uint64]uint64
		group  sync.WaitGroup
	)
	for id := range models {
		model := map[uint64]uint64{}
		models[id] = model
		group.Go(func() {
			for step := range uint64(steps) {
				key := rand.Uint64N(keys)*goroutines + uint64(id)
				if value, _ := tree.Load(key); !assert.Equal(t, model[key], value) {
					return
				}
				if step < steps/3 || step%20 == 0 {
					tree.Store(key, step)
					model[key] = step
				} else {
					tree.Delete(key)
					delete(model, key)
				}
			}
		})
	}
	group.Wait()
	for _, model := range models[1:] {
		maps.Copy(models[0], model)
	}
	assert.Equal(t, models[0], maps.Collect(tree.Ascend(0)))
}
