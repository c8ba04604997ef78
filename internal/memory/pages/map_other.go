//go:build !unix && !windows

package pages

import "errors"

const systemMaps = false

func mapMemory(int) ([]byte, error) { return nil, errors.ErrUnsupported }

func unmapMemory([]byte) {}
