package stall

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestStallIsForgottenAfterEnoughSweepsAndIfItIsOldEnoughTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log Log
		old, young := Blame{Suspect: &Suspect{Handle: 1}}, Blame{Suspect: &Suspect{Handle: 2}}
		log.Note([]Blame{old}, time.Now())
		time.Sleep(Interval)
		log.Note([]Blame{old, young}, time.Now())
		for range forgetAfter {
			log.Note(nil, time.Now())
		}
		require.Len(t, log.holds, 2)
		log.Note(nil, time.Now())
		require.Len(t, log.holds, 1)
		require.Contains(t, log.holds, old)
		time.Sleep((forgetAfter + 1) * Interval)
		log.Note(nil, time.Now())
		require.Empty(t, log.holds)
	})
}

// The log is a map, so each order of its stalls gets its chance.
func TestLongestStallIsTheOldestAndThenThatOfTheLowestHandle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var blamed []Blame
		for _, handle := range []int{4, 3, 5, 1, 2} {
			blamed = append(blamed, Blame{Suspect: &Suspect{Handle: handle}})
		}
		var log Log
		log.Note(blamed[:3], time.Now())
		time.Sleep(Interval)
		log.Note(blamed, time.Now())
		for range 200 {
			require.Equal(t, Report{Duration: Interval, Handle: 3}, log.Longest(false))
		}
	})
}
