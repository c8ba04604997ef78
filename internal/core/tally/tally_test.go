package tally

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBarrierIgnoresLaterGarbage(t *testing.T) {
	var (
		book    Book
		counts  Counts
		barrier Barrier
	)
	left := func() int64 {
		totals := Totals{generation: book.Generation()}
		totals.addFreed(&counts)
		totals.addRest(&counts)
		return barrier.Left(&book, totals)
	}
	early := TagOf(10, book.Generation())
	counts.Retired(early, true)
	require.EqualValues(t, 1, left())
	counts.Retired(TagOf(10, book.Generation()), true)
	require.EqualValues(t, 1, left())
	book.Freed(&counts, early.Generation(), 1, early.Weight())
	require.Zero(t, left())
}

func TestBudgetIsDueFromHalfInSixteenths(t *testing.T) {
	b := Budget{Limit: 160}
	var due []int
	for spent := 5; spent <= 110; spent += 5 {
		if b.Spend(5); b.Due() {
			due = append(due, spent)
		}
	}
	require.Equal(t, []int{80, 90, 100, 110}, due)
}

// A generation that takes new garbage may never run dry.
func TestBarrierSwitchesOnlyFromAGenerationItAwaitsToAnEmptyOne(t *testing.T) {
	for _, c := range []struct {
		pending  [2]uint64
		switches uint64
	}{{[2]uint64{1, 0}, 1}, {[2]uint64{1, 1}, 0}, {[2]uint64{0, 0}, 0}} {
		var book Book
		new(Barrier).Left(&book, Totals{retired: c.pending})
		require.Equal(t, c.switches, book.Generation(), "%+v", c)
	}
}
