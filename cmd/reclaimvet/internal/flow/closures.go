package flow

import (
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// capture accounts for all that a function literal may do, at any later time, to
// the variables that it captures.
func (p path) capture(literal *ssa.MakeClosure) {
	if runsInLine(literal) {
		return
	}
	for i, inner := range literal.Fn.(*ssa.Function).FreeVars {
		outer := p.eval(literal.Bindings[i])
		if !p.is(outer, variableClass) { // the receiver of a method value, or a variable further out
			p.handOver(outer)
			continue
		}
		content := p.at(outer).target
		switch {
		case isAssigned(inner):
			p.handOver(outer)
		case p.ownerOf(content) != unknown:
			p.bind(literal, p.carrier(content))
		case p.is(content, resourceClass) && p.borrows.Captured(inner):
			p.markAliased(content)
		default:
			p.at(outer).variable.handedOver = true
			p.handOver(content)
		}
	}
}

// runsInLine reports whether a literal is only deferred, and has no branch. The
// walk then carries out its instructions as the function returns.
func runsInLine(literal *ssa.MakeClosure) bool {
	fn, uses := literal.Fn.(*ssa.Function), *literal.Referrers()
	if len(uses) != 1 || len(fn.Blocks) != 1 || fn.Parent() == nil {
		return false
	}
	deferral, ok := uses[0].(*ssa.Defer)
	return ok && deferral.Call.Value == literal
}

func (p path) deferCall(instr *ssa.Defer) {
	if api.OpOf(instr.Common()) == api.Open { // defer h.Enter(), with Leave forgotten
		if kind := api.KindOf(instr.Call.Signature().Results().At(0).Type()); kind != api.None {
			p.noteLeak(object{born: instr.Pos(), resource: resource{kind: kind, owed: true}})
		}
	}
	args := p.evalAll(instr.Call.Args)
	if literal, ok := instr.Call.Value.(*ssa.MakeClosure); ok && runsInLine(literal) {
		args = append(args, p.evalAll(literal.Bindings)...)
	}
	// The defers of a loop would make a state grow without end. And those in the
	// body of a range over a function run when the enclosing function returns.
	again := slices.ContainsFunc(p.defers, func(d deferred) bool { return d.instr == instr })
	if again || instr.DeferStack != nil {
		for _, arg := range args {
			p.handOver(arg)
		}
		return
	}
	p.defers = append(p.defers, deferred{instr, args})
}

func (p path) runDefers() {
	for len(p.defers) > 0 {
		d := p.defers[len(p.defers)-1]
		p.defers = p.defers[:len(p.defers)-1]
		if literal, ok := d.instr.Call.Value.(*ssa.MakeClosure); ok && runsInLine(literal) {
			p.runInLine(literal.Fn.(*ssa.Function), d.args)
		} else {
			p.effects(d.instr.Common(), d.args, d.instr.Pos())
		}
		// A deferred function may clear the field that a pointer was put in.
		if api.OpOf(d.instr.Common()) == api.Foreign && hasStore(body(d.instr.Call.Value)) {
			clear(p.escapes)
		}
	}
}

func hasStore(fn *ssa.Function) bool {
	if fn != nil {
		for range instructions[*ssa.Store](fn) {
			return true
		}
	}
	return false
}

func (p path) runInLine(fn *ssa.Function, args []id) {
	for i, param := range fn.Params {
		p.bind(param, args[i])
	}
	for i, captured := range fn.FreeVars {
		p.bind(captured, args[len(fn.Params)+i])
	}
	instrs := fn.Blocks[0].Instrs
	for _, instr := range instrs[:len(instrs)-1] { // all but the return
		p.step(instr)
	}
}
