package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/reclaim/reclaim/tools/mutate/mutant"
)

// A suite is the tests of one package under one build tag.
type suite struct{ Dir, Tag string }

// A test is a test, an example or a subtest, with what it does when no mutant is on.
type test struct {
	suite
	Name      string
	Source    string        // a digest of the file that declares it
	CPU, Wall time.Duration // that it takes
	Reaches   []int         // the mutants that would make a difference to it
}

func (t *test) String() string { return strings.TrimSpace(t.Dir + " " + t.Name + " " + t.Tag) }

// version changes with the test's source.
func (t *test) version() string { return digest(t.String() + t.Source) }

// A test that takes longer than this is split into its subtests.
const splitFrom = 100 * time.Millisecond

// A bench builds and runs tests on the mutated library.
type bench struct {
	*library
	scratch string
	prefix  []string // of each command
	builds  sync.Map // from a suite to a func() error that builds it once
}

func (b *bench) command(args ...string) *exec.Cmd {
	args = append(b.prefix[:len(b.prefix):len(b.prefix)], args...)
	return exec.Command(args[0], args[1:]...)
}

func (b *bench) overlay() string { return filepath.Join(b.scratch, "overlay.json") }

func (b *bench) binary(s suite) string { return filepath.Join(b.scratch, digest(s.Dir+s.Tag)+".test") }

func (b *bench) writeOverlay() error {
	replace := map[string]string{}
	for file, source := range b.files {
		replace[file] = filepath.Join(b.scratch, digest(file)+".go")
		if err := os.WriteFile(replace[file], []byte(source), 0o600); err != nil {
			return err
		}
	}
	description, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	return errors.Join(err, os.WriteFile(b.overlay(), description, 0o600))
}

var declared = regexp.MustCompile(`(?m)^func ((?:Test|Example)\w*)\((?:t \*testing\.T)?\)`)

// testsOf lists the tests of a suite, from its source.
func testsOf(s suite) (tests []*test, err error) {
	files, err := exec.Command("go", "list", "-e", "-tags", s.Tag, "-f", `{{join .TestGoFiles " "}} {{join .XTestGoFiles " "}}`, "./"+s.Dir).Output()
	if err != nil {
		return nil, fmt.Errorf("listing %s: %w", s.Dir, err)
	}
	for file := range strings.FieldsSeq(string(files)) {
		source, err := os.ReadFile(filepath.Join(s.Dir, file))
		if err != nil {
			return nil, err
		}
		for _, match := range declared.FindAllSubmatch(source, -1) {
			tests = append(tests, &test{suite: s, Name: string(match[1]), Source: digest(string(source))})
		}
	}
	return tests, nil
}

func (b *bench) build(s suite) error {
	output, err := b.command("go", "test", "-c", "-o", b.binary(s), "-overlay", b.overlay(), "-tags", s.Tag,
		"-vet", "off", "-ldflags", "-s -w", "./"+s.Dir).CombinedOutput()
	if err != nil {
		return fmt.Errorf("building %s: %w\n%s", s.Dir, err, output)
	}
	return nil
}

// An outcome is that of one process.
type outcome struct {
	passed bool
	output string
	cpu    time.Duration
}

// run runs tests of one suite up to the first failure. The process watches its own time,
// so that a wait in the prefix of the command does not count.
func (b *bench) run(tests []*test, cpu, wall time.Duration, env string) (outcome, error) {
	s := tests[0].suite
	build, _ := b.builds.LoadOrStore(s, sync.OnceValue(func() error { return b.build(s) }))
	if err := build.(func() error)(); err != nil {
		return outcome{}, err
	}
	var patterns []string
	for _, t := range tests {
		patterns = append(patterns, "^"+strings.ReplaceAll(regexp.QuoteMeta(t.Name), "/", "$/^")+"$")
	}
	cmd := b.command(b.binary(s), "-test.short", "-test.v", "-test.failfast",
		"-test.timeout", wall.String(), "-test.run", strings.Join(patterns, "|"))
	cmd.Dir = s.Dir
	cmd.Env = append(os.Environ(), env, fmt.Sprintf("%s=%d", mutant.EnvSeconds, cpu/time.Second+1))
	output, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		return outcome{}, err
	}
	return outcome{err == nil, string(output), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}, nil
}

var passed = regexp.MustCompile(`(?m)^ *--- PASS: (\S+) \((\S+)\)`)

// measure runs a test with no mutant on. It returns the test, or its parts.
func (b *bench) measure(t *test) ([]*test, error) {
	file := filepath.Join(b.scratch, digest(t.String())+".reached")
	if err := os.WriteFile(file, make([]byte, len(b.mutations)+1), 0o600); err != nil {
		return nil, err
	}
	o, err := b.run([]*test{t}, time.Minute, 2*time.Minute, mutant.EnvReached+"="+file)
	if err != nil {
		return nil, err
	}
	if !o.passed {
		log.Printf("left out, as it fails with no mutant on: %v\n%.2000s", t, o.output)
		return nil, nil
	}
	var parts []*test
	for _, match := range passed.FindAllStringSubmatch(o.output, -1) {
		if name := match[1]; name == t.Name {
			t.Wall, _ = time.ParseDuration(match[2])
		} else if o.cpu > splitFrom && !strings.Contains(t.Name, "/") && strings.Count(name, "/") == 1 {
			part, err := b.measure(&test{suite: t.suite, Name: name, Source: t.Source})
			if err != nil {
				return nil, err
			}
			parts = append(parts, part...)
		}
	}
	if len(parts) > 0 {
		return parts, nil
	}
	reached, err := os.ReadFile(file)
	for id, mark := range reached {
		if mark != 0 {
			t.Reaches = append(t.Reaches, id)
		}
	}
	t.CPU = o.cpu
	return []*test{t}, err
}
