package reclaim_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/stampit"
)

// A reader keeps its node through an update, and the node is freed afterwards.
func ExampleGuardPtr_Acquire() {
	d := reclaim.NewDomain(hazard.New())
	versions := reclaim.NewArena[string](d, reclaim.WithFinalizer(func(_ *reclaim.Handle, v *string) {
		fmt.Println("freed", *v)
	}))
	var current reclaim.ConcurrentPtr[string]
	publish := func(version string) {
		h := d.Handle()
		defer h.Release()
		p := versions.New(h)
		*p.Get() = version
		versions.Retire(h, current.Swap(p))
	}

	publish("v1")
	h := d.Handle()
	g := versions.Guard(h)
	g.Acquire(&current)
	publish("v2")
	fmt.Println("still reading", *g.Get())
	g.Release()
	h.Release()

	if err := d.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// still reading v1
	// freed v1
}

// A finalizer may retire what its node owns, so one Retire frees a whole list.
func ExampleWithFinalizer() {
	type item struct {
		next reclaim.ConcurrentPtr[item]
		name string
	}
	d := reclaim.NewDomain(stampit.New())
	var items *reclaim.Arena[item]
	items = reclaim.NewArena[item](d, reclaim.WithFinalizer(func(h *reclaim.Handle, n *item) {
		fmt.Println("freed", n.name)
		items.Retire(h, n.next.Load())
	}))

	h := d.Handle()
	var head reclaim.MarkedPtr[item]
	for _, name := range []string{"c", "b", "a"} {
		p := items.New(h)
		p.Get().name = name
		p.Get().next.Init(head)
		head = p
	}
	items.Retire(h, head)
	h.Release()

	fmt.Println("drained:", d.Drain(context.Background()))
	// Output:
	// freed a
	// freed b
	// freed c
	// drained: <nil>
}

// A region lets a run of operations share one announcement to the scheme.
func ExampleHandle_Enter() {
	d := reclaim.NewDomain(stampit.New())
	numbers := reclaim.NewArena[int](d)
	h := d.Handle()
	defer h.Release()
	var table [4]reclaim.ConcurrentPtr[int]
	for i := range table {
		p := numbers.New(h)
		*p.Get() = i + 1
		table[i].Store(p)
	}

	region := h.Enter()
	defer region.Leave()
	sum := 0
	for i := range table {
		g := numbers.Guard(h) // the guard protects, not the region
		sum += *g.Acquire(&table[i]).Get()
		g.Release()
	}
	fmt.Println(sum)
	// Output: 10
}

// An arena at its limit reclaims what it can before it fails.
func ExampleArena_TryNew() {
	d := reclaim.NewDomain(lfrc.New())
	buffers := reclaim.NewArena[[4096]byte](d, reclaim.WithMaxNodes(1))
	h := d.Handle()
	defer h.Release()

	only := buffers.New(h)
	_, err := buffers.TryNew(h)
	fmt.Println(err)

	buffers.Retire(h, only)
	_, err = buffers.TryNew(h)
	fmt.Println(err)
	// Output:
	// reclaim: arena is at its limit
	// <nil>
}

// The domain reports a reader that holds garbage back, by its label.
func ExampleWithStallHandler() {
	stalls := make(chan reclaim.Stall, 1)
	d := reclaim.NewDomain(stampit.New(),
		reclaim.WithStallHandler(100*time.Millisecond, func(s reclaim.Stall) { stalls <- s }))
	numbers := reclaim.NewArena[int](d)

	slow := d.Handle()
	defer slow.Release()
	slow.SetLabel("monthly report")
	defer slow.Enter().Leave()

	h := d.Handle()
	numbers.Retire(h, numbers.New(h))
	h.Release()

	fmt.Println("stalled by:", (<-stalls).Label)
	fmt.Println("pending:", d.Stats().Pending)
	// Output:
	// stalled by: monthly report
	// pending: 1
}

// Close refuses while a handle is held, and then gives all memory back.
func ExampleDomain_Close() {
	d := reclaim.NewDomain(stampit.New())
	points := reclaim.NewArena[[2]float64](d, reclaim.WithOffHeap())
	h := d.Handle()
	points.New(h)
	fmt.Println("busy:", errors.Is(d.Close(), reclaim.ErrBusy))

	h.Release()
	fmt.Println("closed:", d.Close())
	fmt.Println("reserved:", d.Stats().ReservedBytes)
	// Output:
	// busy: true
	// closed: <nil>
	// reserved: 0
}

func ExampleArena_Snapshot() {
	type settings struct{ timeout, retries int }
	d := reclaim.NewDomain(stampit.New())
	nodes := reclaim.NewArena[settings](d, reclaim.WithSnapshots())
	var root reclaim.ConcurrentPtr[settings]

	h := d.Handle()
	for retries := range 3 {
		fresh := nodes.New(h)
		*fresh.Get() = settings{timeout: 30, retries: retries}
		nodes.Retire(h, root.Swap(fresh))
	}
	h.Release()

	var now settings
	nodes.Snapshot(&root, &now) // on any goroutine, with no handle
	fmt.Println(now)
	// Output: {30 2}
}
