package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// options is the command line: a preset with its overrides, and what to run.
type options struct {
	preset
	presetName      string
	experiments     []experiment
	schemes         []schemes.Named
	micros          []workload.Micro
	hashMap         bool
	out, cpuProfile string
	traceFolder     string
}

func parseOptions(args []string, usage io.Writer) (o options, err error) {
	var override preset
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(usage)
	flags.StringVar(&o.presetName, "preset", "quick", "smoke (seconds; the figures mean nothing), quick (under 20 minutes) or full (the paper's; days)")
	run := flags.String("run", "", "run the experiments that match this `regexp`: "+experimentNames())
	schemeList := flags.String("schemes", "", "comma-separated `names` of schemes (default all)")
	workloads := flags.String("workloads", "", "`regexp` for the workloads of threads and xenium: queue, list20, list80, search100, hashmap")
	flags.Func("goroutines", "comma-separated `counts` for threads and xenium", func(list string) (err error) {
		override.goroutines, err = parseCounts(list)
		return err
	})
	flags.DurationVar(&override.duration, "duration", 0, "duration of one timing")
	flags.DurationVar(&override.trial, "trial", 0, "duration of one trial in unreclaimed")
	flags.DurationVar(&override.serve, "serve", 0, "least duration of one run in service")
	flags.IntVar(&override.rounds, "rounds", 0, "rounds of every timing")
	flags.Uint64Var(&override.entries, "entries", 0, "size of the map in service, and the largest in growth")
	flags.IntVar(&override.simulatedOperations, "operations", 0, "operations in one simulation")
	flags.StringVar(&o.traceFolder, "traces", "", "`folder` of cache traces: files NAME.txt or NAME.txt.gz, with one key on each line")
	flags.StringVar(&o.out, "out", "out", "`folder` for results.txt, summary.md and the plots")
	flags.StringVar(&o.cpuProfile, "cpuprofile", "", "write a CPU profile to `file`, and for service and cache to file.CONTENDER")
	if err := flags.Parse(args); err != nil {
		return o, err
	}
	if flags.NArg() > 0 {
		return o, fmt.Errorf("unexpected argument %q", flags.Arg(0))
	}
	var known bool
	if o.preset, known = presets[o.presetName]; !known {
		return o, fmt.Errorf("no preset %q: want smoke, quick or full", o.presetName)
	}
	o.schemes, err = schemes.Select(*schemeList)
	return o, errors.Join(err, o.apply(override), o.selectExperiments(*run), o.selectWorkloads(*workloads))
}

func parseCounts(list string) ([]int, error) {
	var parsed []int
	for field := range strings.SplitSeq(list, ",") {
		n, err := strconv.Atoi(field)
		if err != nil || n < 1 {
			return nil, fmt.Errorf("%q is not a count of at least 1", field)
		}
		parsed = append(parsed, n)
	}
	return counts(parsed...), nil
}

// apply takes over the fields of override that are set.
func (p *preset) apply(override preset) error {
	if min(override.duration, override.trial, override.serve) < 0 || min(override.rounds, override.simulatedOperations) < 0 {
		return errors.New("-duration, -trial, -serve, -rounds and -operations must be positive")
	}
	p.duration = cmp.Or(override.duration, p.duration)
	p.cacheTiming = cmp.Or(override.duration, p.cacheTiming)
	p.trial = cmp.Or(override.trial, p.trial)
	p.serve = cmp.Or(override.serve, p.serve)
	p.rounds = cmp.Or(override.rounds, p.rounds)
	p.cacheRounds = cmp.Or(override.rounds, p.cacheRounds)
	p.longRounds = cmp.Or(override.rounds, p.longRounds)
	p.entries = cmp.Or(override.entries, p.entries)
	p.simulatedOperations = cmp.Or(override.simulatedOperations, p.simulatedOperations)
	if override.goroutines != nil {
		p.goroutines, p.peerThreads = override.goroutines, override.goroutines
	}
	if p.entries < 100 || p.entries > 1<<31 {
		return errors.New("-entries must be from 100 to 2147483648")
	}
	return nil
}

func (o *options) selectExperiments(pattern string) error {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-run: %w", err)
	}
	o.experiments = slices.DeleteFunc(slices.Clone(experiments), func(e experiment) bool { return !wanted.MatchString(e.name) })
	if len(o.experiments) == 0 {
		return fmt.Errorf("-run %q matches none of %s", pattern, experimentNames())
	}
	return nil
}

func (o *options) selectWorkloads(pattern string) error {
	wanted, err := regexp.Compile(pattern)
	if err != nil {
		return fmt.Errorf("-workloads: %w", err)
	}
	o.micros = slices.DeleteFunc(slices.Clone(workload.Micros), func(m workload.Micro) bool { return !wanted.MatchString(m.Name) })
	if o.hashMap = wanted.MatchString("hashmap"); !o.hashMap && len(o.micros) == 0 {
		return fmt.Errorf("-workloads %q matches no workload", pattern)
	}
	return nil
}
