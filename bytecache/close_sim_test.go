//go:build reclaimsim

package bytecache_test

import (
	"context"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

func TestExploreCloseMeetsACall(t *testing.T) {
	large := 3*os.Getpagesize() - 200 // four of these fill the cache, so a fifth evicts the first
	for _, c := range []struct {
		name          string
		entries, size int
		call          func(*bytecache.Cache) error
	}{
		{"Replace", 1, 8, func(c *bytecache.Cache) error { return c.Set(keyOf(0), valueOf(0, 1, 8)) }},
		{"Insert", 1, 8, func(c *bytecache.Cache) error { return c.Set(keyOf(1), valueOf(1, 1, 8)) }},
		{"Evict", 4, large, func(c *bytecache.Cache) error { return c.Set(keyOf(4), valueOf(4, 1, large)) }},
		{"Fill", 1, 8, func(c *bytecache.Cache) error {
			return c.Fill(keyOf(0), 8, func(v []byte) error { writeValue(v, 0, 1); return nil })
		}},
		{"Update", 1, 8, func(c *bytecache.Cache) error { c.Touch(keyOf(0), time.Hour); return nil }},
		{"Load", 0, 8, func(c *bytecache.Cache) error {
			loan, err := c.BorrowOrFill(context.Background(), keyOf(0), 8, func(v []byte) error { writeValue(v, 0, 1); return nil })
			if err == nil {
				loan.Release()
			}
			return err
		}},
		{"Clear", 1, 8, func(c *bytecache.Cache) error { c.Clear(); return nil }},
	} {
		for _, scheme := range schemes.All {
			t.Run(c.name+"/"+scheme.Name, func(t *testing.T) {
				simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, simtest.Bounds{Short: 1, Default: 1, Deep: 1}, func(s *reclaimtest.Sim) {
					d := s.Domain(scheme.Eager)
					f := fixture{bytecache.New(d, smallest), t, d}
					f.put(0, c.entries, c.size)
					exploreClose(s, d, f, c.call)
				})
			})
		}
	}
}

// exploreClose runs call beside a Close, after which the closer frees all that it can.
func exploreClose(s *reclaimtest.Sim, d *reclaim.Domain, f fixture, call func(*bytecache.Cache) error) {
	s.Go(func() {
		defer func() {
			r := recover()
			if text, _ := r.(string); r != nil && !strings.Contains(text, "use of a closed") {
				panic(r)
			}
		}()
		if err := call(f.Cache); err != nil {
			s.Failf("%v", err)
		}
	})
	s.Go(func() {
		f.Close()
		f.sweep()
	})
	s.Wait()
	if err := d.Drain(context.Background()); err != nil {
		s.Failf("%v", err)
	}
	if left := d.Stats(); left.Live != 0 || left.ReservedBytes != 0 || f.Stats().Entries != 0 {
		s.Failf("the closed cache leaves %+v, and %d entries", left, f.Stats().Entries)
	}
}
