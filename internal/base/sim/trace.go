package sim

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

const (
	traceLines = 24
	turnLines  = 6 // of one thread's turn, at most the last so many are shown
)

// A trace lists the steps of a run by the line of the test that led to them.
// A nil trace records nothing.
type trace struct{ lines []traceLine }

type traceLine struct {
	thread int
	caller string // the innermost line outside the library
	call   string // the function of the library that this line called, if any
	op     string // the last of the steps that this line made
	site   string // where that step happened
	steps  int
}

func (t *trace) add(thread int, op string) {
	if t == nil {
		return
	}
	line := traceLine{thread: thread, op: op, steps: 1}
	line.site, line.call, line.caller = locate()
	if n := len(t.lines) - 1; n >= 0 && t.lines[n].thread == thread && t.lines[n].caller == line.caller {
		line.steps += t.lines[n].steps
		t.lines = t.lines[:n]
	}
	t.lines = append(t.lines, line)
}

func locate() (site, call, caller string) {
	var pcs [64]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(3, pcs[:])])
	for more := true; more; {
		var f runtime.Frame
		f, more = frames.Next()
		if isPlumbing(f) {
			continue
		}
		place := fmt.Sprintf("%s:%d", path.Base(f.File), f.Line)
		if site == "" {
			site = place
		}
		if !InLibrary(f) {
			return site, call, place
		}
		name := strings.ReplaceAll(f.Function, "[...]", "") // the runtime's sign of type arguments
		call = name[strings.LastIndexByte(name, '.')+1:]
	}
	return site, "", site
}

// String shows the end of the run.
func (t *trace) String() string {
	var out []string
	for i, line := range t.lines {
		turn := t.lines[i:min(i+turnLines+1, len(t.lines))]
		if len(turn) > turnLines && sameThread(turn) {
			if len(out) == 0 || out[len(out)-1] != "  ..." {
				out = append(out, "  ...")
			}
			continue
		}
		what := line.op
		if line.call != "" {
			what = fmt.Sprintf("%s: %s at %s", line.call, line.op, line.site)
		}
		text := fmt.Sprintf("  thread %d  %-24s %s", line.thread, line.caller, what)
		if line.steps > 1 {
			text += fmt.Sprintf(" (last of %d steps)", line.steps)
		}
		out = append(out, text)
	}
	return strings.Join(out[max(0, len(out)-traceLines):], "\n")
}

func sameThread(lines []traceLine) bool {
	for _, line := range lines {
		if line.thread != lines[0].thread {
			return false
		}
	}
	return true
}
