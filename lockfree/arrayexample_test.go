package lockfree_test

import (
	"context"
	"fmt"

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
