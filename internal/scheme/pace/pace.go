// Package pace decides when hazard pointers and hazard eras scan.
package pace

import "github.com/reclaim/reclaim"

const (
	baseBatch = 100
	// fencedBatch spreads a heavy fence, which takes microseconds, thinly enough.
	fencedBatch = 4096
)

// Batch returns how many nodes a member retires before it scans. Unless it is
// fixed, that is more than 100 and twice all slots, so that a scan frees at least
// half of what it looks at.
func Batch(m *reclaim.Member, fixed int) int {
	if fixed > 0 {
		return fixed
	}
	batch := baseBatch + 2*m.TotalSlots() + 1
	if m.Asymmetric() {
		return max(batch, fencedBatch)
	}
	return batch
}

// Quota returns how many shared nodes a scan should look at after so many retires:
// more than it can add to them, so that they dwindle.
func Quota(retired int) int { return 2 * retired }
