package atomicx

import (
	"sync"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// Pool is a typed sync.Pool. It stays empty in the explorer's build, where a
// run must repeat exactly.
type Pool[T any] struct{ pool sync.Pool }

// Get returns an item, or nil.
func (c *Pool[T]) Get() *T {
	item, _ := c.pool.Get().(*T)
	return item
}

// Put offers an item to later calls of Get.
func (c *Pool[T]) Put(item *T) {
	if !sim.Enabled {
		c.pool.Put(item)
	}
}
