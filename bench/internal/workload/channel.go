package workload

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/puzpuzpuz/xsync/v4"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

// The loops in this file use a queue as they would a channel, by plain calls.

// PlainSegQueue is like PlainQueue on a SegQueue.
func PlainSegQueue(d *reclaim.Domain) Body {
	queue := lockfree.NewSegQueue[uint64](d)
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

// XsyncQueue is like PlainQueue on xsync's bounded queue, which can refuse a call while another
// goroutine is in the middle of one.
func XsyncQueue() Body {
	queue := xsync.NewMPMCQueue[uint64](ChannelRoom)
	return func(w *Worker) {
		for w.Next() {
			for range Batch {
				for !queue.TryEnqueue(w.sum) {
					runtime.Gosched()
				}
				for _, ok := queue.TryDequeue(); !ok; _, ok = queue.TryDequeue() {
					runtime.Gosched()
				}
			}
		}
	}
}

const (
	// Burst is how many values a producer sends before it waits for its consumer to catch up. So an
	// unbounded queue cannot put its consumer's work off.
	Burst = 1 << 16
	// Many is the length of a batch.
	Many = 64
)

// A Pipe sends a Burst of values, and receives one.
type Pipe struct{ send, receive func() }

// Time returns the wall time that values take to pass from one goroutine to another.
func (p Pipe) Time(duration time.Duration) Timing {
	p.burst()
	t := Timing{Goroutines: 1}
	for start := time.Now(); t.Elapsed < duration; t.Elapsed = time.Since(start) {
		p.burst()
		t.Operations += Burst
	}
	return t
}

func (p Pipe) burst() {
	var group sync.WaitGroup
	group.Go(p.receive)
	p.send()
	group.Wait()
}

// ChannelPipe is a buffered channel.
func ChannelPipe() Pipe {
	queue := make(chan uint64, ChannelRoom)
	return Pipe{func() {
		for i := range uint64(Burst) {
			queue <- i
		}
	}, func() {
		for range Burst {
			<-queue
		}
	}}
}

// SegQueuePipe is a SegQueue whose consumer calls DequeueWait.
func SegQueuePipe(d *reclaim.Domain) Pipe {
	queue := lockfree.NewSegQueue[uint64](d)
	return Pipe{func() {
		for i := range uint64(Burst) {
			queue.Enqueue(i)
		}
	}, func() {
		for range Burst {
			_, _ = queue.DequeueWait(context.Background()) // nobody closes or cancels
		}
	}}
}

// BatchPipe is like SegQueuePipe in batches of Many. The consumer waits when it gets none.
func BatchPipe(d *reclaim.Domain) Pipe {
	queue := lockfree.NewSegQueue[uint64](d)
	return Pipe{func() {
		var values [Many]uint64
		for range Burst / Many {
			queue.EnqueueMany(values[:])
		}
	}, func() {
		var values [Many]uint64
		for left := Burst; left > 0; {
			n := queue.DequeueMany(values[:])
			if n == 0 {
				_, _ = queue.DequeueWait(context.Background()) // nobody closes or cancels
			}
			left -= max(1, n)
		}
	}}
}

// XsyncUnboundedPipe is xsync's unbounded queue, which allows one consumer alone.
func XsyncUnboundedPipe() Pipe {
	queue := xsync.NewUMPSCQueue[uint64]()
	return Pipe{func() {
		for i := range uint64(Burst) {
			queue.Enqueue(i)
		}
	}, func() {
		for range Burst {
			queue.Dequeue()
		}
	}}
}

// XsyncBoundedPipe is xsync's bounded queue, which has no call that waits, so both sides poll.
func XsyncBoundedPipe() Pipe {
	queue := xsync.NewMPMCQueue[uint64](ChannelRoom)
	return Pipe{func() {
		for i := range uint64(Burst) {
			for !queue.TryEnqueue(i) {
				runtime.Gosched()
			}
		}
	}, func() {
		for range Burst {
			for _, ok := queue.TryDequeue(); !ok; _, ok = queue.TryDequeue() {
				runtime.Gosched()
			}
		}
	}}
}
