package main

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"math"
	"slices"
	"strings"
)

// A change is a mutation of one expression or statement. Those of this file are found by
// syntax and names alone, so that they reach the files of every build tag.
type change struct {
	operator string
	node     ast.Node
	// forced is the value that replaces an expression, or "" for a call that is left out.
	forced string
	// within is the call that is given a wrong guard.
	within ast.Node
}

func (c change) describe(f *file) string {
	if c.within != nil {
		return fmt.Sprintf("%s for %s in %s", c.forced, f.quote(c.node), f.quote(c.within))
	}
	return f.quote(c.node)
}

// edits puts the change behind its switch.
func (c change) edits(id int, f *file) []edit {
	if c.forced != "" {
		return f.around(id, c.node, fmt.Sprintf("mutant.Force(%d, ", id), ", "+c.forced+")")
	}
	switch n := c.node.(type) {
	case *ast.CallExpr:
		method := n.Fun.(*ast.SelectorExpr)
		return append(f.around(id, n, fmt.Sprintf("mutant.%s(%d, ", method.Sel.Name, id), ""),
			edit{f.offset(method.X.End()), f.offset(n.Lparen) + 1, ", ", [2]int{math.MaxInt}})
	case *ast.DeferStmt:
		return f.around(id, n, fmt.Sprintf("if !mutant.On(%d) { ", id), " }")
	default: // a call of a function, since it may stand in the head of an if statement
		return f.around(id, n, fmt.Sprintf("func() { if !mutant.On(%d) { ", id), " } }()")
	}
}

// The operators.
const (
	condition = "condition" // an operand of && or ||, or of | in a comparison
	recheck   = "re-check"  // a second look finds nothing new, or a compare-and-swap counts as done
	guard     = "guard"     // an Acquire only loads, or a Protect is left out
	retire    = "retire"    // a retire or a free is left out
	fence     = "fence"     // a fence is left out, or a fenced store is plain

	swapped    = "swap"        // two neighbouring accesses to shared words change places
	wrongGuard = "wrong guard" // one guard is used in place of another
)

type finder struct {
	changes []change
	// calls has the first place of each call, by its text.
	calls map[string]token.Pos
	// rereads has the variables that were set by a second look.
	rereads map[string]bool
}

// changesOf returns the changes of a function.
func changesOf(body *ast.BlockStmt) []change {
	f := finder{calls: map[string]token.Pos{}, rereads: map[string]bool{}}
	ast.Inspect(body, func(n ast.Node) bool {
		if call, ok := n.(*ast.CallExpr); ok && f.calls[types.ExprString(call)] == token.NoPos {
			f.calls[types.ExprString(call)] = call.Pos()
		}
		return true
	})
	ast.PreorderStack(body, nil, func(n ast.Node, stack []ast.Node) bool {
		switch n := n.(type) {
		case *ast.GenDecl:
			return n.Tok == token.VAR
		case *ast.BinaryExpr:
			f.binary(n)
		case *ast.AssignStmt:
			if name, ok := n.Lhs[0].(*ast.Ident); ok && f.repeats(n.Rhs[0]) {
				f.rereads[name.Name] = true
			}
		case *ast.IfStmt:
			f.test(n.Cond)
		case *ast.CallExpr:
			f.call(n, stack[len(stack)-1])
		}
		return true
	})
	return f.changes
}

// add ignores a change that another operator has made already.
func (f *finder) add(operator string, node ast.Node, forced string) {
	if !slices.ContainsFunc(f.changes, func(c change) bool { return c.node == node && c.forced == forced }) {
		f.changes = append(f.changes, change{operator: operator, node: node, forced: forced})
	}
}

func (f *finder) binary(e *ast.BinaryExpr) {
	switch e.Op {
	case token.LAND:
		f.operands(e, token.LAND, "true")
	case token.LOR:
		f.operands(e, token.LOR, "false")
	case token.EQL, token.NEQ:
		_, literal := e.Y.(*ast.BasicLit)
		if bits, ok := ast.Unparen(e.X).(*ast.BinaryExpr); ok && bits.Op == token.OR && literal {
			f.operands(bits, token.OR, "0")
		}
		// A comparison of a load with a constant is a first look, unless it is repeated.
		loads := !literal && types.ExprString(e.Y) != "nil" && (isLoad(e.X) || isLoad(e.Y))
		if loads || f.repeats(e.X) || f.repeats(e.Y) || f.rereads[types.ExprString(e.X)] && !literal {
			f.add(recheck, e, map[token.Token]string{token.EQL: "true", token.NEQ: "false"}[e.Op])
		}
	}
}

func (f *finder) operands(e ast.Expr, op token.Token, neutral string) {
	if chain, ok := e.(*ast.BinaryExpr); ok && chain.Op == op {
		f.operands(chain.X, op, neutral)
		f.operands(chain.Y, op, neutral)
	} else {
		f.add(condition, e, neutral)
	}
}

// test skips the body of an if statement that asks a question for the second time.
func (f *finder) test(cond ast.Expr) {
	asked := cond
	if not, ok := asked.(*ast.UnaryExpr); ok {
		asked = not.X
	}
	if call, ok := asked.(*ast.CallExpr); ok {
		if selector, ok := call.Fun.(*ast.SelectorExpr); f.repeats(call) || ok && f.repeats(selector.X) {
			f.add(recheck, cond, "false")
		}
	}
}

// repeats reports whether e is a call of a method that the function has made before.
func (f *finder) repeats(e ast.Expr) bool {
	return methodOf(e) != "" && f.calls[types.ExprString(e)] < e.Pos()
}

func (f *finder) call(call *ast.CallExpr, parent ast.Node) {
	_, plain := parent.(*ast.ExprStmt)
	_, deferred := parent.(*ast.DeferStmt)
	name, statement := methodOf(call), plain || deferred
	if function, ok := call.Fun.(*ast.Ident); ok {
		name = function.Name
	}
	switch {
	case name == "CompareAndSwap" && len(call.Args) == 2 && !statement:
		f.add(recheck, call, "true")
	case name == "Acquire" && len(call.Args) == 1, strings.HasPrefix(name, "AcquireIf") && len(call.Args) == 2:
		f.add(guard, call, "")
	case name == "StoreFenced":
		f.add(fence, call.Args[1], "false")
	case name == "IsSet": // the holder's look in the handshake
		f.add(recheck, call, "false")
	case !statement:
	case name == "Protect":
		f.add(guard, parent, "")
	case strings.HasPrefix(strings.ToLower(name), "retire"), strings.HasPrefix(name, "Free"):
		f.add(retire, parent, "")
	case strings.HasSuffix(name, "Fence"):
		f.add(fence, parent, "")
	}
}

func isLoad(e ast.Expr) bool { return methodOf(e) == "Load" || methodOf(e) == "LoadLight" }

// methodOf returns the name of the method that e calls, or "".
func methodOf(e ast.Expr) string {
	if call, ok := e.(*ast.CallExpr); ok {
		if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
			return selector.Sel.Name
		}
	}
	return ""
}
