//go:build reclaimcheck || reclaimsim

package markedptr

import (
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
)

const checked = true

// checkNotFreed springs the trap of a freed node. In the checked build the
// word before each node is zero, or the address of a func that panics with the
// node's history. Package internal/memory/ledger sets it and keeps the func alive.
func checkNotFreed(node uintptr) {
	if node == 0 {
		return
	}
	atomicx.Pause()
	before := node - 8
	if trap := uintptr((*(**atomic.Uint64)(unsafe.Pointer(&before))).Load()); trap != 0 {
		(**(**func())(unsafe.Pointer(&trap)))()
	}
}
