// Package schemes lists the schemes under measurement.
package schemes

import (
	"fmt"
	"slices"
	"strings"

	"github.com/reclaim/reclaim/stampit"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// Named is a scheme in two settings. All timings use the default one.
type Named = schemes.Named

var all = schemes.All

// AsInThePaper returns the schemes with Stamp-it's leases off, so that each announcement
// goes through the Stamp Pool.
func AsInThePaper(list []Named) []Named {
	list = slices.Clone(list)
	if i := slices.Index(Names(list), "stampit"); i >= 0 {
		list[i].Default = stampit.New(stampit.WithoutLeases())
	}
	return list
}

// ByRegion reports whether a scheme protects whole regions, not single nodes.
func ByRegion(n Named) bool { return n.Default.NewPlan().Protection == reclaim.ByRegion }

// Select returns the schemes of a comma-separated list, or all for an empty one.
func Select(list string) ([]Named, error) {
	if list == "" {
		return slices.Clone(all), nil
	}
	var chosen []Named
	for name := range strings.SplitSeq(list, ",") {
		i := slices.Index(Names(all), name)
		if i < 0 {
			return nil, fmt.Errorf("no scheme %q: want some of %s", name, strings.Join(Names(all), ","))
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

// Names returns the names of some schemes.
func Names(list []Named) []string {
	names := make([]string, len(list))
	for i, n := range list {
		names[i] = n.Name
	}
	return names
}
