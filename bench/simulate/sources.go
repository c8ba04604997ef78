//go:build reclaimsim

package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/reclaim/reclaim/bench/internal/simulation"
)

// sources counts transfers by the code that caused them.
type sources map[source]int

type source struct {
	stack [10]uintptr
	write bool
}

func (s *sources) add(write bool) {
	if *s == nil {
		*s = sources{}
	}
	at := source{write: write}
	runtime.Callers(3, at.stack[:]) // past this function and the watcher
	(*s)[at]++
}

// String names the first two callers outside the explorer and the atomic operations.
func (s source) String() string {
	text := "read "
	if s.write {
		text = "write"
	}
	frames := runtime.CallersFrames(s.stack[:])
	for named, more := 0, true; more && named < 2; {
		var f runtime.Frame
		f, more = frames.Next()
		if !strings.Contains(f.File, "/base/sim/") && !strings.Contains(f.File, "/atomicx/") {
			text += fmt.Sprintf(" %s:%d", path.Join(path.Base(path.Dir(f.File)), path.Base(f.File)), f.Line)
			named++
		}
	}
	return text
}

// print lists the sources of at least a hundredth of the transfers, the largest first.
func (s sources) print(t simulation.Traffic) {
	byName := map[string]int{}
	for at, n := range s {
		byName[at.String()] += n
	}
	names := slices.SortedFunc(maps.Keys(byName), func(a, b string) int { return cmp.Or(byName[b]-byName[a], cmp.Compare(a, b)) })
	for _, name := range names {
		if n := byName[name]; 100*n >= t.Transfers {
			fmt.Fprintf(os.Stderr, "%8.3f for each call: %s\n", float64(n)/float64(t.Calls), name)
		}
	}
}
