//go:build reclaimsim

// Package partsim explores one part of the core with no domain around it. Those parts cannot
// use package simtest, which imports them.
package partsim

import (
	"testing"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// Explore fails the test unless body passes under every schedule that config asks for.
func Explore(t *testing.T, config sim.Config, body func()) {
	t.Helper()
	if result, err := sim.Explore(config, body); err != nil || result.Failure != nil {
		t.Fatalf("error: %v; failure: %+v", err, result.Failure)
	}
}
