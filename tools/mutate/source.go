package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"iter"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

const (
	module   = "github.com/reclaim/reclaim"
	switches = module + "/tools/mutate/mutant"
)

// A mutation is one change to the library.
type mutation struct {
	id int
	// name holds no line number, so it lasts while the code around it moves.
	name     string
	operator string
	file     string
	line     int
	function string // a digest of the function's text
}

// A library is the source with all mutations written in.
type library struct {
	mutations []mutation
	files     map[string]string
}

// load mutates the packages in dirs.
func load(root string, dirs []string) (*library, error) {
	fset := token.NewFileSet()
	imports, err := newImporter(fset, root, dirs)
	if err != nil {
		return nil, err
	}
	l := &library{files: map[string]string{}}
	for _, dir := range dirs {
		if err := l.addPackage(fset, imports, root, dir); err != nil {
			return nil, err
		}
	}
	return l, nil
}

func (l *library) addPackage(fset *token.FileSet, imports types.Importer, root, dir string) error {
	entries, err := os.ReadDir(filepath.Join(root, dir))
	if err != nil {
		return err
	}
	var files []*file
	var untagged []*ast.File
	for _, entry := range entries {
		name := path.Join(dir, entry.Name())
		if !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			continue
		}
		source, err := os.ReadFile(filepath.Join(root, name))
		if err != nil {
			return err
		}
		f, err := parse(fset, name, string(source))
		if err != nil {
			return err
		}
		if files = append(files, f); builtWithNoTag(filepath.Join(root, name)) {
			untagged = append(untagged, f.syntax)
		}
	}
	t, err := checkTypes(fset, imports, dir, untagged)
	if err != nil {
		return err
	}
	for _, f := range files {
		l.add(f, t)
	}
	return nil
}

func parse(fset *token.FileSet, name, source string) (*file, error) {
	syntax, err := parser.ParseFile(fset, name, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	return &file{name, source, syntax, fset.File(syntax.Pos())}, nil
}

func functionsOf(syntax *ast.File) iter.Seq[*ast.FuncDecl] {
	return func(yield func(*ast.FuncDecl) bool) {
		for _, declaration := range syntax.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok && function.Body != nil && !yield(function) {
				return
			}
		}
	}
}

// add mutates a file. If it needs a build tag, t knows nothing of it, and it gets no swaps
// and no wrong guards.
func (l *library) add(f *file, t *typed) {
	var edits []edit
	seen := map[string]int{}
	for function := range functionsOf(f.syntax) {
		where := function.Name.Name
		if function.Recv != nil {
			receiver, _, _ := strings.Cut(strings.TrimPrefix(f.quote(function.Recv.List[0].Type), "*"), "[")
			where = receiver + "." + where
		}
		register := func(operator, what string, at ast.Node) (id int) {
			name := fmt.Sprintf("%s %s: %s %s", f.name, where, operator, what)
			if seen[name]++; seen[name] > 1 {
				name += fmt.Sprintf(" #%d", seen[name])
			}
			id = len(l.mutations) + 1
			l.mutations = append(l.mutations, mutation{id, name, operator, f.name, f.positions.Line(at.Pos()), digest(f.quote(function))})
			return id
		}
		changes := append(changesOf(function.Body), t.wrongGuardsOf(function.Body)...)
		slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.node.Pos(), b.node.Pos()) })
		for _, c := range changes {
			edits = append(edits, c.edits(register(c.operator, c.describe(f), c.node), f)...)
		}
		for _, s := range t.swapsOf(function.Body) {
			edits = append(edits, s.edits(register(swapped, f.quote(s.first)+" after "+f.quote(s.second), s.first), f, function)...)
		}
	}
	if len(edits) > 0 {
		l.files[f.name] = apply(f.source, append(edits, f.prefix(f.syntax.Name.End(), fmt.Sprintf("; import %q", switches))))
	}
}

func digest(text string) string { return fmt.Sprintf("%.6x", sha256.Sum256([]byte(text))) }
