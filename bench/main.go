// Bench runs the experiments of the Stamp-it paper, and measures the library
// beside its peers. From this folder:
//
//	go run . -preset quick
//	go run . -run xenium -schemes stampit -workloads queue -duration 1s -cpuprofile cpu.prof
//	go run . -run instructions -schemes stampit,hazard
//
// It prints each target beside what it measured, and writes to the folder out:
// results.txt for benchstat, summary.md, and SVG plots. A missed target is no error.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/pprof"
	"strings"
)

type experiment struct {
	name string
	run  func(*suite) error
}

var experiments = []experiment{
	{"plain", (*suite).plain},
	{"portable", (*suite).portable},
	{"reads", (*suite).reads},
	{"batches", (*suite).batches},
	{"latency", (*suite).latency},
	{"channel", (*suite).againstChannel},
	{"xenium", (*suite).againstXenium},
	{"arrays", (*suite).arraysAgainstXenium},
	{"service", (*suite).service},
	{"cache", (*suite).cache},
	{"traces", (*suite).traces},
	{"shift", (*suite).shift},
	{"density", (*suite).density},
	{"idle", (*suite).idleHandles},
	{"cell", (*suite).cell},
	{"unreclaimed", (*suite).unreclaimed},
	{"growth", (*suite).growth},
	{"ordered", (*suite).ordered},
	{"threads", (*suite).threads},
	{"stalled", (*suite).stalled},
	{"instructions", (*suite).instructions},
	{"simulation", (*suite).simulation},
	{"transfers", (*suite).transfers},
}

func experimentNames() string {
	var names []string
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return strings.Join(names, ", ")
}

func main() {
	var err error
	if job := os.Getenv(serverVariable); job != "" {
		err = serverMain(job)
	} else if job := os.Getenv(cacheVariable); job != "" {
		err = cacheMain(job)
	} else {
		err = benchMain()
	}
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func benchMain() error {
	o, err := parseOptions(os.Args[1:], os.Stderr)
	if err != nil {
		return err
	}
	s := &suite{options: o}
	s.describeRun()
	// A folder that cannot be written should fail the run now, not after hours.
	if err := s.report.Save(s.out); err != nil {
		return err
	}
	if err := profiled(o.cpuProfile, s.runAll); err != nil {
		return err
	}
	fmt.Printf("\n%sResults, summary and plots are in %s.\n", s.report.Targets(), s.out)
	return nil
}

// profiled calls f, under the CPU profiler unless path is empty.
func profiled(path string, f func() error) (err error) {
	if path == "" {
		return f()
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := pprof.StartCPUProfile(file); err != nil {
		return err
	}
	defer pprof.StopCPUProfile()
	return f()
}

func (s *suite) describeRun() {
	s.report.Setting("goos", runtime.GOOS)
	s.report.Setting("goarch", runtime.GOARCH)
	if model := procField("/proc/cpuinfo", "model name"); model != "" {
		s.report.Setting("cpu", model)
	}
	s.report.Setting("gomaxprocs", fmt.Sprint(runtime.GOMAXPROCS(0)))
	s.report.Setting("go", runtime.Version())
	s.report.Setting("preset", fmt.Sprintf("%s, %d x %v", s.presetName, s.rounds, s.duration))
}

// procField returns a value from one of Linux's files of "key: value", or "".
func procField(path, key string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		return ""
	}
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
