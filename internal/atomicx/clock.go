package atomicx

import (
	"time"

	"github.com/reclaim/reclaim/internal/base/sim"
)

var origin = time.Now()

// Now reads a clock of which only differences have a meaning. Under the explorer,
// where a run must repeat exactly, it stands still.
func Now() time.Duration {
	if sim.Enabled && sim.Active() {
		return 0
	}
	return time.Since(origin)
}
