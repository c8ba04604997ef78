//go:build amd64 && !android

package atomicx

import (
	"golang.org/x/sys/unix"
)

// Commands of membarrier(2).
const (
	privateExpedited         = 1 << 3
	registerPrivateExpedited = 1 << 4
)

func registerMembarrier() bool {
	_, _, errno := unix.Syscall(unix.SYS_MEMBARRIER, registerPrivateExpedited, 0, 0)
	return errno == 0
}

func membarrier() bool {
	_, _, errno := unix.Syscall(unix.SYS_MEMBARRIER, privateExpedited, 0, 0)
	return errno == 0
}
