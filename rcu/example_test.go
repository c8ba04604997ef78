package rcu_test

import (
	"context"
	"fmt"
	"log"
	"sync/atomic"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
	"github.com/reclaim/reclaim/stampit"
)

// A value that is replaced while it is being read is released after the reader.
func ExampleCell() {
	d := reclaim.NewDomain(stampit.New())
	index := rcu.NewCell(d, "monday.idx", func(name string) { fmt.Println("unmap", name) })

	index.Read(func(name string) {
		index.Store("tuesday.idx")
		fmt.Println("still reading", name)
	})
	if err := d.Drain(context.Background()); err != nil {
		log.Fatal(err)
	}

	index.Close()
	if err := d.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// still reading monday.idx
	// unmap monday.idx
	// unmap tuesday.idx
}

func ExampleCell_Update() {
	seats := rcu.NewCell(reclaim.NewDomain(stampit.New()), 2, nil)
	defer seats.Close()

	book := func(free int) (int, bool) { return free - 1, free > 0 }
	fmt.Println(seats.Update(book), seats.Update(book), seats.Update(book))
	// Output: true true false
}

// With weights, a few large values set off reclamation as many small ones would.
func ExampleWithWeight() {
	d := reclaim.NewDomain(stampit.New(), reclaim.WithByteBudget(64<<20))
	buffer := rcu.NewCell(d, make([]byte, 1<<20), nil, rcu.WithWeight(func(b []byte) int64 { return int64(cap(b)) }))
	defer buffer.Close()

	buffer.Read(func([]byte) {
		buffer.Store(nil)
		fmt.Println(d.Stats().PendingBytes>>20, "MiB pending")
	})
	// Output: 1 MiB pending
}

// A group protects a resource that is published by any means, here an
// atomic.Pointer.
func ExampleGroup() {
	type connection struct{ address string }
	g := rcu.NewGroup(reclaim.NewDomain(stampit.New()))
	defer g.Close()
	var primary atomic.Pointer[connection]
	primary.Store(&connection{"east"})

	g.Read(func() {
		inUse := primary.Load()

		// Meanwhile a writer swaps the connection.
		old := primary.Swap(&connection{"west"})
		g.Defer(func() { fmt.Println("close", old.address) })

		fmt.Println("query", inUse.address)
	})
	if err := g.Synchronize(context.Background()); err != nil {
		log.Fatal(err)
	}
	fmt.Println("only", primary.Load().address, "is left")
	// Output:
	// query east
	// close east
	// only west is left
}

func ExampleGroupView() {
	d := reclaim.NewDomain(stampit.New())
	g := rcu.NewGroup(d)

	h := d.Handle()
	h.SkipFinalizers() // this work has a deadline, so it runs no deferred call
	g.On(h).Read(func() { g.On(h).Defer(func() { fmt.Println("deferred call") }) })
	fmt.Println("done in time")
	h.Release()

	if err := g.Synchronize(context.Background()); err != nil {
		panic(err)
	}
	// Output:
	// done in time
	// deferred call
}
