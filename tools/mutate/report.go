package main

import (
	"errors"
	"io"
	"log"
	"maps"
	"path"
	"slices"
)

// harmless is the fate of a survivor that has a record.
const harmless = "harmless"

// A report sets the fates of the mutants against the records.
type report struct {
	out     *log.Logger
	records map[string]bool
	verbose bool
	counts  map[string]map[string]int // by package and fate
	failed  bool
}

func newReport(out io.Writer, records map[string]bool, verbose bool) *report {
	return &report{out: log.New(out, "", 0), records: records, verbose: verbose, counts: map[string]map[string]int{}}
}

func (r *report) problem(format string, args ...any) {
	r.failed = true
	r.out.Printf(format, args...)
}

func (r *report) add(m mutation, fate, killer string, tests int) {
	switch {
	case fate == survived && r.records[m.name]:
		fate = harmless
	case fate == survived:
		r.problem("SURVIVED  %s\n\tline %d, reached by %d tests", m.name, m.line, tests)
	case fate == undecided:
		r.problem("UNDECIDED %s\n\tline %d, reached by %d tests", m.name, m.line, tests)
	case r.records[m.name]:
		r.problem("STALE     %s\n\tis recorded as harmless, and killed by %s", m.name, killer)
	case r.verbose:
		r.out.Printf("killed    %s\n\tby %s", m.name, killer)
	}
	for _, row := range []string{path.Dir(m.file), "total"} {
		if r.counts[row] == nil {
			r.counts[row] = map[string]int{}
		}
		r.counts[row][fate]++
	}
}

// end prints the counts, and fails if there was any problem.
func (r *report) end(all []mutation) error {
	for _, name := range orphans(r.records, all) {
		r.problem("STALE     %s\n\tis recorded as harmless, and there is no such mutant", name)
	}
	const row = "%-20s %9v %9v %9v %9v %9v"
	r.out.Printf(row, "package", "mutants", killed, harmless, survived, undecided)
	for _, dir := range slices.Sorted(maps.Keys(r.counts)) {
		n := r.counts[dir]
		r.out.Printf(row, dir, n[killed]+n[harmless]+n[survived]+n[undecided], n[killed], n[harmless], n[survived], n[undecided])
	}
	if r.failed {
		return errors.New("kill each survivor with a test, delete its code, or explain it in " + recordsDir)
	}
	return nil
}

// orphans returns the records that name no mutant.
func orphans(records map[string]bool, all []mutation) []string {
	left := maps.Clone(records)
	for _, m := range all {
		delete(left, m.name)
	}
	return slices.Sorted(maps.Keys(left))
}
