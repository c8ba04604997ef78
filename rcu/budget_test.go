package rcu_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/rcu"
)

// The values only declare their weight. Time stands still in these tests, so all
// that is released is released by the budget, and nothing by the timer.
const (
	valueBytes = 10 << 20
	budget     = 64 << 20
	writes     = 300
	readers    = 3
)

// peakWhileReadersMove calls write while all readers are inside read, and moves
// one of them on after each call, or all of them. It returns the most bytes that
// were ever written and not released.
func peakWhileReadersMove(inTurn bool, read func(inside func()), write func(), released *journal) (peak int64) {
	move, inside := make([]chan bool, readers), make(chan struct{})
	for i := range move {
		move[i] = make(chan bool)
		go func() {
			for again := true; again; {
				read(func() {
					inside <- struct{}{}
					again = <-move[i]
				})
			}
			inside <- struct{}{}
		}()
		<-inside
	}
	for n := 1; n <= writes; n++ {
		write()
		peak = max(peak, int64(n-len(released.read()))*valueBytes)
		for i := range move {
			if !inTurn || i == n%readers {
				move[i] <- true
				<-inside
			}
		}
	}
	for i := range move {
		move[i] <- false
		<-inside
	}
	return peak
}

func cellPeak(d *reclaim.Domain, inTurn bool) int64 {
	var released journal
	c := rcu.NewCell(d, 0, released.add, rcu.WithWeight(func(int) int64 { return valueBytes }))
	read := func(inside func()) { c.Read(func(int) { inside() }) }
	return peakWhileReadersMove(inTurn, read, func() { c.Store(1) }, &released)
}

func TestLargeValuesStayWithinTheBudget(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		assert.LessOrEqual(t, cellPeak(d, false), int64(budget))
	}, reclaim.WithByteBudget(budget))
}

func TestLargeValuesStayNearTheBudgetBehindSlowReaders(t *testing.T) {
	// Each read now spans three writes, and the epoch family needs up to three
	// rounds of reads before it frees anything.
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		assert.LessOrEqual(t, cellPeak(d, true), int64(budget*3/2))
	}, reclaim.WithByteBudget(budget))
}

func TestWeightedCallsStayWithinTheBudget(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		var called journal
		g := rcu.NewGroup(d)
		peak := peakWhileReadersMove(false, g.Read, func() { g.DeferWeighted(valueBytes, called.adding(0)) }, &called)
		assert.LessOrEqual(t, peak, int64(budget))
	}, reclaim.WithByteBudget(budget))
}

func TestPassingTheBudgetNeverBlocks(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		const largestNode = 64
		c := rcu.NewCell[int64](d, 2*budget, nil, rcu.WithWeight(func(bytes int64) int64 { return bytes }))
		c.Read(func(int64) {
			c.Store(0)
			assert.InDelta(t, 2*budget, d.Stats().PendingBytes, largestNode)
		})
		drain(t, d)
		assert.Zero(t, d.Stats().PendingBytes)
	}, reclaim.WithByteBudget(budget))
}

func TestCallsBehindAStalledSectionCountAsPendingBytes(t *testing.T) {
	inBubble(t, func(t *testing.T, d *reclaim.Domain) {
		const calls = 10
		var called journal
		g := rcu.NewGroup(d)
		g.Read(func() {
			for range calls {
				g.DeferWeighted(valueBytes, called.adding(0))
			}
			idle()
			assert.EqualValues(t, calls, d.Stats().PendingBytes/valueBytes)
			assert.EqualValues(t, calls, d.Stats().Pending)
			assert.Empty(t, called.read())
		})
		drain(t, d)
		assert.Zero(t, d.Stats().PendingBytes)
		assert.Len(t, called.read(), calls)
	})
}
