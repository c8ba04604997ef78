package main

import (
	"cmp"
	"go/ast"
	"go/token"
	"math"
	"slices"
	"strings"
)

// A file is one source file of the library.
type file struct {
	name, source string
	syntax       *ast.File
	positions    *token.File
}

func (f *file) offset(p token.Pos) int { return f.positions.Offset(p) }

func (f *file) textOf(n ast.Node) string { return f.source[f.offset(n.Pos()):f.offset(n.End())] }

// quote returns the text of a node on one line.
func (f *file) quote(n ast.Node) string { return strings.Join(strings.Fields(f.textOf(n)), " ") }

// An edit replaces the text from one offset to another. None adds a line.
type edit struct {
	from, to int
	text     string
	rank     [2]int // orders the edits at one offset
}

func (f *file) replace(n ast.Node, text string) edit {
	return edit{from: f.offset(n.Pos()), to: f.offset(n.End()), text: text}
}

// prefix inserts text ahead of all else at a place.
func (f *file) prefix(at token.Pos, text string) edit {
	return edit{f.offset(at), f.offset(at), text, [2]int{math.MinInt}}
}

// around wraps a node for a mutant. Of two that meet, the longer opens first and closes
// last, or else the earlier.
func (f *file) around(id int, n ast.Node, before, after string) []edit {
	from, to := f.offset(n.Pos()), f.offset(n.End())
	return []edit{{from, from, before, [2]int{from - to, id}}, {to, to, after, [2]int{to - from, -id}}}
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
