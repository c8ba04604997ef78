// Package reclaimtest tests reclamation schemes and lock-free structures.
//
// [TestScheme] checks any [reclaim.Scheme] against the library's contract, in one
// call.
//
// [Explore], under the build tag reclaimsim, runs a test's real code under every
// schedule up to a bound, or under many random ones. It finds use after free, double
// free, leaks and livelock, and prints a schedule that repeats the failure.
// [github.com/reclaim/reclaim/reclaimtest/eager.Explore] does so under a set of
// schemes, and is the call for testing a structure.
package reclaimtest
