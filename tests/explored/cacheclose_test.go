//go:build reclaimsim

package explored

import (
	"context"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/reclaim/reclaim/reclaimtest"
)

// closeCacheBeside runs call beside a Close, after which the closer frees all that it can.
func closeCacheBeside(c cacheOps, call op) {
	c.sim.Go(func() {
		h := c.domain.Handle()
		defer h.Release()
		defer func() {
			if r := recover(); r != nil && !strings.Contains(fmt.Sprint(r), "use of a closed") {
				panic(r)
			}
		}()
		call.run(h)
	})
	c.sim.Go(func() {
		c.Close()
		ctx, cancel := context.WithCancel(context.Background())
		cancel()
		_ = c.domain.Drain(ctx) // it reports only that nodes are left
	})
	c.sim.Wait()
	if err := c.domain.Drain(context.Background()); err != nil {
		c.sim.Failf("%v", err)
	}
	if left := c.domain.Stats(); left.Live != 0 || left.ReservedBytes != 0 || c.Stats().Entries != 0 {
		c.sim.Failf("the closed cache leaves %+v, and %d entries", left, c.Stats().Entries)
	}
}

func TestCacheCloseMeetsACall(t *testing.T) {
	for name, call := range map[string]func(cacheOps) op{
		"Replace": func(c cacheOps) op { return c.set(0, 2) },
		"Insert":  func(c cacheOps) op { return c.set(1, 2) },
		"Fill":    func(c cacheOps) op { return c.fill(0, 2) },
		"Clear":   cacheOps.clear,
	} {
		t.Run(name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
				c := newCacheOps(s, on, 8)
				c.do(c.set(0, 1))
				closeCacheBeside(c, call(c))
			})
		})
	}
}

// Four entries fill the cache, so a fifth evicts the first.
func TestCacheCloseMeetsEviction(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heaviest, func(s *reclaimtest.Sim, on setting) {
		c := newCacheOps(s, on, 3*os.Getpagesize()-200)
		c.do(c.set(0, 1), c.set(1, 1), c.set(2, 1), c.set(3, 1))
		closeCacheBeside(c, c.set(4, 1))
	})
}
