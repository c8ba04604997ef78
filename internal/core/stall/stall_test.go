package stall

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestStallKeepsItsAgeAcrossAMissAndIsReportedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log Log
		suspect := &Suspect{Handle: 7}
		sweep := func(blamed ...Blame) {
			time.Sleep(Interval)
			log.Note(blamed, time.Now())
		}
		sweep(Blame{suspect, 1})
		sweep()
		require.Zero(t, log.Longest(false))
		require.Equal(t, 7, log.Longest(true).Handle)
		sweep(Blame{suspect, 1})
		require.Equal(t, map[int]Report{7: {Duration: 2 * Interval, Handle: 7}}, log.Unreported(Interval))
		require.Empty(t, log.Unreported(Interval))
		sweep(Blame{suspect, 2})
		require.Zero(t, log.Longest(false).Duration, "another token is another stall")
	})
}
