package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const switches = "github.com/reclaim/reclaim/tools/mutate/mutant"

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
	l := &library{files: map[string]string{}}
	for _, dir := range dirs {
		entries, err := os.ReadDir(filepath.Join(root, dir))
		if err != nil {
			return nil, err
		}
		for _, entry := range entries {
			file := filepath.ToSlash(filepath.Join(dir, entry.Name()))
			if !strings.HasSuffix(file, ".go") || strings.HasSuffix(file, "_test.go") {
				continue
			}
			source, err := os.ReadFile(filepath.Join(root, file))
			if err == nil {
				err = l.add(file, string(source))
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return l, nil
}

// An edit replaces the text from one offset to another. None adds a line.
type edit struct {
	from, to int
	text     string
	rank     [2]int // orders the edits at one offset
}

func offset(p token.Pos) int { return int(p) - 1 } // each file has a set of its own

func (l *library) add(file, source string) error {
	fset := token.NewFileSet()
	syntax, err := parser.ParseFile(fset, file, source, parser.SkipObjectResolution)
	if err != nil {
		return err
	}
	text := func(n ast.Node) string {
		return strings.Join(strings.Fields(source[offset(n.Pos()):offset(n.End())]), " ")
	}
	var edits []edit
	seen := map[string]int{}
	for _, declaration := range syntax.Decls {
		function, ok := declaration.(*ast.FuncDecl)
		if !ok || function.Body == nil {
			continue
		}
		where := function.Name.Name
		if function.Recv != nil {
			receiver, _, _ := strings.Cut(strings.TrimPrefix(text(function.Recv.List[0].Type), "*"), "[")
			where = receiver + "." + where
		}
		changes := changesOf(function.Body)
		slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.node.Pos(), b.node.Pos()) })
		for _, c := range changes {
			name := fmt.Sprintf("%s %s: %s %s", file, where, c.operator, text(c.node))
			if seen[name]++; seen[name] > 1 {
				name += fmt.Sprintf(" #%d", seen[name])
			}
			id := len(l.mutations) + 1
			l.mutations = append(l.mutations, mutation{id, name, c.operator, file, fset.Position(c.node.Pos()).Line, digest(text(function))})
			edits = append(edits, c.edits(id)...)
		}
	}
	if len(edits) > 0 {
		end := offset(syntax.Name.End())
		l.files[file] = apply(source, append(edits, edit{end, end, fmt.Sprintf("; import %q", switches), [2]int{}}))
	}
	return nil
}

// edits puts the change behind its switch.
func (c change) edits(id int) []edit {
	from, to := offset(c.node.Pos()), offset(c.node.End())
	// Of two changes that meet, the longer opens first and closes last, or else the earlier.
	around := func(before, after string) []edit {
		return []edit{{from, from, before, [2]int{from - to, id}}, {to, to, after, [2]int{to - from, -id}}}
	}
	if c.forced != "" {
		return around(fmt.Sprintf("mutant.Force(%d, ", id), ", "+c.forced+")")
	}
	switch n := c.node.(type) {
	case *ast.CallExpr:
		method := n.Fun.(*ast.SelectorExpr)
		return append(around(fmt.Sprintf("mutant.%s(%d, ", method.Sel.Name, id), ""),
			edit{offset(method.X.End()), offset(n.Lparen) + 1, ", ", [2]int{to}})
	case *ast.DeferStmt:
		return around(fmt.Sprintf("if !mutant.On(%d) { ", id), " }")
	default: // a call of a function, since it may stand in the head of an if statement
		return around(fmt.Sprintf("func() { if !mutant.On(%d) { ", id), " } }()")
	}
}

func apply(source string, edits []edit) string {
	slices.SortStableFunc(edits, func(a, b edit) int { return cmp.Or(a.from-b.from, slices.Compare(a.rank[:], b.rank[:])) })
	var out strings.Builder
	done := 0
	for _, e := range edits {
		out.WriteString(source[done:e.from] + e.text)
		done = e.to
	}
	return out.String() + source[done:]
}

func digest(text string) string { return fmt.Sprintf("%.6x", sha256.Sum256([]byte(text))) }
