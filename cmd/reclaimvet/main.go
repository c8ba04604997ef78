// Reclaimvet finds mistakes in code that uses github.com/reclaim/reclaim,
// before they corrupt memory.
//
//	go install github.com/reclaim/reclaim/cmd/reclaimvet@main
//	reclaimvet ./...
//
// It prints a line for each finding, and exits with status 3 if there was one.
// The flag -test=false leaves test files out, and -json is for other programs. It
// takes build tags from GOFLAGS, as in GOFLAGS=-tags=reclaimsim, and not from -tags. It
// also runs under go vet, which caches its results and does take that flag:
//
//	go vet -vettool="$(command -v reclaimvet)" ./...
//
// Other drivers import [github.com/reclaim/reclaim/cmd/reclaimvet/analyzer].
//
// # What it reports
//
// It follows every path through each function. A finding has one of these
// categories, which -json shows.
//
// leak: a handle, guard, region, loan or section is still open when the function
// returns, or when the handle that it depends on is released. The finding is at the
// line that opened it. A path that panics or ends the program does not count, and
// neither does one on which Borrow returned false.
//
//	h := d.Handle()
//	if key == "" {
//		return // defer h.Release() above
//	}
//	h.Release()
//
// ended: one of those five is ended twice, or used after it was ended.
//
// stale: a pointer or slice into a node or a loan is used or returned after its
// protection has ended, or is left in a place that outlives the protection. Such
// memory comes from Get, from a FlexArena's Links and Bytes, from an ArrayArena's
// Elements, and from a loan's Value and Bytes. A guard's protection ends with Release, Reset, Retire or the
// next Acquire or Protect, unless another guard holds the same node.
//
//	defer g.Release()
//	return g.Get() // return a copy
//
// escape: the pointer, slice or map that a callback of View, Read or Fill is given
// ends up in an outer variable, a channel or a goroutine.
//
//	cache.View(key, func(value []byte) {
//		found = value // bytes.Clone(value)
//	})
//
// unguarded: the code looks inside a node that came from Load or Snapshot. That is allowed once
// AcquireIfEqual has succeeded for the node, once it has compared equal to a guarded
// one, and for the winner of the CompareAndSwap that unlinked it.
//
//	top := s.top.Load() // g.Acquire(&s.top)
//	next := top.Get().next.Load()
//
// Code that needs no guard, because nobody else can retire the node, calls GetOwned
// in place of Get. That holds for the one node, until the function retires it.
//
// ownlink: a guard acquires from a link in the node that it alone holds.
//
//	g.Acquire(&g.Get().next) // two guards, swapped at each step
//
// retired: a node is retired or freed twice.
//
// shared: a goroutine is given a handle, or a view or guard that uses one. Then its
// starter uses that handle, or gives it to a second goroutine, before it could have
// waited for the first. A go statement starts a goroutine, and so does a function
// literal given to any method named Go.
//
// copied: a container or cache is copied out of the pointer that a call returns.
// Plain go vet reports every other copy of one.
//
//	s.m = *lockfree.NewMap[int, int](d) // keep the pointer
//
// # Silencing a line
//
// If a finding is wrong, say why, at the end of the reported line or alone on the
// line above it:
//
//	region = h.Enter() //reclaimvet:ignore the last round leaves it
//
// A comment without a reason silences nothing, and is reported.
//
// # What it misses
//
// A false alarm costs more than a miss, so it stays silent where it cannot tell. A
// resource need not be ended once it is returned, stored in a struct or other
// container, sent, or given to a function that may end or keep it. A function that
// provably does neither, in any package, leaves the duty with its caller. A call
// through an interface or a function value proves nothing.
//
// It does not report:
//
//   - the leak of a resource that came from a function of your own, or of a node;
//   - what another function does with a node or pointer that it is given;
//   - a pointer, slice or string that was read out of protected memory, since only
//     its author knows whether that dies with the node;
//   - a new node that is used after it was linked, unless a guard protected it;
//   - an Acquire from a node that may have been removed, with no check afterwards;
//   - a node that two goroutines retire, or that one call in a loop retires twice;
//   - a handle that goroutines reach through a struct, or that they use in a
//     function that takes a lock;
//   - mistakes on the remaining paths, once 512 that differ have reached one place.
//
// Tests under the build tags reclaimcheck and reclaimsim find many of these.
//
// It knows that two tests of one condition agree, but it does no arithmetic. So it
// may report a path that cannot run, as when a region is entered if i == 0 and left
// if i == n-1.
package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis/singlechecker"

	"github.com/reclaim/reclaim/cmd/reclaimvet/analyzer"
)

var tagsFlag = regexp.MustCompile(`^--?tags(=|$)`)

func main() {
	// The driver accepts -tags and ignores it, so files that were never read would seem clean.
	// go vet, which ends the arguments with a .cfg file, has applied the tags itself.
	if slices.ContainsFunc(os.Args[1:], tagsFlag.MatchString) && !strings.HasSuffix(os.Args[len(os.Args)-1], ".cfg") {
		fmt.Fprintln(os.Stderr, "reclaimvet: -tags has no effect here; set GOFLAGS=-tags=..., or run under go vet")
	}
	singlechecker.Main(analyzer.Analyzer)
}
