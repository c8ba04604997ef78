package main

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// wrongGuardsOf returns the changes that use one guard in place of another of its type, as a
// receiver or an argument. Releases are left alone, since a second release always panics.
func (t *typed) wrongGuardsOf(body *ast.BlockStmt) (changes []change) {
	copied := copiedIn(body)
	for n := range ast.Preorder(body) {
		call, ok := n.(*ast.CallExpr)
		if !ok || strings.HasPrefix(methodOf(call), "Release") {
			continue
		}
		uses := slices.Clone(call.Args)
		if method, ok := call.Fun.(*ast.SelectorExpr); ok {
			uses = append(uses, method.X)
		}
		for _, use := range uses {
			for _, other := range t.otherGuards(use) {
				if !copied[other] {
					changes = append(changes, change{operator: wrongGuard, node: use, forced: other, within: call})
				}
			}
		}
	}
	return changes
}

// copiedIn returns the fields that a function copies into new variables. A guard among
// them is no other guard, but a second name for one.
func copiedIn(body *ast.BlockStmt) map[string]bool {
	fields := map[string]bool{}
	for n := range ast.Preorder(body) {
		if assignment, ok := n.(*ast.AssignStmt); ok && assignment.Tok == token.DEFINE {
			for _, value := range assignment.Rhs {
				_, fields[types.ExprString(value)] = value.(*ast.SelectorExpr)
			}
		}
	}
	return fields
}

// otherGuards returns the guards that are at hand in place of use, if that is one: the
// variables in scope, and their fields.
func (t *typed) otherGuards(use ast.Expr) (others []string) {
	want := t.TypeOf(use)
	if _, isCall := use.(*ast.CallExpr); isCall || !isGuard(want) {
		return nil
	}
	consider := func(text string, is types.Type) {
		if types.Identical(is, want) && text != types.ExprString(use) {
			others = append(others, text)
		}
	}
	here := t.pkg.Scope().Innermost(use.Pos())
	for scope := here; scope != t.pkg.Scope(); scope = scope.Parent() {
		for _, name := range scope.Names() {
			v, ok := scope.Lookup(name).(*types.Var)
			if _, visible := here.LookupParent(name, use.Pos()); !ok || visible != v {
				continue
			}
			consider(name, v.Type())
			for _, field := range fieldsOf(v.Type()) {
				if field.Pkg() == t.pkg {
					consider(name+"."+field.Name(), field.Type())
				}
			}
		}
	}
	return others
}

// fieldsOf returns the fields of a struct, or of one that is pointed to.
func fieldsOf(of types.Type) []*types.Var {
	if pointer, ok := of.(*types.Pointer); ok {
		of = pointer.Elem()
	}
	if s, ok := of.Underlying().(*types.Struct); ok {
		return slices.Collect(s.Fields())
	}
	return nil
}
