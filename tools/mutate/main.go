// Mutate looks for holes in the tests. One at a time, it drops each condition of a compound
// test, each re-check, each guard, each retire and each fence of the library, swaps each two
// neighbouring accesses to shared words, and uses each guard in place of another. Each time it
// expects a test to fail. Run it from the root of the module, on Linux:
//
//	go run ./tools/mutate [flags] [packages]
//
// It fails if a mutant survives that no file in harmless/ explains, and if one of those names
// a mutant that is killed or gone. To run all tests on a mutant that none kills takes minutes,
// so one that has a record gets only the likeliest, for the time of -doubt.
//
// All mutants go into one build for each tag, through an overlay, so the source never
// changes. A first run of each test notes the mutants that would make a difference to it,
// and only those tests are run on a mutant. A result is kept until the mutant's function
// or the test's file changes. Other changes can outdate it too, and -fresh is for those.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"
)

// targets are the packages to mutate.
var targets = strings.Fields(`. internal/core/handshake internal/core/member internal/core/alloc internal/memory/slab internal/core/retire
	internal/core/tally internal/core/stall internal/core/maintain internal/core/garbage
	stampit hazard hazardera epoch newepoch qsbr debra lfrc internal/scheme/epochs
	rcu lockfree bytecache internal/container/hashtable internal/container/btree`)

// The build tags.
const explorer, checked = "reclaimsim", "reclaimcheck"

// suites returns those of the targets and of the packages that test them all, the untagged first.
func suites() (all []suite) {
	for _, dir := range slices.Concat(targets, []string{"tests/contract", "tests/explored", "reclaimtest"}) {
		all = append(all, suite{dir, ""}, suite{dir, explorer})
	}
	return append(all, suite{"tests/contract", checked})
}

var (
	match     = flag.String("run", "", "try only the mutants whose names match this `regexp`")
	only      = flag.String("tests", "", "run only the tests whose package and name match this `regexp`; no mutant then counts as a survivor")
	list      = flag.Bool("list", false, "print the mutants, and try none")
	verbose   = flag.Bool("v", false, "print the test that kills each mutant")
	fresh     = flag.Bool("fresh", false, "use no result of an earlier run")
	patience  = flag.Duration("patience", math.MaxInt64, "leave a mutant to a later run after so much processor time")
	doubt     = flag.Duration("doubt", 3*time.Second, "trust a record in harmless/ after so much processor time")
	workers   = flag.Int("p", runtime.GOMAXPROCS(0), "how many mutants to try at once")
	prefix    = flag.String("exec", "", "a `command` to put before each build and test, such as nice")
	cacheFile = flag.String("cache", "", "the `file` of results (default: in the user's cache directory)")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	records, err := readRecords(recordsDir)
	if err != nil {
		return fmt.Errorf("%w (run this from the root of the module)", err)
	}
	l, err := load(".", targets)
	if err != nil {
		return err
	}
	chosen, err := choose(l.mutations)
	if err != nil {
		return err
	}
	if *list {
		for _, m := range chosen {
			fmt.Printf("%s (line %d)\n", m.name, m.line)
		}
		return nil
	}
	if runtime.GOOS != "linux" || *workers < 1 {
		return errors.New("mutate needs Linux, to limit a mutant's time and memory, and a -p of at least 1")
	}
	if *cacheFile == "" {
		dir, err := os.UserCacheDir()
		if err != nil {
			return err
		}
		*cacheFile = filepath.Join(dir, "reclaim-mutate", "results.json")
	}
	scratch, err := os.MkdirTemp("", "mutate")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	b, c := &bench{library: l, scratch: scratch, prefix: strings.Fields(*prefix)}, readCache(*cacheFile)
	c.forgetOutdated(l, *fresh)
	if err := b.writeOverlay(); err != nil {
		return err
	}
	tests, err := prepare(b, c)
	if err != nil {
		return err
	}
	r := newReport(os.Stdout, records, *verbose)
	if err := tryAll(b, c, chosen, tests, r); err != nil {
		return err
	}
	return r.end(l.mutations)
}

// choose returns the mutants that the command line asks for.
func choose(all []mutation) (chosen []mutation, err error) {
	names, err := regexp.Compile(*match)
	if err != nil {
		return nil, err
	}
	var dirs []string
	for _, arg := range flag.Args() {
		if dirs = append(dirs, path.Clean(arg)); !slices.Contains(targets, path.Clean(arg)) {
			return nil, fmt.Errorf("%s is not among the packages to mutate: %s", arg, strings.Join(targets, " "))
		}
	}
	for _, m := range all {
		if names.MatchString(m.name) && (dirs == nil || slices.Contains(dirs, path.Dir(m.file))) {
			chosen = append(chosen, m)
		}
	}
	if chosen == nil {
		return nil, errors.New("no mutant matches")
	}
	return chosen, nil
}

// tryAll writes the cache as it goes, so a run that is interrupted loses little.
func tryAll(b *bench, c *cache, mutations []mutation, tests []*test, report *report) (failure error) {
	var (
		mu      sync.Mutex // for all but a trial
		group   sync.WaitGroup
		written = time.Now()
	)
	for range *workers {
		group.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for len(mutations) > 0 && failure == nil {
				m := mutations[0]
				mutations = mutations[1:]
				r, reaching := *c.Results[m.name], likeliestFirst(m, tests, c.Results)
				mu.Unlock()
				limit, recorded := *patience, report.records[m.name]
				if recorded {
					limit = *doubt
				}
				fate, err := b.try(m, &r, reaching, limit)
				if fate == undecided && recorded {
					fate = survived
				} else if fate == survived && *only != "" && !recorded {
					fate = undecided
				}
				mu.Lock()
				if c.Results[m.name] = &r; err == nil {
					report.add(m, fate, r.Killer, len(reaching))
				}
				if failure = errors.Join(failure, err); time.Since(written) > 5*time.Second {
					failure, written = errors.Join(failure, c.write(*cacheFile)), time.Now()
				}
			}
		})
	}
	group.Wait()
	return errors.Join(failure, c.write(*cacheFile))
}
