package main

import (
	"fmt"
	"go/ast"
	"go/build"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// A typed is what the compiler knows of a package, as it is built with no tag.
type typed struct {
	types.Info
	pkg *types.Package
	// wrappers are the package's functions that access a shared word themselves.
	wrappers map[types.Object]bool
}

// newImporter reads the compiled packages that those in dirs import.
func newImporter(fset *token.FileSet, root string, dirs []string) (types.Importer, error) {
	list := exec.Command("go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}")
	for _, dir := range dirs {
		list.Args = append(list.Args, "./"+dir)
	}
	list.Dir, list.Stderr = root, os.Stderr
	output, err := list.Output()
	if err != nil {
		return nil, fmt.Errorf("building the library: %w", err)
	}
	files := map[string]string{}
	for line := range strings.SplitSeq(string(output), "\n") {
		name, file, _ := strings.Cut(line, " ")
		files[name] = file
	}
	return importer.ForCompiler(fset, "gc", func(name string) (io.ReadCloser, error) { return os.Open(files[name]) }), nil
}

func builtWithNoTag(file string) bool {
	match, _ := build.Default.MatchFile(filepath.Split(file))
	return match
}

func checkTypes(fset *token.FileSet, imports types.Importer, dir string, files []*ast.File) (t *typed, err error) {
	t = &typed{wrappers: map[types.Object]bool{}, Info: types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
	}}
	config := types.Config{Importer: imports}
	if t.pkg, err = config.Check(path.Join(module, dir), fset, files, &t.Info); err != nil {
		return nil, err
	}
	for _, file := range files {
		for function := range functionsOf(file) {
			for n := range ast.Preorder(function.Body) {
				if call, ok := n.(*ast.CallExpr); ok && isAtomic(t.callee(call)) {
					t.wrappers[t.Defs[function.Name]] = true
				}
			}
		}
	}
	return t, nil
}

// callee returns the declared function or method that is called, or nil.
func (t *typed) callee(call *ast.CallExpr) *types.Func {
	name, _ := call.Fun.(*ast.Ident)
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		name = selector.Sel
	}
	if f, ok := t.Uses[name].(*types.Func); ok {
		return f.Origin()
	}
	return nil
}

var atomicMethod = regexp.MustCompile(`(sync/atomic\.\w+|/atomicx\.(Uint64|Pointer)|/reclaim\.(Word|ConcurrentPtr|GuardPtr))(\[\w+\])?\)` +
	`\.(Load|Store|Add|Sub|Or|And|Swap|CompareAndSwap|IsSet|OwnEquals|Mirror|ClearPair|Acquire)`)

func isAtomic(f *types.Func) bool { return f != nil && atomicMethod.MatchString(f.FullName()) }

// isAccess reports whether n is a call that accesses a shared word.
func (t *typed) isAccess(n ast.Node) bool {
	call, ok := n.(*ast.CallExpr)
	return ok && (isAtomic(t.callee(call)) || t.wrappers[t.callee(call)])
}

func isGuard(of types.Type) bool {
	named, ok := types.Unalias(of).(*types.Named)
	return ok && named.Obj().Name() == "GuardPtr"
}
