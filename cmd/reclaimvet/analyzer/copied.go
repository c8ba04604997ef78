package analyzer

import (
	"go/ast"

	"golang.org/x/tools/go/analysis"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// findCopies reports each *f() that is a container. The copylocks check of go vet
// lets that form pass, since f might return a zero value.
func findCopies(pass *analysis.Pass) (findings []analysis.Diagnostic) {
	for _, file := range pass.Files {
		ast.PreorderStack(file, nil, func(n ast.Node, stack []ast.Node) bool {
			star, ok := n.(*ast.StarExpr)
			if !ok || !api.IsContainer(pass.TypesInfo.TypeOf(star)) {
				return true
			}
			if _, ok := ast.Unparen(star.X).(*ast.CallExpr); ok && !usedInPlace(stack) {
				findings = append(findings, analysis.Diagnostic{
					Pos: star.Pos(), Category: "copied",
					Message: "this copies a container, and the copy panics when used: keep the pointer",
				})
			}
			return true
		})
	}
	return findings
}

// usedInPlace reports whether the expression under these nodes only has a method called, or
// its address taken.
func usedInPlace(ancestors []ast.Node) bool {
	switch ancestors[len(ancestors)-1].(type) {
	case *ast.ParenExpr:
		return usedInPlace(ancestors[:len(ancestors)-1])
	case *ast.SelectorExpr, *ast.UnaryExpr:
		return true
	}
	return false
}
