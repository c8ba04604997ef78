package flow

import (
	"go/token"

	"golang.org/x/tools/go/ssa"
)

// branch follows each side that agrees with what the path has tested before.
// Otherwise "if x { open }; if x { end }" would seem to leak.
func (p path) branch(instr *ssa.If) {
	name, negated := p.names.condition(instr.Cond)
	known := p.eval(instr.Cond)
	if earlier := p.conditions[name]; known == unknown && earlier != unknown {
		known = truth((earlier == yes) != negated)
	}
	for i, outcome := range []bool{true, false} {
		if known == truth(!outcome) {
			continue
		}
		side := path{p.walk, p.clone()}
		side.bind(instr.Cond, truth(outcome))
		if p.names.tests[name] > 1 {
			side.conditions[name] = truth(outcome != negated)
		}
		side.jump(instr.Block(), instr.Block().Succs[i])
	}
}

// compare evaluates == and != on resources and nodes.
func (p path) compare(instr *ssa.BinOp) {
	if instr.Op != token.EQL && instr.Op != token.NEQ {
		return
	}
	x, y := p.eval(instr.X), p.eval(instr.Y)
	equal, different := truth(instr.Op == token.EQL), truth(instr.Op == token.NEQ)
	_, xIsZero := instr.X.(*ssa.Const)
	_, yIsZero := instr.Y.(*ssa.Const)
	switch {
	case p.openedHere(x) || p.openedHere(y):
		if x == y {
			p.bind(instr, equal)
		} else {
			p.bind(instr, different)
		}
	case p.is(x, nodeClass) && p.is(y, nodeClass) && x != y:
		p.split(instr).bind(instr, different)
		p.bind(instr, equal)
		p.unify(x, y)
	case p.is(x, nodeClass) && yIsZero, p.is(y, nodeClass) && xIsZero:
		p.split(instr).bind(instr, different)
		p.bind(instr, equal)
		p.at(max(x, y)).node = node{origin: trusted, isNil: yes} // the constant is unknown, the least id
	}
}

func (p path) openedHere(i id) bool { return p.is(i, resourceClass) && p.at(i).born.IsValid() }
