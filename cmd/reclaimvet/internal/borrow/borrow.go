// Package borrow tells a function that only uses a resource from one that may end
// or keep it. Nearly every handle is passed to some function. If each such call
// counted as handing it over, no leak would ever be reported.
package borrow

import (
	"fmt"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// Fact tells other packages which resources a function only borrows.
type Fact struct {
	Params []int // the receiver counts as the first
}

// AFact marks Fact as an [analysis.Fact].
func (*Fact) AFact() {}

func (f *Fact) String() string { return fmt.Sprint("borrows ", f.Params) }

// Index answers for the functions of one package and of its imports.
type Index struct {
	pass  *analysis.Pass
	known map[ssa.Value]bool
}

// New returns the index for the package of pass.
func New(pass *analysis.Pass) *Index { return &Index{pass, map[ssa.Value]bool{}} }

// Export records a Fact for each exported function that borrows a resource.
func (x *Index) Export(functions []*ssa.Function) {
	for _, fn := range functions {
		declared, ok := fn.Object().(*types.Func)
		if !ok || !declared.Exported() {
			continue
		}
		var fact Fact
		for i, param := range fn.Params {
			if api.KindOf(param.Type()) != api.None && x.search().value(param) {
				fact.Params = append(fact.Params, i)
			}
		}
		if fact.Params != nil {
			x.pass.ExportObjectFact(declared, &fact)
		}
	}
}

// Argument reports whether call surely neither ends nor keeps its i-th argument.
func (x *Index) Argument(call *ssa.CallCommon, i int) bool { return x.search().argument(call, i) }

// Captured reports whether a function literal surely neither ends nor keeps the
// resource in a variable that it captures.
func (x *Index) Captured(variable *ssa.FreeVar) bool { return x.search().variable(variable) }

func (x *Index) search() search { return search{x, map[ssa.Value]bool{}} }

// A search follows one resource through copies and calls. It assumes the best of
// a value that it meets again, since the first visit decides.
type search struct {
	index *Index
	seen  map[ssa.Value]bool
}

func (s search) argument(call *ssa.CallCommon, i int) bool {
	if op := api.OpOf(call); op != api.Foreign {
		return !op.Ends()
	}
	callee := call.StaticCallee()
	if callee == nil {
		return false
	}
	if origin := callee.Origin(); origin != nil {
		callee = origin
	}
	if len(callee.Blocks) > 0 {
		return s.value(callee.Params[i])
	}
	var fact Fact
	declared := api.Callee(call)
	return declared != nil && s.index.pass.ImportObjectFact(declared, &fact) && slices.Contains(fact.Params, i)
}

func (s search) value(v ssa.Value) bool {
	return s.everyUse(v, func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.BinOp:
			return true
		case *ssa.Phi, *ssa.ChangeType:
			return s.value(use.(ssa.Value))
		case *ssa.Store:
			local, ok := use.Addr.(*ssa.Alloc)
			return ok && s.variable(local)
		case *ssa.Call, *ssa.Defer:
			call := use.(ssa.CallInstruction).Common()
			for i, arg := range call.Args {
				if arg == v && !s.argument(call, i) {
					return false
				}
			}
			return call.Value != v
		}
		return false
	})
}

func (s search) variable(address ssa.Value) bool {
	return s.everyUse(address, func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.UnOp:
			return s.value(use)
		case *ssa.Store:
			return use.Addr == address
		case *ssa.MakeClosure:
			return s.variable(use.Fn.(*ssa.Function).FreeVars[slices.Index(use.Bindings, address)])
		}
		return false
	})
}

func (s search) everyUse(v ssa.Value, borrows func(ssa.Instruction) bool) bool {
	if answer, ok := s.index.known[v]; ok || s.seen[v] {
		return answer || !ok
	}
	first := len(s.seen) == 0
	s.seen[v] = true
	answer := !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool { return !borrows(use) })
	if first { // a later answer may rest on an assumption about the first
		s.index.known[v] = answer
	}
	return answer
}
