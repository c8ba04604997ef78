package flow

import (
	"fmt"
	"go/token"

	"golang.org/x/tools/go/ssa"
)

// names spells out expressions. SSA makes a new value each time that the source
// says c.guard or n > 0, and equal names show that two values are the same
// expression. An expression's name contains the names of its parts.
type names struct {
	cache map[ssa.Value]string
	tests map[string]int // how many branches test each condition
}

func newNames(fn *ssa.Function) *names {
	n := &names{map[ssa.Value]string{}, map[string]int{}}
	for branch := range instructions[*ssa.If](fn) {
		name, _ := n.condition(branch.Cond)
		n.tests[name]++
	}
	return n
}

func (n *names) of(v ssa.Value) string {
	if n.cache[v] == "" {
		n.cache[v] = n.spell(v)
	}
	return n.cache[v]
}

func (n *names) spell(v ssa.Value) string {
	switch v := v.(type) {
	case *ssa.Const, *ssa.Global:
		return "(" + v.String() + ")"
	case *ssa.FieldAddr:
		return fmt.Sprintf("(&%s.%d)", n.of(v.X), v.Field)
	case *ssa.Field:
		return fmt.Sprintf("(%s.%d)", n.of(v.X), v.Field)
	case *ssa.IndexAddr:
		return fmt.Sprintf("(&%s[%s])", n.of(v.X), n.of(v.Index))
	case *ssa.BinOp:
		return fmt.Sprintf("(%s%s%s)", n.of(v.X), v.Op, n.of(v.Y))
	case *ssa.UnOp:
		if v.Op != token.ARROW {
			return fmt.Sprintf("(%s%s)", v.Op, n.of(v.X))
		}
	case *ssa.Call:
		if builtin, ok := v.Call.Value.(*ssa.Builtin); ok && builtin.Name() == "len" {
			return fmt.Sprintf("(len%s)", n.of(v.Call.Args[0]))
		}
	}
	return leafName(v)
}

// leafName names a value that is not spelled from its parts.
func leafName(v ssa.Value) string { return fmt.Sprintf("<%p>", v) }

var opposites = map[token.Token]token.Token{token.NEQ: token.EQL, token.GEQ: token.LSS, token.LEQ: token.GTR}

// condition gives a test and its opposite one name, and says which of them v is.
func (n *names) condition(v ssa.Value) (name string, negated bool) {
	switch v := v.(type) {
	case *ssa.UnOp:
		if v.Op == token.NOT {
			name, negated = n.condition(v.X)
			return name, !negated
		}
	case *ssa.BinOp:
		if opposite, ok := opposites[v.Op]; ok {
			return fmt.Sprintf("(%s%s%s)", n.of(v.X), opposite, n.of(v.Y)), true
		}
	}
	return n.of(v), false
}
