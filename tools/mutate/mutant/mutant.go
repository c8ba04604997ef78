// Package mutant holds the switches that the tool mutate writes into a copy of the library.
// One build has all mutants, and the environment turns at most one on.
//
// A switch always evaluates the code that it replaces. So a run with no mutant on can note
// which ones would have made a difference.
package mutant

// The variables of the environment.
const (
	// EnvOn is the number of the mutant to turn on, from 1.
	EnvOn = "RECLAIM_MUTANT"
	// EnvReached names a file with a byte for each number, which is set to 1 if that mutant
	// would have made a difference.
	EnvReached = "RECLAIM_MUTANT_REACHED"
	// EnvSeconds is the most processor time that the process may use.
	EnvSeconds = "RECLAIM_MUTANT_SECONDS"
)

var (
	on      int
	reached []byte
)

// On reports whether a mutant is on, at a place where it makes a difference.
func On(id int) bool {
	if id < len(reached) && reached[id] == 0 {
		reached[id] = 1
	}
	return id == on
}

// Chosen is On for a switch that stands ahead of the place where it makes a difference.
func Chosen(id int) bool { return id == on }

// Note returns v, at the place of a mutant that Chosen switches.
func Note(id int, v bool) bool {
	On(id)
	return v
}

// Force returns v, or under the mutant forced.
func Force[T comparable](id int, v, forced T) T {
	if v != forced && On(id) {
		return forced
	}
	return v
}

// Acquire is g.Acquire, or under the mutant a plain load.
func Acquire[P any, L interface{ Load() P }, G interface{ Acquire(L) P }](id int, g G, link L) P {
	if On(id) {
		return link.Load()
	}
	return g.Acquire(link)
}

// AcquireIfEqual is g.AcquireIfEqual, or under the mutant a plain load.
func AcquireIfEqual[P comparable, L interface{ Load() P }, G interface{ AcquireIfEqual(L, P) bool }](id int, g G, link L, p P) bool {
	if On(id) {
		return link.Load() == p
	}
	return g.AcquireIfEqual(link, p)
}

// AcquireIfCheap is g.AcquireIfCheap, or under the mutant a plain load.
func AcquireIfCheap[P comparable, L interface{ Load() P }, G interface{ AcquireIfCheap(L, P) bool }](id int, g G, link L, p P) bool {
	if On(id) {
		return link.Load() == p
	}
	return g.AcquireIfCheap(link, p)
}
