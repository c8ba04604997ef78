package patience

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestWaitLastsExactlyAsLongAsItsLimit(t *testing.T) {
	for _, limit := range []time.Duration{0, time.Nanosecond, 10 * time.Millisecond, time.Minute} {
		synctest.Test(t, func(t *testing.T) {
			var timer Timer
			start := time.Now()
			for timer.Wait(limit) {
				assert.Equal(t, time.Since(start), timer.Waited())
			}
			assert.Equal(t, limit, time.Since(start))
		})
	}
}

func TestCallThatWasLongOffItsProcessorStillTakesItsTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var timer Timer
		for timer.Wait(time.Millisecond) {
			time.Sleep(time.Second)
		}
		assert.Equal(t, turns, timer.Turns())
	})
}
