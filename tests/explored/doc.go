// Package explored has no code. Its tests, under the build tag reclaimsim, run the
// library through the schedule explorer.
package explored
