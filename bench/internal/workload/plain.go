package workload

import (
	"fmt"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// The loops in this file make plain calls: no handle and no region.

// PlainKeys is the size of their maps, in which every key is present.
const PlainKeys = 1 << 14

// A KeySet has all the keys of a map.
type KeySet[K comparable] [PlainKeys]K

// IntegerKeys returns the numbers from 0.
func IntegerKeys() *KeySet[uint64] {
	keys := new(KeySet[uint64])
	for i := range keys {
		keys[i] = uint64(i)
	}
	return keys
}

// StringKeys returns keys of 13 bytes.
func StringKeys() *KeySet[string] {
	keys := new(KeySet[string])
	for i := range keys {
		keys[i] = fmt.Sprintf("user:%08d", i)
	}
	return keys
}

func (keys *KeySet[K]) pick(r Random) K { return keys[r>>32%PlainKeys] }

// PlainMap returns a loop of Load on a lockfree.Map, with a percentage of Store.
func (keys *KeySet[K]) PlainMap(d *reclaim.Domain, stores uint32) Body {
	m := lockfree.NewMap[K, uint64](d)
	for _, key := range keys {
		m.Store(key, 1)
	}
	return func(w *Worker) {
		for r, below := w.Random, Rolls*stores/100; w.Next(); {
			for range Batch {
				if r = r.Next(); r.Roll() < below {
					m.Store(keys.pick(r), uint64(r))
				} else {
					v, _ := m.Load(keys.pick(r))
					w.sum += v
				}
			}
		}
	}
}

// PlainXsync is like PlainMap on a map of package xsync.
func (keys *KeySet[K]) PlainXsync(stores uint32) Body {
	m := xsync.NewMap[K, uint64]()
	for _, key := range keys {
		m.Store(key, 1)
	}
	return func(w *Worker) {
		for r, below := w.Random, Rolls*stores/100; w.Next(); {
			for range Batch {
				if r = r.Next(); r.Roll() < below {
					m.Store(keys.pick(r), uint64(r))
				} else {
					v, _ := m.Load(keys.pick(r))
					w.sum += v
				}
			}
		}
	}
}

// ChannelRoom is the capacity of the channel that stands beside a Queue. No send blocks.
const ChannelRoom = 1024

// PlainQueue returns a loop in which an operation is an Enqueue and a Dequeue.
func PlainQueue(d *reclaim.Domain) Body {
	queue := lockfree.NewQueue[uint64](d)
	return func(w *Worker) {
		for w.Next() {
			for range Batch {
				queue.Enqueue(w.sum)
				v, _ := queue.Dequeue()
				w.sum += v
			}
		}
	}
}

// Channel is like PlainQueue on a buffered channel.
func Channel() Body {
	queue := make(chan uint64, ChannelRoom)
	return func(w *Worker) {
		for w.Next() {
			for range Batch {
				queue <- w.sum
				w.sum += <-queue
			}
		}
	}
}
