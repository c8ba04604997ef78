// Package backoff waits after a lost compare-and-swap. That leaves the contended
// cache line with the winner, which gets through many operations in the time that
// passing it back and forth would take for one.
package backoff

import (
	"time"

	"github.com/reclaim/reclaim/internal/base/sim"
)

// The default waits are some 0.7 to 11 microseconds. The first one is about the 99th
// percentile of a contended call, so to double it costs more than it gains.
const (
	MinSpins = 1 << 11
	MaxSpins = 1 << 15
)

// A spin takes about a cycle. Spins are counted and not timed, since a reading of the
// clock takes long, and in a testing/synctest bubble would never change.
const spinsPerNanosecond = 3

// Policy says how long the first and the longest wait of an operation are.
type Policy struct{ first, longest int64 }

// Default is the policy of [Spinner.Wait].
var Default = Policy{MinSpins, MaxSpins}

// Between returns the policy whose waits take about so long. Both are cut to a second.
func Between(first, longest time.Duration) Policy {
	return Policy{spinsPerNanosecond * int64(min(first, time.Second)), spinsPerNanosecond * int64(min(longest, time.Second))}
}

// Spinner is the backoff of one operation. The zero value has not waited yet.
type Spinner struct {
	spins int64
	sum   int64 // so that the loop has an effect
}

// Wait is WaitAs with the default policy.
func (s *Spinner) Wait() { s.WaitAs(Default) }

// WaitAs spins for twice as long as the last time. It is no step of the explorer.
//
//go:noinline
func (s *Spinner) WaitAs(p Policy) {
	if sim.Enabled {
		return
	}
	s.spins = min(max(2*s.spins, p.first), p.longest)
	// Each round waits for the last one's multiplication and addition. So it takes four
	// cycles, where those of a plain loop vary threefold with the code's alignment.
	sum := s.spins
	for range s.spins / 4 {
		sum = sum*sum + 1
	}
	s.sum = sum
}
