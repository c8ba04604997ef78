package main

import (
	"fmt"
	"os"
	"os/exec"

	"github.com/reclaim/reclaim/tests/testkit/sandbox"

	"golang.org/x/sys/unix"
)

// execRefused replaces the process with the command. It returns only on failure.
func execRefused(command []string) error {
	path, err := exec.LookPath(command[0])
	if err != nil {
		return err
	}
	if err := sandbox.RefuseMembarrier(); err != nil {
		return fmt.Errorf("cannot install a seccomp filter: %w", err)
	}
	const query = 0
	if _, _, errno := unix.Syscall(unix.SYS_MEMBARRIER, query, 0, 0); errno != unix.EPERM {
		return fmt.Errorf("the filter had no effect: membarrier gave errno %d, not EPERM", int(errno))
	}
	return unix.Exec(path, command, os.Environ())
}
