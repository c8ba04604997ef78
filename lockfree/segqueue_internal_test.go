package lockfree

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

// The explorer would need three preemptions for this state. A consumer that has lost a race sleeps
// with the last ticket, and CloseSend sleeps between its two steps.
func TestNothingIsAcceptedOnceAConsumerHasSeenTheEnd(t *testing.T) {
	q := NewSegQueue[int](reclaim.NewDomain(stampit.New()))
	defer q.Close()
	s, last := q.tail.Load().GetOwned(), uint64(q.lengths.first-1)
	s.producers.Store(last)
	s.consumers.Store(last + 1)
	s.next.Store(reclaim.MarkedPtr[segment]{}.WithMark(sendClosed))

	_, err := q.DequeueWait(t.Context())
	require.ErrorIs(t, err, ErrSendClosed)
	require.ErrorIs(t, q.TryEnqueue(1), ErrSendClosed)
}
