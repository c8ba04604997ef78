//go:build !linux

package pages

// CanDiscard reports whether Discard does anything.
const CanDiscard = false

func discard([]byte) {}

func avoidHuge([]byte) {}
