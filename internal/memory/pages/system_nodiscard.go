//go:build !linux

package pages

// CanDiscard reports whether Discard does anything.
const CanDiscard = false

// No huge pages are asked for here, so their size only rounds that of large slabs.
func hugePageSize() int { return 2 << 20 }

func (kernel) discard([]byte) bool    { return false }
func (kernel) allowHuge([]byte) bool  { return false }
func (kernel) forbidHuge([]byte) bool { return false }
func (kernel) split([]byte)           {}
