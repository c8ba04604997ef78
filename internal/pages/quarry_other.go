//go:build !linux

package pages

// A Quarry lets small blocks share huge pages on Linux, and here does nothing.
type Quarry struct{}

// Map is the function of that name.
func (*Quarry) Map(size int) ([]byte, error) { return Map(size) }

// Release does nothing.
func (*Quarry) Release() {}
