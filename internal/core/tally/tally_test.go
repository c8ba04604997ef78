package tally

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func sumOf(book *Book, counts *Counts, allocated uint64) Totals {
	totals := book.Sum()
	totals.AddFreed(counts)
	totals.AddRetired(counts, allocated)
	return totals
}

type figures struct{ live, retired, freed, pending, bytes int64 }

func figuresOf(t Totals) figures {
	return figures{t.Live(), t.Retired(), t.Freed(), t.Pending(), t.PendingBytes()}
}

func TestSumCountsAnOpenRunAsItWillBeCountedWhenItEnds(t *testing.T) {
	for _, start := range []uint64{0, math.MaxUint64 - 1} {
		var (
			book   Book
			counts Counts
		)
		counts.retired.Init(start)
		counts.tagged[1].Init(start)
		counts.freed[1].Init(start)
		counts.Add(TagOf(100, 0), false)
		run := TagOf(8, 1)
		counts.BeginRun(run)
		for range 3 {
			counts.Extend()
		}
		open := sumOf(&book, &counts, start+10)
		require.Equal(t, figures{6, int64(start) + 4, int64(start), 4, 124}, figuresOf(open))
		require.Equal(t, [2]int64{1, 3}, [2]int64{open.pendingIn(0), open.pendingIn(1)})
		counts.EndRun(run, 3)
		require.Equal(t, open, sumOf(&book, &counts, start+10))
	}
}

// Add tags its node before it counts it as retired, and a sum may come between.
func TestNodeThatIsOnlyTaggedCountsOnce(t *testing.T) {
	var counts Counts
	counts.BeginRun(TagOf(100, 1))
	counts.EndRun(TagOf(8, 0), 1)
	require.Equal(t, figures{0, 1, 0, 1, 8}, figuresOf(sumOf(new(Book), &counts, 1)))
}

func TestNodeFreedAtOnceIsNeverPending(t *testing.T) {
	var counts Counts
	counts.AddAtOnce()
	require.Equal(t, figures{2, 1, 1, 0, 0}, figuresOf(sumOf(new(Book), &counts, 3)))
	require.Zero(t, counts.Retired())
}

func TestBookKeepsTheCountsOfADepartedMember(t *testing.T) {
	var (
		book          Book
		gone, staying Counts
	)
	for range 3 {
		gone.Add(TagOf(8, 0), false)
	}
	book.Depart(&gone, 10)
	require.Equal(t, figures{7, 3, 0, 3, 24}, figuresOf(book.Sum()))
	book.Freed(&staying, 0, 2, 16)
	book.Abandon(7)
	require.Equal(t, figures{0, 3, 2, 1, 8}, figuresOf(sumOf(&book, &staying, 0)))
}

func TestBarrierWaitsForAnOpenRun(t *testing.T) {
	var (
		book    Book
		counts  Counts
		barrier Barrier
	)
	counts.BeginRun(TagOf(8, book.Generation()))
	counts.Extend()
	counts.Extend()
	require.EqualValues(t, 2, barrier.Left(&book, sumOf(&book, &counts, 2)))
}

func TestBarrierIgnoresLaterGarbage(t *testing.T) {
	var (
		book    Book
		counts  Counts
		barrier Barrier
	)
	left := func() int64 { return barrier.Left(&book, sumOf(&book, &counts, 0)) }
	early := TagOf(10, book.Generation())
	counts.Add(early, true)
	require.EqualValues(t, 1, left())
	counts.Add(TagOf(10, book.Generation()), true)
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
