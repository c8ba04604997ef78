//go:build reclaimsim

package explored

import (
	"bytes"
	"context"
	"os"
	"testing"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// cacheOps use keys of one byte. A value is its key and then a number, many times over.
type cacheOps struct {
	*bytecache.Cache
	*history
	valueSize int
}

func newCacheOps(s *reclaimtest.Sim, on setting, valueSize int) cacheOps {
	r := &history{sim: s, domain: on.domain(s)}
	return cacheOps{bytecache.New(r.domain, 16*int64(os.Getpagesize())), r, valueSize}
}

func (c cacheOps) value(k, v int) []byte {
	return append([]byte{byte(k)}, bytes.Repeat([]byte{byte(v)}, c.valueSize)...)
}

func (c cacheOps) stored(err error) int {
	if err != nil {
		c.sim.Failf("%v", err)
	}
	return 0
}

func (c cacheOps) set(k, v int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return c.stored(c.On(h).Set([]byte{byte(k)}, c.value(k, v))) }, to(v), to(0))
}

func (c cacheOps) fill(k, v int) op {
	return keyOp(k, func(h *reclaim.Handle) int {
		return c.stored(c.On(h).Fill([]byte{byte(k)}, 1+c.valueSize, func(value []byte) error { copy(value, c.value(k, v)); return nil }))
	}, to(v), to(0))
}

func (c cacheOps) fillWithTTL(k, v int) op {
	o := c.fill(k, v)
	o.run = func(h *reclaim.Handle) int {
		return c.stored(c.On(h).FillWithTTL([]byte{byte(k)}, 1+c.valueSize, time.Hour, func(value []byte) error { copy(value, c.value(k, v)); return nil }))
	}
	return o
}

func (c cacheOps) delete(k int) op {
	return keyOp(k, func(h *reclaim.Handle) int { c.On(h).Delete([]byte{byte(k)}); return 0 }, to(0), to(0))
}

func (c cacheOps) clear() op {
	return op{func(h *reclaim.Handle) int { c.On(h).Clear(); return 0 }, func(s []int) ([]int, int) { return make([]int, len(s)), 0 }}
}

func (c cacheOps) view(k int) op {
	return keyOp(k, func(h *reclaim.Handle) (v int) {
		c.On(h).View([]byte{byte(k)}, func(value []byte) {
			v = int(value[1])
			c.sim.Yield() // as good as one more preemption
			if !bytes.Equal(value, c.value(k, v)) {
				c.sim.Failf("key %d has a torn value, or another key's", k)
			}
		})
		return v
	}, same, same)
}

// viewOrMiss is for a key that may have been evicted.
func (c cacheOps) viewOrMiss(k int) op {
	got, view := 0, c.view(k)
	return keyOp(k, func(h *reclaim.Handle) int { got = view.run(h); return got }, same, func(old int) int { return old * bit(got != 0) })
}

// add adds to a key's number, which is 0 if the key is absent.
func (c cacheOps) add(k, n int) op {
	return keyOp(k, func(h *reclaim.Handle) (was int) {
		_, err := c.On(h).Update([]byte{byte(k)}, func(old []byte, found bool) ([]byte, bool) {
			if was = 0; found {
				was = int(old[1])
			}
			return c.value(k, was+n), true
		})
		return was + c.stored(err)
	}, func(old int) int { return old + n }, same)
}

func (c cacheOps) touch(k int) op {
	return keyOp(k, func(h *reclaim.Handle) int { return bit(c.On(h).Touch([]byte{byte(k)}, time.Hour)) }, same,
		func(old int) int { return bit(old != 0) })
}

// load returns the number of key 0, by GetOrLoad or by BorrowOrFill. row is where a miss gets it.
func (c cacheOps) load(borrow bool, row func() int) int {
	if !borrow {
		value, err := c.GetOrLoad(context.Background(), nil, []byte{0}, func() ([]byte, error) { return c.value(0, row()), nil })
		return c.stored(err) + int(value[1])
	}
	loan, err := c.BorrowOrFill(context.Background(), []byte{0}, 1+c.valueSize, func(value []byte) error { copy(value, c.value(0, row())); return nil })
	c.stored(err)
	defer loan.Release()
	c.sim.Yield()
	return int(loan.Bytes()[1])
}

// end checks the history, and that the index, the eviction order and the arena agree.
func (c cacheOps) end(last ...op) {
	c.check(make([]int, 8), last...)
	if n, queued, live := int64(c.Len()), c.Stats().Entries, c.domain.Stats().Live; n != queued || n != live {
		c.sim.Failf("%d entries in the index, %d in the queues, and %d nodes", n, queued, live)
	}
	c.Close()
}

func TestCacheWritesOfOneKey(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newCacheOps(s, on, 8)
		c.thread(c.fill(0, 1), c.view(0))
		c.thread(c.set(0, 2), c.delete(0))
		c.end(c.view(0))
	})
}

// A Fill that loses the race to add its key stores a copy of its node, which ends with the deadline.
func TestCacheFillWithATTLThatLosesARace(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
		c := newCacheOps(s, setting{scheme: lfrc.New()}, 8)
		c.thread(c.fillWithTTL(0, 1))
		c.thread(c.set(0, 2))
		c.end(c.view(0))
	})
}

// The third and the fourth key that a cache sees have the same hash.
func TestCacheKeysThatCollide(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{Reuse: true}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newCacheOps(s, on, 8)
		c.do(c.view(0), c.view(1), c.set(2, 1))
		c.thread(c.view(2), c.view(3))
		c.thread(c.delete(2), c.set(3, 2))
		c.end(c.view(2), c.view(3))
	})
}

func TestCacheClearMeetsWrites(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newCacheOps(s, on, 8)
		c.do(c.set(0, 1))
		c.thread(c.set(0, 2), c.fill(1, 3))
		c.thread(c.clear())
		c.end(c.view(0), c.view(1))
	})
}

// Four entries fill the cache, so a fifth evicts the first, which others replace and read.
func TestCacheEvictionMeetsWrites(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, simtest.Bounds{Short: 0, Default: 1, Deep: 1}, func(s *reclaimtest.Sim, on setting) {
		c := newCacheOps(s, on, 3*os.Getpagesize()-200)
		c.do(c.set(0, 1), c.set(1, 1), c.set(2, 1), c.set(3, 1))
		c.thread(c.set(4, 1))
		tiny := cacheOps{c.Cache, c.history, 8} // which needs no eviction of its own
		c.thread(tiny.set(0, 2), c.delete(0), c.viewOrMiss(1))
		c.end(c.view(0), c.view(4))
	})
}

// The fourth key makes the table grow, so that a walk starts its bucket over.
func TestCacheWalkYieldsEachKeyOnce(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{MaxSteps: 20_000}, heavy, func(s *reclaimtest.Sim) {
		c := newCacheOps(s, setting{scheme: lfrc.New()}, 8)
		c.do(c.set(0, 1), c.set(1, 1), c.set(2, 1))
		s.Go(func() {
			var times [4]int
			for key := range c.All() {
				times[key[0]]++
			}
			if [3]int(times[:]) != [3]int{1, 1, 1} || times[3] > 1 {
				s.Failf("the keys came %v times", times)
			}
		})
		c.thread(c.set(3, 1), c.view(0))
		c.end()
	})
}

func TestCacheUpdatesOfOneKey(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
		c := newCacheOps(s, on, 8)
		c.thread(c.add(0, 1), c.touch(0))
		c.thread(c.add(0, 2))
		c.end(c.view(0))
	})
}

// One thread changes the row and then the cache, and from then on nobody may get the old row.
func TestCacheLoadMeetsAChange(t *testing.T) {
	for _, test := range []struct {
		name   string
		borrow bool
		change func(cacheOps)
	}{
		{"Delete", false, func(c cacheOps) { c.Delete([]byte{0}) }},
		{"Clear", true, func(c cacheOps) { c.Clear() }},
		{"Set", true, func(c cacheOps) { c.stored(c.SetWithTTL([]byte{0}, c.value(0, 2), 0)) }},
	} {
		t.Run(test.name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{}, heavy, func(s *reclaimtest.Sim, on setting) {
				c, row, loading := newCacheOps(s, on, 8), 1, false
				read := func() int {
					if loading {
						s.Failf("two loads of one key run at once")
					}
					was := row
					loading = true
					s.Yield()
					loading = false
					return was
				}
				s.Go(func() { c.load(test.borrow, read) })
				s.Go(func() {
					row = 2
					if test.change(c); c.load(!test.borrow, read) != 2 {
						s.Failf("a call after the change has got the old row")
					}
				})
				if s.Wait(); c.load(false, read) != 2 {
					s.Failf("the old row was stored")
				}
				c.end()
			})
		})
	}
}
