package flow

import (
	"go/token"
	"go/types"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// A handle may pass from one goroutine to another, so giving it to one is no
// mistake. Using it again before anything that could wait for that goroutine is.

// otherGoroutine is the place in state.escapes of a pointer that one was given.
const otherGoroutine = "goroutine"

func (p path) goStatement(instr *ssa.Go) {
	args := p.evalAll(instr.Call.Args)
	p.start(instr.Call.Value, args, instr.Pos())
	for _, arg := range args {
		p.handOver(arg)
	}
}

// startedLiteral returns the argument of a call like sync.WaitGroup.Go.
func startedLiteral(call *ssa.CallCommon) ssa.Value {
	if calleeName(call) == "Go" && len(call.Args) > 0 {
		if literal, ok := call.Args[len(call.Args)-1].(*ssa.MakeClosure); ok {
			return literal
		}
	}
	return nil
}

// start gives a new goroutine its arguments, and what its function captures.
func (p path) start(fn ssa.Value, args []id, pos token.Pos) {
	given := slices.Clone(args)
	if literal, ok := fn.(*ssa.MakeClosure); ok {
		given = append(given, p.evalAll(literal.Bindings)...)
	}
	locks, receives := synchronization(body(fn))
	var handles []id
	for _, i := range given {
		if p.is(i, variableClass) {
			i = p.at(i).target
		}
		p.usePointer(i, pos)
		p.escape(otherGoroutine, i, pos)
		if handle := p.handleOf(i); handle != unknown && !locks && !slices.Contains(handles, handle) {
			handles = append(handles, handle)
		}
	}
	for _, handle := range handles {
		lent := &p.at(handle).resource.lent
		if lent.started.IsValid() {
			p.found.sharedByGoroutines(pos)
		}
		*lent = goroutine{started: pos, waits: receives}
	}
}

// synchronization reports whether fn takes a lock, and whether it receives.
func synchronization(fn *ssa.Function) (locks, receives bool) {
	if fn == nil {
		return false, false
	}
	for instr := range instructions[ssa.Instruction](fn) {
		switch instr := instr.(type) {
		case *ssa.Call:
			locks = locks || calleeName(instr.Common()) == "Lock"
		case *ssa.UnOp:
			receives = receives || instr.Op == token.ARROW
		case *ssa.Select:
			receives = true
		}
	}
	return locks, receives
}

// useHandle checks that no other goroutine has the handle that i is or uses.
func (p path) useHandle(i id, pos token.Pos) {
	if lent := p.at(p.handleOf(i)).resource.lent; lent.started.IsValid() && !lent.waits {
		p.found.sharedWithStarter(lent.started, pos)
	}
}

// mayWait reports whether call could wait for a goroutine. Of the standard library,
// whose paths have no dot, only package sync and its atomics are taken to do so.
func mayWait(call *ssa.CallCommon) bool {
	fn := api.Callee(call)
	if fn == nil || fn.Pkg() == nil || strings.HasPrefix(fn.Name(), "Wait") {
		return true
	}
	path := fn.Pkg().Path()
	if path == "sync" || path == "sync/atomic" {
		return fn.Name() != "Add" && fn.Name() != "Done"
	}
	first, _, _ := strings.Cut(path, "/")
	return strings.Contains(first, ".") || body(call.Value) != nil
}

// join is any point at which the goroutines started so far may have finished.
func (p path) join() {
	for i := range p.objects {
		p.objects[i].resource.lent = goroutine{}
	}
	delete(p.escapes, otherGoroutine)
}

func (p path) send(v ssa.Value, pos token.Pos) {
	p.join()
	value := p.eval(v)
	p.usePointer(value, pos)
	p.escape(otherGoroutine, value, pos)
	p.handOver(value)
}

func (p path) selectStatement(instr *ssa.Select) {
	p.join()
	for _, choice := range instr.States {
		if choice.Dir == types.SendOnly {
			p.send(choice.Send, choice.Pos)
		}
	}
}
