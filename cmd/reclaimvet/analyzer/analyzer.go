// Package analyzer exports the checks of the reclaimvet command, for drivers
// such as multichecker and golangci-lint. The command's documentation lists them.
package analyzer

import (
	"go/ast"
	"go/types"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/ctrlflow"
	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/borrow"
	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/flow"
	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/silence"
)

// Analyzer reports misuse of the handles, guards, regions, loans, sections and
// nodes of github.com/reclaim/reclaim.
var Analyzer = &analysis.Analyzer{
	Name: "reclaimvet",
	Doc: `report misuse of github.com/reclaim/reclaim

It follows every path through a function, and reports a handle, guard, region,
loan or section that is not ended exactly once, memory that is used without
protection, a node that is retired twice, a handle that goroutines share, and a
container that is copied.

The comment "` + silence.Directive + ` <reason>" silences a line.`,
	URL:       "https://pkg.go.dev/github.com/reclaim/reclaim/cmd/reclaimvet",
	Requires:  []*analysis.Analyzer{ctrlflow.Analyzer},
	FactTypes: []analysis.Fact{new(borrow.Fact)},
	Run:       run,
}

func run(pass *analysis.Pass) (any, error) {
	if !api.ReachableFrom(pass.Pkg) {
		return nil, nil
	}
	silenced := silence.Read(pass)
	functions := buildFunctions(pass)
	borrows := borrow.New(pass)
	borrows.Export(functions)
	for _, finding := range append(flow.Check(pass.Fset, functions, borrows), findCopies(pass)...) {
		if !silenced.Covers(finding.Pos) {
			pass.Report(finding)
		}
	}
	return nil, nil
}

// buildFunctions returns the package's functions and function literals in SSA
// form. An analyzer with facts runs on every dependency, so requiring the buildssa
// pass instead would build the whole standard library.
func buildFunctions(pass *analysis.Pass) []*ssa.Function {
	program := ssa.NewProgram(pass.Fset, 0)
	program.SetNoReturn(pass.ResultOf[ctrlflow.Analyzer].(*ctrlflow.CFGs).NoReturn)
	for _, imported := range pass.Pkg.Imports() {
		program.CreatePackage(imported, nil, nil, true)
	}
	pkg := program.CreatePackage(pass.Pkg, pass.Files, pass.TypesInfo, false)
	pkg.Build()

	var functions []*ssa.Function
	for _, file := range pass.Files {
		for _, decl := range file.Decls {
			if decl, ok := decl.(*ast.FuncDecl); ok {
				functions = appendNested(functions, program.FuncValue(pass.TypesInfo.Defs[decl.Name].(*types.Func)))
			}
		}
	}
	// The literals that initialize package variables belong to no declaration.
	for _, literal := range pkg.Func("init").AnonFuncs {
		functions = appendNested(functions, literal)
	}
	return functions
}

func appendNested(functions []*ssa.Function, fn *ssa.Function) []*ssa.Function {
	if fn == nil || len(fn.Blocks) == 0 {
		return functions
	}
	functions = append(functions, fn)
	for _, literal := range fn.AnonFuncs {
		functions = appendNested(functions, literal)
	}
	return functions
}
