package sim

import (
	"runtime"
	"slices"
	"strings"
)

// This file tells whose code a frame of the stack is.

const module = "github.com/reclaim/reclaim"

// isPlumbing reports whether a frame lies between an operation's caller and the scheduler.
func isPlumbing(f runtime.Frame) bool {
	for _, prefix := range []string{
		"runtime.", "iter.", module + "/internal/base/sim.", module + "/internal/atomicx.",
		module + "/internal/memory/ledger.", module + "/markedptr.", module + "/reclaimtest.(*Sim)",
		module + ".(*ConcurrentPtr", module + ".(*Word)", module + ".checkedWord",
	} {
		if strings.HasPrefix(f.Function, prefix) {
			return true
		}
	}
	return false
}

// InLibrary reports whether a frame is the library's own, and not a user's or a test's.
func InLibrary(f runtime.Frame) bool {
	rest, ok := strings.CutPrefix(f.Function, module)
	return ok && !strings.HasSuffix(f.File, "_test.go") && !strings.HasPrefix(rest, "/examples/")
}

// inTheCore has the answers of calledByTheCore. Only the running thread uses it.
var inTheCore map[[6]uintptr]bool

// calledByTheCore reports whether the operation that has called After is the library's own,
// and not a container's.
func calledByTheCore() bool {
	var pcs [6]uintptr
	n := runtime.Callers(3, pcs[:])
	answer, known := inTheCore[pcs]
	if !known {
		frames := runtime.CallersFrames(slices.Clone(pcs[:n]))
		f, more := frames.Next()
		for more && isPlumbing(f) {
			f, more = frames.Next()
		}
		answer = InLibrary(f) && !inContainer(f)
		if inTheCore == nil {
			inTheCore = map[[6]uintptr]bool{}
		}
		inTheCore[pcs] = answer
	}
	return answer
}

func inContainer(f runtime.Frame) bool {
	return slices.ContainsFunc([]string{"/lockfree.", "/bytecache.", "/rcu.", "/internal/container/"},
		func(dir string) bool { return strings.HasPrefix(f.Function, module+dir) })
}
