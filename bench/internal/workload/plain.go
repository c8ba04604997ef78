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
	return keys.onOurs(keys.ourMap(d), stores)
}

// ReaderAndWriter returns a loop of Load and one of Store, on one lockfree.Map.
func (keys *KeySet[K]) ReaderAndWriter(d *reclaim.Domain) (load, store Body) {
	m := keys.ourMap(d)
	return keys.onOurs(m, 0), keys.onOurs(m, 100)
}

func (keys *KeySet[K]) ourMap(d *reclaim.Domain) *lockfree.Map[K, uint64] {
	m := lockfree.NewMap[K, uint64](d)
	for _, key := range keys {
		m.Store(key, 1)
	}
	return m
}

func (keys *KeySet[K]) onOurs(m *lockfree.Map[K, uint64], stores uint32) Body {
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
func (keys *KeySet[K]) PlainXsync(stores uint32) Body { return keys.onXsync(keys.xsyncMap(), stores) }

// XsyncReaderAndWriter is like ReaderAndWriter on a map of package xsync.
func (keys *KeySet[K]) XsyncReaderAndWriter() (load, store Body) {
	m := keys.xsyncMap()
	return keys.onXsync(m, 0), keys.onXsync(m, 100)
}

func (keys *KeySet[K]) xsyncMap() *xsync.Map[K, uint64] {
	m := xsync.NewMap[K, uint64]()
	for _, key := range keys {
		m.Store(key, 1)
	}
	return m
}

func (keys *KeySet[K]) onXsync(m *xsync.Map[K, uint64], stores uint32) Body {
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
