package flow

import (
	"go/constant"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// step carries out one instruction.
func (p path) step(instr ssa.Instruction) {
	if v, ok := instr.(ssa.Value); ok {
		p.redefine(v)
	}
	switch instr := instr.(type) {
	case *ssa.Alloc, *ssa.Extract: // eval makes the variable, and a call binds its own results
	case *ssa.Panic: // the program or the test is failing, so what stays open is no finding
	case *ssa.Jump:
		p.jump(instr.Block(), instr.Block().Succs[0])
	case *ssa.If:
		p.branch(instr)
	case *ssa.Return:
		p.exit(instr)
	case *ssa.BinOp:
		p.compare(instr)
	case *ssa.UnOp:
		p.unary(instr)
	case *ssa.Store:
		p.store(instr)
	case *ssa.MapUpdate:
		p.storeOutside(instr, instr.Map, instr.Key)
		p.storeOutside(instr, instr.Map, instr.Value)
	case *ssa.FieldAddr:
		p.derive(instr, instr.X)
	case *ssa.IndexAddr:
		p.derive(instr, instr.X)
	case *ssa.SliceToArrayPointer:
		p.derive(instr, instr.X)
	case *ssa.Slice:
		p.slice(instr)
	case *ssa.Convert:
		p.convert(instr)
	case *ssa.ChangeType:
		p.bind(instr, p.eval(instr.X))
	case *ssa.MakeInterface:
		p.box(instr)
	case *ssa.MakeClosure:
		p.capture(instr)
	case *ssa.Call:
		p.call(instr)
	case *ssa.Defer:
		p.deferCall(instr)
	case *ssa.RunDefers:
		p.runDefers()
	case *ssa.Go:
		p.goStatement(instr)
	case *ssa.Send:
		p.send(instr.X, position(instr))
	case *ssa.Select:
		p.selectStatement(instr)
	default:
		for _, v := range operands(instr) {
			p.usePointer(p.eval(v), position(instr))
			p.handOver(p.eval(v))
		}
	}
}

// eval returns the object that v stands for. A value that the function did not
// make, such as a parameter, gets one when it is first needed.
func (p path) eval(v ssa.Value) id {
	if c, ok := v.(*ssa.Const); ok {
		if c.Value != nil && c.Value.Kind() == constant.Bool {
			return truth(constant.BoolVal(c.Value))
		}
		return unknown
	}
	if known := p.values[v]; known != unknown {
		return known
	}
	var o object
	_, isLocal := v.(*ssa.Alloc)
	switch kind := api.KindOf(v.Type()); {
	case isLocal:
		o = object{class: variableClass}
	case kind != api.None:
		o = object{class: resourceClass, resource: resource{kind: kind}}
	case api.IsMarkedPtr(v.Type()):
		o = object{class: nodeClass, node: node{origin: trusted}}
	case api.IsView(v.Type()):
		o = object{class: viewClass, target: p.add(object{class: resourceClass, resource: resource{kind: api.Handle}})}
	default:
		return unknown
	}
	p.values[v] = p.add(o)
	return p.values[v]
}

func (p path) evalAll(values []ssa.Value) []id {
	ids := make([]id, len(values))
	for i, v := range values {
		ids[i] = p.eval(v)
	}
	return ids
}

func (p path) unary(instr *ssa.UnOp) {
	switch instr.Op {
	case token.MUL:
		p.load(instr)
	case token.ARROW:
		p.join()
	case token.NOT:
		if x := p.eval(instr.X); x != unknown {
			p.bind(instr, truth(x == no))
		}
	}
}

// exit checks what the function leaves behind as it returns.
func (p path) exit(instr *ssa.Return) {
	pos, results := position(instr), p.evalAll(instr.Results)
	for _, result := range results {
		p.returnPointer(result, pos)
	}
	p.checkEscapes()
	for _, result := range results {
		p.handOver(result)
	}
	for _, o := range p.objects {
		p.noteLeak(o)
	}
	for _, l := range p.leaks {
		p.found.leak(l.born, l.kind, pos)
	}
}

// isBasic reports whether a value of type t is a number, a string or a boolean.
func isBasic(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Kind() != types.UnsafePointer
}
