//go:build !purego && !race && !reclaimsim

package atomicx

import (
	"runtime"
	_ "unsafe" // for go:linkname
)

// Processors returns how many indices Pin may return, unless GOMAXPROCS is raised later.
func Processors() int { return max(runtime.GOMAXPROCS(0), runtime.NumCPU()) }

// The Go team has promised to keep these two for packages that link to them: see
// go.dev/issue/67401.

// Pin keeps the calling goroutine on its processor, the runtime's P, until Unpin, and
// returns that processor's index. No other goroutine runs there meanwhile. The caller
// must not block or panic.
//
//go:linkname Pin runtime.procPin
func Pin() int

// Unpin ends a Pin.
//
//go:linkname Unpin runtime.procUnpin
func Unpin()
