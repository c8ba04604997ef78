// Package testenv sizes tests to the build that they run in, and counts their allocations.
package testenv

import (
	"testing"

	"github.com/reclaim/reclaim/internal/atomicx"
)

// Scale returns n, or a fraction of it under -short, -race and the checked build.
func Scale(n int) int {
	switch {
	case testing.Short():
		n /= 20
	case atomicx.Race || Checked:
		n /= 8
	}
	return max(n, 1)
}
