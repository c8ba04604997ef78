//go:build reclaimcheck || reclaimsim

package markedptr

import (
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const checked = true

// In the checked build the word before each node is its trap: zero, or the address of a func
// that panics with the node's history. Package internal/memory/ledger sets it and keeps the
// func alive. With the bit unguardedOnly, the node is live and the func looks for a guard.
const unguardedOnly = 1

func checkGuarded(node uintptr) { spring(trapOf(node) &^ unguardedOnly) }

func checkOwned(node uintptr) {
	if trap := trapOf(node); trap&unguardedOnly == 0 {
		spring(trap)
	}
}

func trapOf(node uintptr) uintptr {
	if node == 0 {
		return 0
	}
	atomicx.Pause()
	before := node - 8
	return uintptr((*(**atomic.Uint64)(unsafe.Pointer(&before))).Load())
}

func spring(trap uintptr) {
	if trap != 0 {
		(**(**func())(unsafe.Pointer(&trap)))()
	}
}
