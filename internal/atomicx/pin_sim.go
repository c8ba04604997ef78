//go:build reclaimsim

package atomicx

import "github.com/reclaim/reclaim/internal/base/sim"

// Processors returns how many processors the explorer models, and 0 outside a run.
func Processors() int { return sim.Processors() }

// Pin keeps the calling thread on one of those processors, and returns its index.
func Pin() int { return sim.Pin() }

// Unpin ends a Pin.
func Unpin() { sim.Unpin() }
