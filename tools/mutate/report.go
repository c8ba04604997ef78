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
	out                 *log.Logger
	records             map[string]bool
	verbose             bool
	packages, operators tally
	failed              bool
}

func newReport(out io.Writer, records map[string]bool, verbose bool) *report {
	return &report{out: log.New(out, "", 0), records: records, verbose: verbose, packages: tally{}, operators: tally{}}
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
	r.packages.add(path.Dir(m.file), fate)
	r.operators.add(m.operator, fate)
}

// end prints the counts, and fails if there was any problem.
func (r *report) end(all []mutation) error {
	for _, name := range orphans(r.records, all) {
		r.problem("STALE     %s\n\tis recorded as harmless, and there is no such mutant", name)
	}
	r.packages.print(r.out, "package")
	r.operators.print(r.out, "operator")
	if r.failed {
		return errors.New("kill each survivor with a test, delete its code, or explain it in " + recordsDir)
	}
	return nil
}

// A tally counts mutants by row and fate.
type tally map[string]map[string]int

func (t tally) add(row, fate string) {
	if t[row] == nil {
		t[row] = map[string]int{}
	}
	t[row][fate]++
}

func (t tally) print(out *log.Logger, heading string) {
	const format = "%-30s %9v %9v %9v %9v %9v"
	line := func(row string, n map[string]int) {
		out.Printf(format, row, n[killed]+n[harmless]+n[survived]+n[undecided], n[killed], n[harmless], n[survived], n[undecided])
	}
	out.Printf("\n"+format, heading, "mutants", killed, harmless, survived, undecided)
	total := map[string]int{}
	for _, row := range slices.Sorted(maps.Keys(t)) {
		line(row, t[row])
		for fate, n := range t[row] {
			total[fate] += n
		}
	}
	line("total", total)
}

// orphans returns the records that name no mutant.
func orphans(records map[string]bool, all []mutation) []string {
	left := maps.Clone(records)
	for _, m := range all {
		delete(left, m.name)
	}
	return slices.Sorted(maps.Keys(left))
}
