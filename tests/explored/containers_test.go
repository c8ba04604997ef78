//go:build reclaimsim

package explored

import (
	"slices"
	"testing"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/simtest"
)

// An op is a call on a container, and the same call on a sequential model, which
// is a slice or a map's values by key. Both return the result as a number.
type op struct {
	run   func(*reclaim.Handle) int
	model func(state []int) ([]int, int)
}

type event struct {
	op
	result, began, ended int
}

// A history records operations, to check that they are linearizable.
type history struct {
	sim    *reclaimtest.Sim
	domain *reclaim.Domain
	clock  int
	events []event
}

func (r *history) do(ops ...op) {
	h := r.domain.Handle()
	r.doWith(h, ops)
}

func (r *history) thread(ops ...op) {
	h := r.domain.Handle()
	r.sim.Go(func() { r.doWith(h, ops) })
}

func (r *history) doWith(h *reclaim.Handle, ops []op) {
	for _, o := range ops {
		r.clock++
		e := event{op: o, began: r.clock}
		e.result = o.run(h)
		r.clock++
		e.ended = r.clock
		r.events = append(r.events, e)
	}
	h.Release()
}

// check runs the threads and then the last operations.
func (r *history) check(state []int, last ...op) {
	r.sim.Wait()
	r.do(last...)
	if !linearizable(state, r.events) {
		var results []int
		for _, e := range r.events {
			results = append(results, e.result)
		}
		r.sim.Failf("not linearizable; results in order of return: %v", results)
	}
}

// linearizable tries each event as the first, if it began before any ended.
// Events are in order of return.
func linearizable(state []int, events []event) bool {
	for i, e := range events {
		if e.began > events[0].ended {
			continue
		}
		if next, result := e.model(slices.Clone(state)); result == e.result && linearizable(next, slices.Delete(slices.Clone(events), i, i+1)) {
			return true
		}
	}
	return len(events) == 0
}

func number(value int, _ bool) int { return value }

func bit(b bool) int {
	if b {
		return 1
	}
	return 0
}

func pushOp(value int, push func(*reclaim.Handle)) op {
	return op{func(h *reclaim.Handle) int { push(h); return 0 }, func(s []int) ([]int, int) { return append(s, value), 0 }}
}

// popOp takes the element at the index that pick makes of the length.
func popOp(pop func(*reclaim.Handle) int, pick func(int) int) op {
	return op{pop, func(s []int) ([]int, int) {
		if len(s) == 0 {
			return s, 0
		}
		i := pick(len(s))
		value := s[i]
		return slices.Delete(s, i, i+1), value
	}}
}

// keyOp sets a key's value to what change makes of it, and returns what result does.
func keyOp(key int, run func(*reclaim.Handle) int, change, result func(old int) int) op {
	return op{run, func(s []int) ([]int, int) {
		old := s[key]
		s[key] = change(old)
		return s, result(old)
	}}
}

func same(old int) int       { return old }
func to(v int) func(int) int { return func(int) int { return v } }

func queueOps(r *history) (q *lockfree.Queue[int], enqueue func(int) op, dequeue op) {
	q = lockfree.NewQueue[int](r.domain)
	enqueue = func(v int) op { return pushOp(v, func(h *reclaim.Handle) { q.On(h).Enqueue(v) }) }
	return q, enqueue, popOp(func(h *reclaim.Handle) int { return number(q.On(h).Dequeue()) }, to(0))
}

func exploreQueue(s *reclaimtest.Sim, on setting) {
	r := &history{sim: s, domain: on.domain(s)}
	q, enqueue, dequeue := queueOps(r)
	r.thread(enqueue(1), dequeue)
	r.thread(dequeue, enqueue(2), dequeue)
	r.check(nil, dequeue)
	q.Close()
}

// One enqueue leaves the tail behind, a dequeue retires that node, and a second
// enqueue starts from the tail. Stamp-it frees the node when the first leaves.
func TestQueueTailNeverHoldsARetiredNode(t *testing.T) {
	simtest.Run(t, reclaimtest.Config{}, simtest.Bounds{Short: 1, Default: 2, Deep: 2}, func(s *reclaimtest.Sim) {
		r := &history{sim: s, domain: s.Domain(stampit.New())}
		q, enqueue, dequeue := queueOps(r)
		r.thread(enqueue(1))
		r.thread(dequeue)
		r.thread(enqueue(2))
		r.check(nil)
		q.Close()
	})
}

func exploreStack(s *reclaimtest.Sim, on setting) {
	r := &history{sim: s, domain: on.domain(s)}
	stack := lockfree.NewStack[int](r.domain)
	push := func(v int) op { return pushOp(v, func(h *reclaim.Handle) { stack.On(h).Push(v) }) }
	pop := popOp(func(h *reclaim.Handle) int { return number(stack.On(h).Pop()) }, func(n int) int { return n - 1 })
	r.do(push(1), push(2))
	r.thread(pop, push(3))
	r.thread(pop, pop, push(4))
	r.check(nil, pop, pop)
	stack.Close()
}

func exploreSet(s *reclaimtest.Sim, on setting) {
	r := &history{sim: s, domain: on.domain(s)}
	set := lockfree.NewSet[int](r.domain)
	add := func(k int) op {
		return keyOp(k, func(h *reclaim.Handle) int { return bit(!set.On(h).Add(k)) }, to(1), same)
	}
	remove := func(k int) op {
		return keyOp(k, func(h *reclaim.Handle) int { return bit(set.On(h).Remove(k)) }, to(0), same)
	}
	contains := func(k int) op {
		return keyOp(k, func(h *reclaim.Handle) int { return bit(set.On(h).Contains(k)) }, same, same)
	}
	r.do(add(0), add(2), add(3))
	r.thread(add(1), remove(2))
	r.thread(remove(0), remove(2), contains(3))
	r.check(make([]int, 4), contains(0), contains(1), contains(2))
	if keys := slices.Collect(set.All()); !slices.Equal(keys, []int{1, 3}) {
		s.Failf("the set ends as %v", keys)
	}
	set.Close()
}

var containers = []struct {
	name    string
	explore func(*reclaimtest.Sim, setting)
}{
	{"Queue", exploreQueue}, {"Stack", exploreStack}, {"Set", exploreSet},
	{"MapInsert", onMap(insertOneKey)}, {"MapSplit", onMap(splitBucket)}, {"MapGrow", onMap(growUnderAnUpdate)},
	{"MapLookup", onMap(splitUnderALookup)}, {"MapShrink", onMap(shrinkAgainstGrowth)}, {"MapMerge", onMap(mergeBuckets)},
	{"MapUpdate", onMap(updateOneKey)}, {"MapClear", onMap(clearUnderUpdates)},
}

func TestContainersAreLinearizable(t *testing.T) {
	for _, c := range containers {
		t.Run(c.name, func(t *testing.T) { onEveryScheme(t, reclaimtest.Config{}, heavy, c.explore) })
	}
}

// Rivals and splits meet in few steps, so one scheme goes deeper.
func TestMapDecidesRivalsAndSplits(t *testing.T) {
	for _, c := range containers[3:] {
		t.Run(c.name, func(t *testing.T) {
			simtest.Run(t, reclaimtest.Config{Reuse: true}, light, func(s *reclaimtest.Sim) { c.explore(s, setting{scheme: lfrc.New()}) })
		})
	}
}

func TestContainersAreLockFree(t *testing.T) {
	for _, c := range containers {
		t.Run(c.name, func(t *testing.T) {
			onEveryScheme(t, reclaimtest.Config{Freeze: true, Reuse: true}, simtest.Bounds{}, c.explore)
		})
	}
}

func TestIteratorsYieldLastingKeysOnce(t *testing.T) {
	onEveryScheme(t, reclaimtest.Config{}, heaviest, func(s *reclaimtest.Sim, on setting) {
		d := on.domain(s)
		set, m := lockfree.NewSet[int](d), lockfree.NewMap[int, int](d)
		for key := range 4 {
			set.Add(key)
			m.Store(key, key)
		}
		s.Go(func() {
			var inMap []int
			for key := range m.All() {
				inMap = append(inMap, key)
			}
			slices.Sort(inMap)
			for _, keys := range [][]int{inMap, slices.Collect(set.All())} {
				if !slices.Contains(keys, 1) || !slices.Contains(keys, 3) || !slices.IsSorted(keys) || len(slices.Compact(slices.Clone(keys))) != len(keys) {
					s.Failf("iteration yielded %v", keys)
				}
			}
		})
		s.Go(func() {
			m.Store(4, 4) // splits
			m.Store(3, 0)
			m.Delete(2)
			set.Remove(0)
			set.Remove(2)
		})
		s.Wait()
		set.Close()
		m.Close()
	})
}

// With one preemption, an add that ends second was stopped while the other ran whole.
// If that took the last node, it was for the same key.
func TestFullContainerDoesNotRefuseAKeyThatItHas(t *testing.T) {
	one := lockfree.WithArenaOptions(reclaim.WithMaxNodes(1))
	_, err := reclaimtest.Explore(reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim) {
		d := s.Domain(lfrc.New())
		m, set := lockfree.NewMap[int, int](d, one), lockfree.NewSet[int](d, one)
		for _, add := range []func() error{
			func() error { _, _, err := m.TryLoadOrStore(1, 1); return err },
			func() error { _, err := set.TryAdd(1); return err },
		} {
			present := false
			for range 2 {
				s.Go(func() {
					err := add()
					if err != nil && present {
						s.Failf("%v, with the key present", err)
					}
					present = err == nil
				})
			}
			s.Wait()
		}
		m.Close()
		set.Close()
	})
	if err != nil {
		t.Fatal(err)
	}
}
