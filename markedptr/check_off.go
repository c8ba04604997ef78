//go:build !reclaimcheck && !reclaimsim

package markedptr

const checked = false

func checkGuarded(uintptr) {}
func checkOwned(uintptr)   {}
