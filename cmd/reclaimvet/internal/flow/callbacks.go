package flow

import (
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// findCallbacks returns the functions that are given to View, Read or Fill, each
// with the name of that method.
func findCallbacks(functions []*ssa.Function) map[*ssa.Function]string {
	callbacks := map[*ssa.Function]string{}
	for _, fn := range functions {
		for instr := range instructions[ssa.CallInstruction](fn) {
			call := instr.Common()
			if op := api.OpOf(call); op != api.Callback && (op != api.Borrow || calleeName(call) != "BorrowOrFill") {
				continue
			}
			if callback := body(call.Args[len(call.Args)-1]); callback != nil {
				callbacks[callback] = calleeName(call)
			}
		}
	}
	return callbacks
}

// enterCallback marks the memory that a callback is lent. A value that is no
// reference is the callback's own copy.
func (p path) enterCallback() {
	if p.lender == "" || len(p.fn.Params) == 0 {
		return
	}
	lent := p.fn.Params[len(p.fn.Params)-1]
	switch lent.Type().Underlying().(type) {
	case *types.Pointer, *types.Slice, *types.Map:
		p.pointInto(lent, p.add(object{class: callbackClass}))
	}
}
