package main

import (
	"fmt"
	"go/ast"
	"go/scanner"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// A swap makes the second of two neighbouring accesses to shared words before the first.
// Two are neighbours if no branch and no third one lies between them, or if they are in
// adjacent operands of one && or ||.
type swap struct {
	first, second ast.Expr
	// before is the statement of first, ahead of which second is moved. It is nil for
	// operands, which change places.
	before ast.Stmt
	// results is how many values of second are used.
	results int
}

// swapsOf returns the swaps in a function.
func (t *typed) swapsOf(body *ast.BlockStmt) (swaps []swap) {
	for n := range ast.Preorder(body) {
		switch n := n.(type) {
		case *ast.BlockStmt:
			swaps = append(swaps, t.swapsAmong(n.List)...)
		case *ast.CaseClause:
			swaps = append(swaps, t.swapsAmong(n.Body)...)
		case *ast.BinaryExpr:
			first := n.X
			if chain, ok := first.(*ast.BinaryExpr); ok && chain.Op == n.Op {
				first = chain.Y
			}
			if isLogical(n) && len(t.accessesIn(first)) > 0 && len(t.accessesIn(n.Y)) > 0 {
				swaps = append(swaps, swap{first: first, second: n.Y})
			}
		}
	}
	return swaps
}

func (t *typed) swapsAmong(list []ast.Stmt) (swaps []swap) {
	var last swap // its first and before are set, unless there has been a branch since
	for _, s := range list {
		parts, branches := headOf(s)
		for _, part := range parts {
			for _, access := range t.accessesIn(part) {
				if last.first != nil && t.canPrecede(access, last, list) {
					last.second, last.results = access, t.resultsUsed(access, part)
					swaps = append(swaps, last)
				}
				last = swap{first: access, before: s}
			}
		}
		if branches {
			last = swap{}
		}
	}
	return swaps
}

// headOf returns the parts of a statement that run once and for certain, and whether more follows.
func headOf(s ast.Stmt) (parts []ast.Node, branches bool) {
	switch s := s.(type) {
	case *ast.ExprStmt, *ast.AssignStmt, *ast.IncDecStmt, *ast.DeclStmt, *ast.ReturnStmt:
		return []ast.Node{s}, false
	case *ast.DeferStmt:
		return nil, false
	case *ast.IfStmt:
		parts = []ast.Node{s.Init, s.Cond}
	case *ast.SwitchStmt:
		parts = []ast.Node{s.Init, s.Tag}
	}
	return slices.DeleteFunc(parts, func(n ast.Node) bool { return n == nil }), true
}

// accessesIn returns the accesses that n makes for certain, in their order.
func (t *typed) accessesIn(n ast.Node) (accesses []ast.Expr) {
	ast.Inspect(n, func(n ast.Node) bool {
		if e, ok := n.(*ast.BinaryExpr); ok && isLogical(e) {
			accesses = append(accesses, t.accessesIn(e.X)...)
			return false
		}
		if t.isAccess(n) {
			accesses = append(accesses, n.(ast.Expr))
		}
		_, later := n.(*ast.FuncLit)
		return !later
	})
	slices.SortFunc(accesses, func(a, b ast.Expr) int { return int(a.End() - b.End()) })
	return accesses
}

func isLogical(e *ast.BinaryExpr) bool { return e.Op == token.LAND || e.Op == token.LOR }

// canPrecede reports whether an access needs nothing from the code that it would overtake.
func (t *typed) canPrecede(access ast.Expr, s swap, list []ast.Stmt) bool {
	if access.Pos() <= s.first.Pos() || types.ExprString(access) == types.ExprString(s.first) {
		return false
	}
	set := map[string]bool{}
	for n := range ast.Preorder(&ast.BlockStmt{List: list}) {
		if n.Pos() < s.before.Pos() || n.End() > access.Pos() {
			continue
		}
		switch n := n.(type) {
		case *ast.Ident:
			set[n.Name] = set[n.Name] || t.Defs[n] != nil
		case *ast.IncDecStmt:
			set[types.ExprString(n.X)] = true
		case *ast.AssignStmt:
			for _, target := range n.Lhs {
				set[types.ExprString(target)] = true
			}
		}
	}
	for n := range ast.Preorder(access) {
		if e, ok := n.(ast.Expr); ok && set[types.ExprString(e)] {
			return false
		}
	}
	return true
}

func (t *typed) resultsUsed(call ast.Expr, in ast.Node) int {
	if statement, ok := in.(*ast.ExprStmt); ok && statement.X == call {
		return 0
	}
	if tuple, ok := t.TypeOf(call).(*types.Tuple); ok {
		return tuple.Len()
	}
	return 1
}

// edits puts a copy of the function's body, with the swap made, behind a switch at its start.
// Where the swap would be, the original notes that it was reached.
func (s swap) edits(id int, f *file, function *ast.FuncDecl) []edit {
	note := f.around(0, s.first, fmt.Sprintf("mutant.Note(%d, ", id), ")") // outside all other switches
	moves := []edit{f.replace(s.first, f.textOf(s.second)), f.replace(s.second, f.textOf(s.first))}
	if s.before != nil {
		early, late := f.textOf(s.second), "func() {}()"
		if s.results > 0 {
			var values []string
			for i := range s.results {
				values = append(values, fmt.Sprint("early", i))
			}
			late = strings.Join(values, ", ")
			early = late + " := " + early
		}
		note = []edit{f.prefix(s.before.Pos(), fmt.Sprintf("mutant.On(%d); ", id))}
		moves = []edit{f.prefix(s.before.Pos(), early+"; "), f.replace(s.second, late)}
	}
	from, to := f.offset(function.Body.Pos()), f.offset(function.Body.End())
	body := oneLine(apply(f.source[:to], moves)[from:])
	call := fmt.Sprintf("func() %s(); return", body)
	if results := function.Type.Results; results != nil {
		call = fmt.Sprintf("return func() %s %s()", oneLine(f.textOf(results)), body)
	}
	return append(note, f.prefix(function.Body.Lbrace+1, fmt.Sprintf(" if mutant.Chosen(%d) { %s };", id, call)))
}

// oneLine returns the same code with no comments and no ends of lines.
func oneLine(code string) string {
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", -1, len(code)), []byte(code), nil, 0)
	var words []string
	for _, kind, word := s.Scan(); kind != token.EOF; _, kind, word = s.Scan() {
		if !kind.IsLiteral() {
			word = kind.String()
		}
		words = append(words, word)
	}
	return strings.TrimSuffix(strings.Join(words, " "), " ;")
}
