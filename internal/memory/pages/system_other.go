//go:build !unix && !windows

package pages

import "errors"

const systemMaps = false

func (kernel) mapChunk(int, int) ([]byte, error) { return nil, errors.ErrUnsupported }

func (kernel) unmapChunk([]byte) bool { return false }
