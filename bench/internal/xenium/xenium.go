// Package xenium builds and runs a small driver for xenium, the C++ library of
// the paper's first author.
package xenium

import (
	"bytes"
	"crypto/sha256"
	_ "embed" // for the driver's source
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/reclaim/reclaim/bench/internal/workload"
	"github.com/reclaim/reclaim/internal/base/backoff"
)

//go:embed driver/driver.cpp
var source string

// ErrMissing is wrapped by the error of Build if a tool or library is not installed.
var ErrMissing = errors.New("xenium, jemalloc or g++ is missing; on Debian or Ubuntu, run: apt-get install g++ libxenium-dev libjemalloc-dev")

var flags = []string{
	"-std=c++17", "-O3", "-march=native", "-DNDEBUG", "-pthread", "-fno-plt",
	// All schemes share one file, and none should lose inlining to the others.
	"--param=inline-unit-growth=1000",
	fmt.Sprint("-DBATCH=", workload.Batch),
	fmt.Sprint("-DCLOCK_EVERY=", workload.ClockEvery),
	fmt.Sprint("-DWARM_UP_SHARE=", workload.WarmUpShare),
	fmt.Sprint("-DROLLS=", workload.Rolls),
	"-x", "c++", "-",
}

// Driver is the compiled driver.
type Driver struct{ path string }

// Build compiles the driver into the user's cache folder, unless it is there.
func Build() (Driver, error) {
	// The preprocessed source changes with the driver and the headers, and the
	// macros in it with the compiler and the processor.
	expanded, err := compile("-E", "-dD")
	if err != nil {
		return Driver{}, fmt.Errorf("%w (%w)", ErrMissing, err)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	hash := sha256.Sum256(fmt.Append(expanded, flags))
	d := Driver{filepath.Join(cache, "reclaim-bench", fmt.Sprintf("xenium-%x", hash[:8]))}
	if _, err := os.Stat(d.path); err == nil {
		return d, nil
	}
	if err := os.MkdirAll(filepath.Dir(d.path), 0o755); err != nil {
		return Driver{}, err
	}
	partial := fmt.Sprint(d.path, ".", os.Getpid())
	if _, err := compile("-o", partial, "-ljemalloc"); err != nil {
		return Driver{}, err
	}
	return d, os.Rename(partial, d.path)
}

func compile(extra ...string) ([]byte, error) {
	cmd := exec.Command("g++", flags...)
	cmd.Args = append(cmd.Args, extra...)
	cmd.Stdin = strings.NewReader(source)
	return output(cmd)
}

func output(cmd *exec.Cmd) ([]byte, error) {
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w: %s", cmd.Args[0], err, bytes.TrimSpace(complaints.Bytes()))
	}
	return out, nil
}

// Time is [workload.Time] for m on xenium's counterpart of a scheme, with our backoff
// or with none, which is xenium's default.
func (d Driver) Time(m workload.Micro, scheme string, backsOff bool, threads int, duration time.Duration) (workload.Timing, error) {
	var minSpins, maxSpins int
	if backsOff {
		minSpins, maxSpins = backoff.MinSpins, backoff.MaxSpins
	}
	keys, add, remove := m.Mix()
	job := fmt.Sprintln(scheme, m.Container, m.Elements, keys, add, remove, threads, duration.Nanoseconds(), minSpins, maxSpins)
	t := workload.Timing{Goroutines: threads}
	out, err := output(exec.Command(d.path, strings.Fields(job)...))
	if err == nil {
		_, err = fmt.Sscan(string(out), &t.Operations, &t.Elapsed)
	}
	return t, err
}
