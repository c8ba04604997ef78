package rcu_test

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

const crowd = 32 // goroutines

// A resource has a plain field, so that the race detector sees any release that
// is not ordered after a reader.
type resource struct {
	version  int
	released bool
}

// A tally counts resources and what went wrong with them.
type tally struct{ made, released, faults atomic.Int64 }

func (c *tally) make(version int) *resource {
	c.made.Add(1)
	return &resource{version: version}
}

func (c *tally) release(r *resource) {
	if r.released {
		c.faults.Add(1)
	}
	r.released = true
	c.released.Add(1)
}

func (c *tally) use(r *resource) {
	if runtime.Gosched(); r.released {
		c.faults.Add(1)
	}
}

func inCrowd(steps int, step func(i int)) {
	var wg sync.WaitGroup
	for range crowd {
		wg.Go(func() {
			for i := range steps {
				step(i)
			}
		})
	}
	wg.Wait()
}

func TestNoUpdateIsLostAndNoReaderSeesARelease(t *testing.T) {
	underStress(t, func(t *testing.T, d *reclaim.Domain) {
		steps := testenv.Scale(200)
		var count tally
		c := rcu.NewCell(d, count.make(0), count.release)
		inCrowd(steps, func(int) {
			c.Update(func(old *resource) (*resource, bool) { return count.make(old.version + 1), true })
			c.Read(count.use)
		})
		c.Read(func(r *resource) { assert.Equal(t, crowd*steps, r.version) })
		inCrowd(steps/2, func(int) {
			c.Read(func(r *resource) {
				c.Store(count.make(0))
				count.use(r)
			})
		})
		c.Close()
		drain(t, d)
		assert.Zero(t, count.faults.Load())
		assert.Equal(t, count.made.Load(), count.released.Load())
	})
}

func TestNoSectionSeesADeferredOrSynchronizedRelease(t *testing.T) {
	underStress(t, func(t *testing.T, d *reclaim.Domain) {
		steps := testenv.Scale(200)
		var (
			count            tally
			shared           atomic.Pointer[resource]
			deferred, called = atomic.Int64{}, int64(0) // calls run one at a time
		)
		g := rcu.NewGroup(d)
		shared.Store(count.make(0))
		inCrowd(steps, func(i int) {
			g.Read(func() { count.use(shared.Load()) })
			old := shared.Swap(count.make(0))
			if i%100 == 9 {
				assert.NoError(t, g.Synchronize(patience(t)))
				count.release(old)
				return
			}
			deferred.Add(1)
			g.Defer(func() {
				called++
				count.release(old)
			})
		})
		assert.NoError(t, g.Synchronize(patience(t)))
		assert.Zero(t, count.faults.Load())
		assert.Equal(t, deferred.Load(), called)
		assert.EqualValues(t, crowd*steps, count.released.Load())
	})
}
