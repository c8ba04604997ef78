package main

import (
	"fmt"
	"runtime"
	"sync/atomic"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

const (
	cacheBuckets         = 2048
	cacheEntries         = 10_000
	cacheKeys            = 30_000
	resultsPerSimulation = 1000
)

// A partial is a result that simulations share. It takes 1,024 bytes.
type partial [128]uint64

// compute stands for costly work. Every word depends on the key, so a node that
// is reused too early shows.
func compute(key int) (p partial) {
	for i := range p {
		p[i] = uint64(key)<<32 | uint64(i)
	}
	return p
}

// hashMapLoad holds many large nodes for a long time, while others evict them.
type hashMapLoad struct {
	cache *lockfree.Map[int, partial]
	order *lockfree.Queue[int] // the cache's keys, oldest first
	logs  []hashMapLog         // one for each worker

	capacity  int // entries
	computing [cacheKeys]atomic.Bool
}

type hashMapLog struct {
	loans                    []loan // kept only for its capacity
	stored, evicted, damaged int64
	_                        cpu.CacheLinePad
}

type loan struct {
	lockfree.Loan[int, partial]
	key int
}

func newHashMap(d *reclaim.Domain, workers int) workload {
	return &hashMapLoad{
		cache: lockfree.NewMap[int, partial](d, lockfree.WithMaxBuckets(cacheBuckets)),
		order: lockfree.NewQueue[int](d),
		logs:  make([]hashMapLog, workers),

		capacity: cacheEntries,
	}
}

// round is one simulation. It holds all of its results until it ends.
func (l *hashMapLoad) round(w *worker) {
	log := &l.logs[w.id]
	log.loans = log.loans[:0]
	for range resultsPerSimulation {
		log.loans = append(log.loans, l.lend(w, w.rand.IntN(cacheKeys)))
	}
	w.did(resultsPerSimulation)
	for _, loan := range log.loans {
		if *loan.Value() != compute(loan.key) {
			log.damaged++
		}
		loan.Release()
	}
}

// lend returns a loan of the result for key, which it computes if the cache has none.
func (l *hashMapLoad) lend(w *worker, key int) loan {
	cache, order, log := l.cache.On(w.handle), l.order.On(w.handle), &l.logs[w.id]
	for {
		if found, ok := cache.Borrow(key); ok {
			return loan{found, key}
		}
		// One worker at a time stores a key, and so takes exactly one node. Two in
		// turn leave the key in the order twice, and one eviction finds nothing.
		if l.computing[key].Swap(true) {
			runtime.Gosched()
			continue
		}
		cache.Store(key, compute(key))
		l.computing[key].Store(false)
		order.Enqueue(key)
		log.stored++
		for cache.Len() > l.capacity {
			oldest, ok := order.Dequeue()
			if !ok {
				break
			}
			cache.Delete(oldest)
			log.evicted++
		}
	}
}

// check wants every result to have been intact at the end of its simulation.
func (l *hashMapLoad) check() (census, error) {
	var stored, evicted, damaged, entries int64
	for _, log := range l.logs {
		stored += log.stored
		evicted += log.evicted
		damaged += log.damaged
	}
	for range l.cache.All() {
		entries++
	}
	// A result takes a node in the cache and one in the order, which has one more.
	allocated := 2*stored + 1
	c := census{live: entries + stored - evicted + 1, minAllocated: allocated, maxAllocated: allocated}
	switch {
	case damaged > 0:
		return c, fmt.Errorf("%d lent results were damaged", damaged)
	case entries > int64(l.capacity):
		return c, fmt.Errorf("the cache holds %d entries, want at most %d", entries, l.capacity)
	}
	return c, nil
}
