// Package schemes lists the library's schemes, for the tests, examples and
// benchmarks that run on all of them.
package schemes

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/debra"
	"github.com/reclaim/reclaim/epoch"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/hazardera"
	"github.com/reclaim/reclaim/lfrc"
	"github.com/reclaim/reclaim/newepoch"
	"github.com/reclaim/reclaim/qsbr"
	"github.com/reclaim/reclaim/stampit"
)

// Named is a scheme in two settings.
type Named struct {
	Name string
	// Default has the default options.
	Default reclaim.Scheme
	// Eager has every threshold at 1, so that rare paths run often.
	Eager reclaim.Scheme
}

// All lists the eight schemes.
var All = []Named{
	{"stampit", stampit.New(), stampit.New(stampit.WithShareThreshold(1), stampit.WithSweepThreshold(1), stampit.WithoutLeases())},
	{"hazard", hazard.New(), hazard.New(hazard.WithScanThreshold(1))},
	{"epoch", epoch.New(), epoch.New(epoch.WithAdvanceInterval(1))},
	{"newepoch", newepoch.New(), newepoch.New(newepoch.WithAdvanceInterval(1))},
	{"qsbr", qsbr.New(), qsbr.New(qsbr.WithAdvanceInterval(1))},
	{"debra", debra.New(), debra.New(debra.WithCheckInterval(1))},
	{"lfrc", lfrc.New(), lfrc.New()},
	{"hazardera", hazardera.New(), hazardera.New(hazardera.WithScanThreshold(1))},
}
