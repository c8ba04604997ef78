// Faults checks that the tests can find bugs. It applies each seeded fault to the
// library through a build overlay, so that the source never changes, and expects the
// fault's tests to fail. Run it from the root of the module:
//
//	go run ./tools/faults [-v] [regexp]
package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// A fault replaces the one place in a file where old stands.
type fault struct {
	name     string
	file     string
	old, new string
	tests    tests
}

type tests struct{ pkg, run string }

const module = "github.com/reclaim/reclaim"

// slowToCompile are the explorations of containers. Each group may use those before it.
var slowToCompile = [][]string{{"rcu_test.go"}, {"rivals_test.go"}, {"containers_test.go", "map_test.go"}, {"arrays_test.go"}, {"ordered_test.go"}, {"cache_test.go"}}

var testName = regexp.MustCompile(`(?m)^func (Test\w+)`)

// needless returns those of slowToCompile that the tests can do without.
func (t tests) needless() (files []string) {
	top, _, _ := strings.Cut(t.run, "/")
	wanted := regexp.MustCompile(top)
	for _, group := range slices.Backward(slowToCompile) {
		for _, name := range group {
			source, err := os.ReadFile(filepath.Join(t.pkg, name))
			if err != nil || slices.ContainsFunc(testName.FindAllSubmatch(source, -1), func(m [][]byte) bool { return wanted.Match(m[1]) }) {
				return files
			}
		}
		for _, name := range group {
			files = append(files, filepath.Join(t.pkg, name))
		}
	}
	return files
}

func main() {
	log.SetFlags(0)
	verbose := flag.Bool("v", false, "print each failure in full")
	flag.Parse()
	selected, err := regexp.Compile(flag.Arg(0))
	if err != nil {
		log.Fatal(err)
	}
	caught, survived := 0, 0
	for _, f := range faults {
		if !selected.MatchString(f.name) {
			continue
		}
		output, err := f.try()
		if *verbose {
			fmt.Println(output)
		}
		if err != nil {
			survived++
			fmt.Printf("SURVIVED  %s: %v\n", f.name, err)
			continue
		}
		caught++
		fmt.Printf("caught    %-52s %s\n", f.name, cause.FindString(output))
	}
	fmt.Printf("%d faults caught, %d survived\n", caught, survived)
	if survived > 0 || caught == 0 {
		os.Exit(1)
	}
}

var cause = regexp.MustCompile(`thread \d+: .{0,70}`)

// apply returns the faulty source.
func (f fault) apply(root string) (string, error) {
	source, err := os.ReadFile(filepath.Join(root, f.file))
	if err != nil {
		return "", err
	}
	if n := bytes.Count(source, []byte(f.old)); n != 1 {
		return "", fmt.Errorf("%s has %d places for the fault, want 1", f.file, n)
	}
	return strings.Replace(string(source), f.old, f.new, 1), nil
}

// try returns the tests' output, and an error unless the explorer failed them.
func (f fault) try() (string, error) {
	faulty, err := f.apply(".")
	if err != nil {
		return "", err
	}
	dir, err := os.MkdirTemp("", "fault")
	if err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	source, overlay := filepath.Join(dir, "faulty.go"), filepath.Join(dir, "overlay.json")
	replace := map[string]string{f.file: source}
	for _, file := range f.tests.needless() {
		replace[file] = ""
	}
	description, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	if err = errors.Join(err, os.WriteFile(source, []byte(faulty), 0o600), os.WriteFile(overlay, description, 0o600)); err != nil {
		return "", err
	}
	output, err := exec.Command("go", "test", "-overlay", overlay, "-tags", "reclaimsim", "-vet", "off",
		"-gcflags", module+"/...=-N -l -dwarf=false", "-ldflags", "-s -w", // compiling takes longer than failing
		"-failfast", "-timeout", "3m", "-run", f.tests.run, f.tests.pkg).CombinedOutput()
	switch {
	case err == nil:
		return string(output), errors.New("the tests pass")
	case !cause.Match(output):
		return string(output), fmt.Errorf("the explorer reported nothing:\n%s", output)
	}
	return string(output), nil
}
