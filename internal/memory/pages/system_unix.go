//go:build unix && !linux

package pages

import "golang.org/x/sys/unix"

const systemMaps = true

func (kernel) mapChunk(size, _ int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func (kernel) unmapChunk(memory []byte) bool { return unix.Munmap(memory) == nil }
