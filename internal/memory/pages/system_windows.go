package pages

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

const systemMaps = true

func (kernel) mapChunk(size, _ int) ([]byte, error) {
	address, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice(*(**byte)(unsafe.Pointer(&address)), size), nil
}

func (kernel) unmapChunk(memory []byte) bool {
	return windows.VirtualFree(addressOf(memory), 0, windows.MEM_RELEASE) == nil
}
