package main

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Offsets in struct seccomp_data.
const (
	numberOffset = 0
	archOffset   = 4
)

// execRefused replaces the process with the command. It returns only on failure.
func execRefused(command []string) error {
	path, err := exec.LookPath(command[0])
	if err != nil {
		return err
	}
	// A filter belongs to one thread, and passes to the program that it execs.
	runtime.LockOSThread()
	if err := installFilter(); err != nil {
		return fmt.Errorf("cannot install a seccomp filter: %w", err)
	}
	const query = 0
	if _, _, errno := unix.Syscall(unix.SYS_MEMBARRIER, query, 0, 0); errno != unix.EPERM {
		return fmt.Errorf("the filter had no effect: membarrier gave errno %d, not EPERM", int(errno))
	}
	return unix.Exec(path, command, os.Environ())
}

func installFilter() error {
	const (
		load        = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		jumpIfEqual = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		answer      = unix.BPF_RET | unix.BPF_K
	)
	filter := []unix.SockFilter{
		{Code: load, K: archOffset},
		{Code: jumpIfEqual, K: unix.AUDIT_ARCH_X86_64, Jf: 3},
		{Code: load, K: numberOffset},
		{Code: jumpIfEqual, K: unix.SYS_MEMBARRIER, Jf: 1},
		{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EPERM)},
		{Code: answer, K: unix.SECCOMP_RET_ALLOW},
	}
	// Without privileges, only a thread that gives up gaining any may filter itself.
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return errno
	}
	return nil
}
