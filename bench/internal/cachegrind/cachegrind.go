// Package cachegrind counts the machine instructions of a Go program, with
// valgrind's tool of that name.
package cachegrind

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// ErrMissing is wrapped by the error of Find if valgrind is not installed.
var ErrMissing = errors.New("valgrind is missing; on Debian or Ubuntu, run: apt-get install valgrind")

// Counter is the installed valgrind.
type Counter struct{ path string }

// Find looks for valgrind in the PATH.
func Find() (Counter, error) {
	path, err := exec.LookPath("valgrind")
	if err != nil {
		return Counter{}, fmt.Errorf("%w (%w)", ErrMissing, err)
	}
	return Counter{path}, nil
}

// A Run is a program's run from start to exit.
type Run struct {
	// Instructions are those of all threads, outside the kernel.
	Instructions int64
	// Output is what the program printed, without the space around it.
	Output string
}

// Count runs a program. It fails if the program does.
func (c Counter) Count(program string, args ...string) (run Run, err error) {
	dir, err := os.MkdirTemp("", "cachegrind")
	if err != nil {
		return Run{}, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	path := filepath.Join(dir, "profile")
	cmd := exec.Command(c.path, "--quiet", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file="+path, program)
	cmd.Args = append(cmd.Args, args...)
	// The runtime's preemption signals come by the clock, and their handler would be counted.
	cmd.Env = append(os.Environ(), "GODEBUG=asyncpreemptoff=1")
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		return Run{}, fmt.Errorf("valgrind: %w: %s", err, bytes.TrimSpace(complaints.Bytes()))
	}
	profile, err := os.ReadFile(path)
	if err != nil {
		return Run{}, err
	}
	instructions, err := parse(string(profile))
	return Run{instructions, string(bytes.TrimSpace(output))}, err
}

// parse returns the instructions in a profile. Its line "events:" names the columns,
// of which Ir is the instructions, and its line "summary:" has their totals.
func parse(profile string) (int64, error) {
	var events, totals []string
	for line := range strings.Lines(profile) {
		switch key, values, _ := strings.Cut(line, ":"); key {
		case "events":
			events = strings.Fields(values)
		case "summary":
			totals = strings.Fields(values)
		}
	}
	column := slices.Index(events, "Ir")
	if column < 0 {
		return 0, errors.New("cachegrind's profile has no event Ir")
	}
	if len(totals) != len(events) {
		return 0, fmt.Errorf("cachegrind's profile has the totals %q for the events %q", totals, events)
	}
	instructions, err := strconv.ParseInt(totals[column], 10, 64)
	if err != nil || instructions < 1 {
		return 0, fmt.Errorf("cachegrind's total %q is not a count of at least 1", totals[column])
	}
	return instructions, nil
}
