package lockfree_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

// A SegQueue is a channel whose sender never blocks.
func ExampleSegQueue() {
	events := lockfree.NewSegQueue[string](reclaim.NewDomain(stampit.New()))
	go func() {
		events.Enqueue("opened")
		events.EnqueueMany([]string{"read", "closed"})
		events.CloseSend()
	}()
	for {
		event, err := events.DequeueWait(context.Background())
		if err != nil {
			fmt.Println(err)
			break
		}
		fmt.Println(event)
	}
	// Output:
	// opened
	// read
	// closed
	// lockfree: the queue is closed for sending
}

func ExampleDeque() {
	tasks := lockfree.NewDeque[string](reclaim.NewDomain(stampit.New()))
	defer tasks.Close()

	tasks.Push("oldest")
	tasks.Push("middle")
	tasks.Push("newest")
	fmt.Println(tasks.Pop())   // by the owner
	fmt.Println(tasks.Steal()) // by anyone
	// Output:
	// newest true
	// oldest true
}

// A view makes a run of calls through one handle, here to move values in batches.
func ExampleSegQueueView() {
	d := reclaim.NewDomain(stampit.New())
	jobs := lockfree.NewSegQueue[int](d)
	defer jobs.Close()

	h := d.Handle()
	defer h.Release()
	view := jobs.On(h)

	view.EnqueueMany([]int{1, 2, 3, 4})
	view.Enqueue(5)
	batch := make([]int, 2)
	for n := view.DequeueMany(batch); n > 0; n = view.DequeueMany(batch) {
		fmt.Println(batch[:n])
	}
	// Output:
	// [1 2]
	// [3 4]
	// [5]
}

// The owner and each thief use a view of their own, since a handle belongs to one goroutine.
func ExampleDequeView() {
	d := reclaim.NewDomain(stampit.New())
	tasks := lockfree.NewDeque[string](d)
	defer tasks.Close()

	h := d.Handle()
	defer h.Release()
	owner := tasks.On(h)
	owner.Push("parse")
	owner.Push("check")
	owner.Push("link")

	var thieves sync.WaitGroup
	thieves.Go(func() {
		h := d.Handle()
		defer h.Release()
		if task, ok := tasks.On(h).Steal(); ok {
			fmt.Println("thief:", task)
		}
	})
	thieves.Wait()

	for task, ok := owner.Pop(); ok; task, ok = owner.Pop() {
		fmt.Println("owner:", task)
	}
	// Output:
	// thief: parse
	// owner: link
	// owner: check
}
