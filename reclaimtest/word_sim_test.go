//go:build reclaimsim

package reclaimtest_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/reclaimtest"
)

// A flag is a Word or a link, as something that goes from zero to not zero.
type flag struct {
	isSet func() bool
	set   map[string]func()
	fail  func() // a compare-and-swap that fails
}

func wordFlag(w *reclaim.Word) flag {
	return flag{func() bool { return w.Load() != 0 }, map[string]func(){
		"Store":          func() { w.Store(1) },
		"Swap":           func() { w.Swap(1) },
		"CompareAndSwap": func() { w.CompareAndSwap(0, 1) },
		"StoreRelease":   func() { w.StoreRelease(1) },
		"Add":            func() { w.Add(1) },
	}, func() { w.CompareAndSwap(2, 3) }}
}

func linkFlag(l *reclaim.ConcurrentPtr[int]) flag {
	var zero reclaim.MarkedPtr[int]
	return flag{func() bool { return l.Load() != zero }, map[string]func(){
		"Store":          func() { l.Store(zero.WithMark(1)) },
		"Swap":           func() { l.Swap(zero.WithMark(1)) },
		"CompareAndSwap": func() { l.CompareAndSwap(zero, zero.WithMark(1)) },
	}, func() { l.CompareAndSwap(zero.WithMark(2), zero) }}
}

type flags struct {
	word reclaim.Word
	link reclaim.ConcurrentPtr[int]
}

// onBothTypes runs test for a Word and for a link.
func onBothTypes(t *testing.T, test func(t *testing.T, in func(*flags) flag)) {
	t.Run("Word", func(t *testing.T) { test(t, func(f *flags) flag { return wordFlag(&f.word) }) })
	t.Run("link", func(t *testing.T) { test(t, func(f *flags) flag { return linkFlag(&f.link) }) })
}

func TestFlagThatIsSetBeforeItsDataIsCaught(t *testing.T) {
	onBothTypes(t, func(t *testing.T, in func(*flags) flag) {
		for name := range in(new(flags)).set {
			announce := func(early bool) func(*reclaimtest.Sim) {
				return func(s *reclaimtest.Sim) {
					ready, value := in(new(flags)), 0
					s.Go(func() {
						if early {
							ready.set[name]()
						}
						if value = 42; !early {
							ready.set[name]()
						}
					})
					s.Go(func() {
						if ready.isSet() && value != 42 {
							s.Failf("the value is missing")
						}
					})
				}
			}
			config := reclaimtest.Config{Preemptions: 1}
			require.Contains(t, mustFail(t, config, announce(true)).Cause, "the value is missing", name)
			_, err := reclaimtest.Explore(config, announce(false))
			require.NoError(t, err, name)
		}
	})
}

func TestThreadMayBeStoppedRightAfterARead(t *testing.T) {
	onBothTypes(t, func(t *testing.T, in func(*flags) flag) {
		failure := mustFail(t, reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim) {
			closed, value := in(new(flags)), 42
			s.Go(func() {
				if !closed.isSet() && value != 42 {
					s.Failf("the value is gone")
				}
			})
			s.Go(func() {
				closed.set["Store"]()
				value = 0
			})
		})
		require.Contains(t, failure.Cause, "the value is gone")
	})
}

func TestEachUseOfAFlagInAFreedNodeIsCaught(t *testing.T) {
	onBothTypes(t, func(t *testing.T, in func(*flags) flag) {
		uses := map[string]func(flag){"Load": func(f flag) { f.isSet() }, "failure": func(f flag) { f.fail() }}
		for name := range in(new(flags)).set {
			uses[name] = func(f flag) { f.set[name]() }
		}
		for name, use := range uses {
			failure := mustFail(t, reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim) {
				d := s.Domain(lfrc.New())
				nodes, h := reclaim.NewArena[flags](d), d.Handle()
				p := nodes.New(h)
				f := in(p.Get())
				nodes.Retire(h, p)
				h.Release()
				use(f)
			})
			require.Contains(t, failure.Cause, "use after free", name)
			require.Regexp(t, `word_sim_test.go:\d+.*FAILS`, failure.Trace, name)
		}
	})
}
