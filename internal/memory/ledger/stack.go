package ledger

import (
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"

	"github.com/reclaim/reclaim/internal/base/sim"
)

const module = "github.com/reclaim/reclaim"

// Stack is a call stack.
type Stack []uintptr

// Here returns the caller's stack.
func Here() Stack {
	var pcs [32]uintptr
	return slices.Clone(pcs[:runtime.Callers(2, pcs[:])])
}

// String formats the stack as a panic does. It leads with the user's line, and names the
// library's function that was called there.
func (s Stack) String() string {
	if len(s) == 0 {
		return ""
	}
	var lines []string
	frames := runtime.CallersFrames(s)
	for called, inside, more := "", true, true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		if strings.HasPrefix(f.Function, module+"/internal/base/sim.") || f.Function == "runtime.goexit" {
			break
		}
		line := fmt.Sprintf("\t%s\n\t\t%s:%d", f.Function, f.File, f.Line)
		switch {
		case !inside:
			lines = append(lines, line)
		case sim.InLibrary(f) || strings.HasPrefix(f.Function, "runtime."):
			lines, called = []string{line}, f.Function[strings.LastIndexByte(f.Function, '/')+1:]
		default:
			lines, inside = []string{line + ", in " + called}, false
		}
	}
	return strings.Join(lines, "\n")
}

// AllStacks returns the stacks of all goroutines, cut short if they are many.
func AllStacks() string {
	buffer := make([]byte, 32<<10)
	return string(buffer[:runtime.Stack(buffer, true)])
}

// Origin is Here for a place that a later report might name. The explorer needs that only
// when it replays a failure.
func Origin() Stack {
	if sim.Searching() {
		return nil
	}
	return Here()
}

// Places counts things by where they were made.
type Places map[string]int

// Add counts one thing.
func (p *Places) Add(what string, at Stack) {
	if *p == nil {
		*p = Places{}
	}
	(*p)[fmt.Sprintf("%s at:\n%v", what, at)]++
}

// String has a paragraph for each place, each after a line break.
func (p Places) String() (text string) {
	for _, place := range slices.Sorted(maps.Keys(p)) {
		if text += "\n"; p[place] > 1 {
			text += fmt.Sprintf("%d times: ", p[place])
		}
		text += place
	}
	return text
}
