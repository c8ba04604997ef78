package lockfree

import (
	"context"
	"errors"

	"github.com/reclaim/reclaim/internal/base/backoff"
)

// A consumer counts itself among the sleepers, then looks at the queue, and then sleeps. A producer
// adds its value, and then looks at the count. If the consumer's count comes first, the producer
// rings. If the value does, the consumer finds it.
//
// Several rings can wake one consumer alone, and so can one ring for a batch or for closing. So a
// sleeper that leaves, for whatever reason, rings again unless there is nothing left to wake for.

// DequeueWait is like Dequeue, but waits for a value. It returns [ErrSendClosed] once CloseSend has
// been called and all values are taken. If ctx is done, before the call or while it waits, it takes
// nothing and returns ctx.Err(). After a short spin it sleeps, and holds no handle meanwhile.
func (q *SegQueue[T]) DequeueWait(ctx context.Context) (value T, err error) {
	if q.mustBeOpen(); ctx == nil {
		panic("lockfree: DequeueWait was given a nil context")
	}
	var ok bool
	if ctx.Err() == nil {
		value, ok = q.Dequeue()
	}
	if !ok {
		err = q.await(ctx, &value)
	}
	return
}

// look is one try of DequeueWait.
func (q *SegQueue[T]) look(ctx context.Context, value *T) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return q.dequeuePlain(&batch[T]{one: value})
}

func (q *SegQueue[T]) await(ctx context.Context, value *T) error {
	// A producer that is running gets ahead meanwhile, at much less cost than that of a wake-up.
	new(backoff.Spinner).WaitAs(q.backoff)
	if err := q.look(ctx, value); !errors.Is(err, errEmpty) {
		return err
	}
	q.sleepers.Add(1)
	passOn := true // even after a panic
	defer func() {
		if q.sleepers.Add(^uint64(0)); passOn {
			q.wakeOne()
		}
	}()
	for {
		if err := q.look(ctx, value); !errors.Is(err, errEmpty) {
			passOn = err != nil || q.mayWakeMore()
			return err
		}
		if !q.bell.Sleep(ctx.Done()) {
			passOn = false // the queue was empty after the last ring that this call has used up
			return ctx.Err()
		}
	}
}

// mayWakeMore is for a sleeper that has got its value. It reports whether there is another, and
// something for that one to find.
func (q *SegQueue[T]) mayWakeMore() bool {
	if q.sleepers.Load() == 1 {
		return false // whoever comes later looks at the queue before it sleeps
	}
	h := q.domain.Handle()
	defer h.Release()
	n, closed := q.On(h).survey()
	return n > 0 || closed
}

func (q *SegQueue[T]) wakeOne() {
	if q.sleepers.Load() != 0 {
		q.bell.Ring()
	}
}
