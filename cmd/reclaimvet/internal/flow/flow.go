// Package flow follows the paths through a function, and finds the mistakes on
// each.
//
// A path carries a state: a small graph of objects, which are the resources,
// nodes and pointers that the function's SSA values stand for. Copies of a value
// name one object, so swapping two guards needs no special case. A call whose
// result decides who holds what, such as Borrow or CompareAndSwap, splits the path
// in two, each with a known result.
//
// On entering a block a path drops the objects that it can no longer reach, and
// numbers the rest in a fixed order. It stops if another has entered in the same
// state. That ends loops, and joins the branches that made no difference.
//
// Whatever leaves the function's sight is given the benefit of the doubt.
package flow

import (
	"go/token"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/borrow"
)

// maxStates bounds the states in which one block is entered. They can double with
// each branch, and a path beyond the bound is not followed.
const maxStates = 512

// Check returns the findings in functions, in the order of the source.
func Check(fset *token.FileSet, functions []*ssa.Function, borrows *borrow.Index) []analysis.Diagnostic {
	found := newFindings(fset)
	callbacks := findCallbacks(functions)
	for _, fn := range functions {
		if callbacks[fn] == "" && !usesLibrary(fn) {
			continue
		}
		w := &walk{
			fn:      fn,
			lender:  callbacks[fn],
			live:    liveValues(fn),
			names:   newNames(fn),
			borrows: borrows,
			found:   found,
			entered: newVisits(len(fn.Blocks)),
		}
		start := path{w, newState()}
		start.enterCallback()
		w.run(start)
	}
	return found.sorted()
}

// usesLibrary reports whether fn calls the library, or passes on what came from it.
func usesLibrary(fn *ssa.Function) bool {
	fromLibrary := func(v ssa.Value) bool { return api.KindOf(v.Type()) != api.None || api.IsView(v.Type()) }
	for call := range instructions[ssa.CallInstruction](fn) {
		if api.OpOf(call.Common()) != api.Foreign || slices.ContainsFunc(call.Common().Args, fromLibrary) {
			return true
		}
	}
	return slices.ContainsFunc(fn.AnonFuncs, usesLibrary)
}

// A walk is what all the paths through one function share.
type walk struct {
	fn      *ssa.Function
	lender  string // the method that fn is a callback of, if any
	live    [][]ssa.Value
	names   *names
	borrows *borrow.Index
	found   *findings
	entered *visits
	queue   []fork
}

// A path is one way through a function.
type path struct {
	*walk
	*state
}

// A fork is a path that waits to go on from an instruction.
type fork struct {
	path  path
	block *ssa.BasicBlock
	index int
}

// run goes breadth first, so that a finding describes the shortest path to it.
func (w *walk) run(start path) {
	w.queue = []fork{{start, w.fn.Blocks[0], 0}}
	for len(w.queue) > 0 {
		next := w.queue[0]
		w.queue = w.queue[1:]
		for _, instr := range next.block.Instrs[next.index:] {
			next.path.step(instr)
		}
	}
}

// split returns a copy of p, which will go on after instr.
func (p path) split(instr ssa.Instruction) path {
	other, block := path{p.walk, p.clone()}, instr.Block()
	// A deferred literal runs outside the queue, so there the copy is dropped.
	if block.Parent() == p.fn {
		p.queue = append(p.queue, fork{other, block, slices.Index(block.Instrs, instr) + 1})
	}
	return other
}

// jump takes p along an edge. p must not be used afterwards.
func (p path) jump(from, to *ssa.BasicBlock) {
	// All the phis of a block read before any of them writes.
	edge := slices.Index(to.Preds, from)
	var incoming []id
	for _, instr := range to.Instrs {
		if phi, ok := instr.(*ssa.Phi); ok {
			incoming = append(incoming, p.eval(phi.Edges[edge]))
		}
	}
	for i, value := range incoming {
		phi := to.Instrs[i].(*ssa.Phi)
		p.redefine(phi)
		p.values[phi] = value
	}
	p.compact(p.live[to.Index])
	if p.entered.add(to.Index, p.state, p.live[to.Index]) {
		p.queue = append(p.queue, fork{p, to, len(incoming)})
	}
}
