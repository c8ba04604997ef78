package flow

import (
	"go/token"
	"go/types"
	"iter"
	"slices"

	"golang.org/x/tools/go/ssa"
)

// instructions yields the instructions of fn that are a T.
func instructions[T any](fn *ssa.Function) iter.Seq[T] {
	return func(yield func(T) bool) {
		for _, block := range fn.Blocks {
			for _, instr := range block.Instrs {
				if match, ok := instr.(T); ok && !yield(match) {
					return
				}
			}
		}
	}
}

func operands(instr ssa.Instruction) []ssa.Value {
	var values []ssa.Value
	for _, operand := range instr.Operands(nil) {
		if *operand != nil {
			values = append(values, *operand)
		}
	}
	return values
}

// liveValues returns, for each block, the values that may still be read once its
// phis are set.
func liveValues(fn *ssa.Function) [][]ssa.Value {
	live := make([][]ssa.Value, len(fn.Blocks))
	var mark func(ssa.Value, *ssa.BasicBlock)
	mark = func(v ssa.Value, block *ssa.BasicBlock) {
		instr, isInstr := v.(ssa.Instruction)
		_, isPhi := v.(*ssa.Phi)
		definedHere := isInstr && instr.Block() == block
		if v.Parent() != fn || definedHere && !isPhi || slices.Contains(live[block.Index], v) {
			return
		}
		live[block.Index] = append(live[block.Index], v)
		if !definedHere {
			for _, pred := range block.Preds {
				mark(v, pred)
			}
		}
	}
	for instr := range instructions[ssa.Instruction](fn) {
		for i, v := range operands(instr) {
			if _, isPhi := instr.(*ssa.Phi); isPhi {
				mark(v, instr.Block().Preds[i])
			} else {
				mark(v, instr.Block())
			}
		}
	}
	return live
}

// position returns where instr is. One that the source only implies, such as a
// load or a final return, takes the place of what follows it.
func position(instr ssa.Instruction) token.Pos {
	instrs := instr.Block().Instrs
	for _, next := range instrs[slices.Index(instrs, instr):] {
		if next.Pos().IsValid() {
			return next.Pos()
		}
	}
	if syntax := instr.Parent().Syntax(); syntax != nil {
		return syntax.End() - 1
	}
	return instr.Parent().Pos()
}

// result returns the i-th result of call, or nil if the source drops it.
func result(call *ssa.Call, i int) ssa.Value {
	if call.Common().Signature().Results().Len() == 1 {
		return call
	}
	for _, use := range *call.Referrers() {
		if extract, ok := use.(*ssa.Extract); ok && extract.Index == i {
			return extract
		}
	}
	return nil
}

func isUsed(v ssa.Value) bool { return v != nil && len(*v.Referrers()) > 0 }

// isTested reports whether the walk can see every branch that depends on the
// boolean v. It cannot if v goes into a field or to a function, as in an assertion.
func isTested(v ssa.Value) bool {
	return isUsed(v) && !slices.ContainsFunc(*v.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.If, *ssa.Phi, *ssa.Return:
			return false
		case *ssa.UnOp:
			return !isTested(use)
		case *ssa.Store:
			_, isLocal := use.Addr.(*ssa.Alloc)
			return !isLocal
		}
		return true
	})
}

// container returns the address of the whole struct or array that address is in.
func container(address ssa.Value) ssa.Value {
	switch part := address.(type) {
	case *ssa.FieldAddr:
		return container(part.X)
	case *ssa.IndexAddr:
		return container(part.X)
	}
	return address
}

// outlivesCall reports whether v surely refers to memory that the function's
// caller can reach.
func outlivesCall(v ssa.Value) bool {
	switch v := container(v).(type) {
	case *ssa.Global, *ssa.FreeVar, *ssa.Parameter:
		return true
	case *ssa.UnOp:
		return v.Op == token.MUL && outlivesCall(v.X)
	}
	return false
}

// isAssigned reports whether a function literal may write a captured variable.
func isAssigned(variable *ssa.FreeVar) bool {
	return slices.ContainsFunc(*variable.Referrers(), func(use ssa.Instruction) bool {
		switch use := use.(type) {
		case *ssa.UnOp:
			return false
		case *ssa.MakeClosure:
			return isAssigned(use.Fn.(*ssa.Function).FreeVars[slices.Index(use.Bindings, ssa.Value(variable))])
		}
		return true
	})
}

// body returns the code of a function, literal or method value, if this package
// has it.
func body(v ssa.Value) *ssa.Function {
	switch v := v.(type) {
	case *ssa.MakeClosure:
		return body(v.Fn)
	case *ssa.ChangeType:
		return body(v.X)
	case *ssa.Function:
		if declared, ok := v.Object().(*types.Func); ok {
			v = v.Prog.FuncValue(declared.Origin())
		}
		if v != nil && len(v.Blocks) > 0 {
			return v
		}
	}
	return nil
}

// calleeName returns the bare name of the function or method that call invokes.
func calleeName(call *ssa.CallCommon) string {
	if call.IsInvoke() {
		return call.Method.Name()
	}
	if callee := call.StaticCallee(); callee != nil && callee.Object() != nil {
		return callee.Object().Name()
	}
	return ""
}
