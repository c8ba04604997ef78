// Package basic holds the operations whose instructions the benchmark counts. The
// command counted imports it, so it must stay quick to start under valgrind.
package basic

import (
	"strings"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/rcu"
)

// Batch is the number of operations in a batch, and so in a region.
const Batch = 100

// An Operation is one thing that a goroutine does with the library.
type Operation struct {
	Name, Title string
	// Run builds what the operation needs in d, does so many batches of it, and
	// leaves no handle held. Only the batches depend on their number.
	Run func(d *reclaim.Domain, batches int)
}

// Operations lists the basic operations.
var Operations = []Operation{
	{"guard", "Guard, Acquire and Release, in a region", guardInRegion},
	{"retire", "New, Retire and the freeing, in a region", retireInRegion},
	{"queue", "Enqueue and Dequeue, in a region", queueInRegion},
	{"plain-guard", "BorrowGuard, Acquire and ReleaseHandle", plainGuard},
	{"plain-queue", "Enqueue and Dequeue, with no handle", plainQueue},
	{"cell-read", "Cell.Read", cellRead},
	{"map-store", "Map.Store of a key that is present", mapStore},
}

// Names returns the names of the operations, with commas between them.
func Names() string {
	var names []string
	for _, o := range Operations {
		names = append(names, o.Name)
	}
	return strings.Join(names, ", ")
}

type pair struct{ key, value uint64 }

// total takes each value that is read, so that the compiler keeps the read.
var total uint64

// linkedPair returns an arena, and a link to its only node.
func linkedPair(d *reclaim.Domain) (*reclaim.Arena[pair], *reclaim.ConcurrentPtr[pair]) {
	pairs, link := reclaim.NewArena[pair](d), new(reclaim.ConcurrentPtr[pair])
	h := d.Handle()
	defer h.Release()
	node := pairs.New(h)
	*node.Get() = pair{key: 1, value: 1}
	link.Init(node)
	return pairs, link
}

// Each operation spells out its loops, as a call through a func value would be counted.

func guardInRegion(d *reclaim.Domain, batches int) {
	pairs, link := linkedPair(d)
	h := d.Handle()
	defer h.Release()
	for range batches {
		region := h.Enter()
		for range Batch {
			guard := pairs.Guard(h)
			total += guard.Acquire(link).Get().value
			guard.Release()
		}
		region.Leave()
	}
}

func retireInRegion(d *reclaim.Domain, batches int) {
	pairs, h := reclaim.NewArena[pair](d), d.Handle()
	defer h.Release()
	for range batches {
		region := h.Enter()
		for range Batch {
			pairs.Retire(h, pairs.New(h))
		}
		region.Leave()
	}
}

func queueInRegion(d *reclaim.Domain, batches int) {
	queue := lockfree.NewQueue[uint64](d)
	defer queue.Close()
	h := d.Handle()
	defer h.Release()
	for range batches {
		region := h.Enter()
		for range Batch {
			queue.On(h).Enqueue(1)
			queue.On(h).Dequeue()
		}
		region.Leave()
	}
}

func plainGuard(d *reclaim.Domain, batches int) {
	pairs, link := linkedPair(d)
	for range batches * Batch {
		guard, _ := pairs.BorrowGuard()
		total += guard.Acquire(link).Get().value
		guard.ReleaseHandle()
	}
}

func plainQueue(d *reclaim.Domain, batches int) {
	queue := lockfree.NewQueue[uint64](d)
	defer queue.Close()
	for range batches * Batch {
		queue.Enqueue(1)
		queue.Dequeue()
	}
}

func cellRead(d *reclaim.Domain, batches int) {
	cell := rcu.NewCell[uint64](d, 1, nil)
	defer cell.Close()
	for range batches * Batch {
		cell.Read(func(value uint64) { total += value })
	}
}

func mapStore(d *reclaim.Domain, batches int) {
	const present, written = 768, 512
	table := lockfree.NewMap[uint64, uint64](d)
	defer table.Close()
	for key := range uint64(present) {
		table.Store(key, 0)
	}
	for value := range uint64(batches * Batch) {
		table.Store(value%written, value)
	}
}
