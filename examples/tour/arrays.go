package main

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// passLoad passes random numbers through containers, by plain calls. What comes out must add up to
// what went in.
type passLoad struct {
	put   func(w *worker, value uint64)
	take  func(w *worker) uint64 // 0 if there is none
	close func() (left uint64)

	balance atomic.Uint64
}

func (l *passLoad) round(w *worker) {
	var balance uint64
	for range opsPerRegion / 2 {
		value := w.rand.Uint64()
		l.put(w, value)
		balance += value - l.take(w)
	}
	l.balance.Add(balance)
	w.did(opsPerRegion)
}

func (l *passLoad) check() (census, error) {
	c := census{minAllocated: 1, maxAllocated: math.MaxInt64}
	if left, want := l.close(), l.balance.Load(); left != want {
		return c, fmt.Errorf("the values that are left add up to %d, and not to %d", left, want)
	}
	return c, nil
}

func orZero(value uint64, _ bool) uint64 { return value }

func sumOf(take func() (uint64, bool)) (sum uint64) {
	for value, ok := take(); ok; value, ok = take() {
		sum += value
	}
	return sum
}

func newSegQueue(d *reclaim.Domain, _ int) workload {
	q := lockfree.NewSegQueue[uint64](d)
	return &passLoad{
		put:  func(_ *worker, value uint64) { q.Enqueue(value) },
		take: func(*worker) uint64 { return orZero(q.Dequeue()) },
		close: func() uint64 {
			defer q.Close()
			return sumOf(q.Dequeue)
		},
	}
}

func newDeques(d *reclaim.Domain, workers int) workload {
	deques := make([]*lockfree.Deque[uint64], workers)
	for id := range deques {
		deques[id] = lockfree.NewDeque[uint64](d)
	}
	return &passLoad{
		put: func(w *worker, value uint64) { deques[w.id].Push(value) },
		take: func(w *worker) uint64 {
			if w.rand.IntN(2) == 0 {
				if value, ok := deques[w.rand.IntN(workers)].Steal(); ok {
					return value
				}
			}
			return orZero(deques[w.id].Pop())
		},
		close: func() (left uint64) {
			for _, q := range deques {
				left += sumOf(q.Steal)
				q.Close()
			}
			return left
		},
	}
}
