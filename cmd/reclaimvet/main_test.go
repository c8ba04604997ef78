package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// beCommand is the environment variable that turns the test binary into the command.
const beCommand = "RECLAIMVET_TEST_BE_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(beCommand) != "" {
		main()
	}
	m.Run()
}

// The leak in package indirect shows only if a fact about package stack reaches it,
// which go vet carries from one process to the next.
func TestRunsAloneAndUnderGoVet(t *testing.T) {
	tool, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	gopath, err := filepath.Abs("analyzer/testdata")
	if err != nil {
		t.Fatal(err)
	}
	for name, command := range map[string][]string{"alone": {tool}, "go vet": {"go", "vet", "-vettool=" + tool}} {
		t.Run(name, func(t *testing.T) {
			run := func(args ...string) (string, error) {
				cmd := exec.Command(command[0], append(command[1:], args...)...)
				cmd.Dir = gopath
				cmd.Env = append(os.Environ(), beCommand+"=1", "GO111MODULE=off", "GOPATH="+gopath)
				output, err := cmd.CombinedOutput()
				return string(output), err
			}
			if output, err := run("stack"); err != nil || output != "" {
				t.Errorf("on right code: %v\n%s", err, output)
			}
			if output, err := run("indirect"); err == nil || !strings.Contains(output, "this handle is still open") {
				t.Errorf("on a leak: %v\n%s", err, output)
			}
			for _, args := range [][]string{{"-tags", "any", "stack"}, {"--tags=any", "stack"}} {
				if output, err := run(args...); err != nil || strings.Contains(output, "-tags has no effect") != (name == "alone") {
					t.Errorf("with %q, which only go vet applies: %v\n%s", args, err, output)
				}
			}
		})
	}
}
