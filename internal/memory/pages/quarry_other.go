//go:build !linux

package pages

// A Quarry lets small blocks share huge pages on Linux, and here does nothing.
type Quarry struct{}

// Map returns nil.
func (*Quarry) Map(int, Account) []byte { return nil }

// Release does nothing.
func (*Quarry) Release(Account) {}
