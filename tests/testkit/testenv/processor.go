package testenv

import (
	"runtime"
	"testing"
)

// OneProcessor runs the rest of a test with GOMAXPROCS at 1. Each processor keeps a member of
// its own, so without it a goroutine that moves between two borrows adds a member to its domain.
func OneProcessor(t *testing.T) {
	before := runtime.GOMAXPROCS(1)
	t.Cleanup(func() { runtime.GOMAXPROCS(before) })
}
