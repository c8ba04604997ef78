package flow

import (
	"cmp"
	"fmt"
	"go/token"
	"maps"
	"slices"

	"golang.org/x/tools/go/analysis"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// findings words the mistakes. Many paths meet the same one, so it keeps only the
// first of each category at each place.
type findings struct {
	fset  *token.FileSet
	first map[site]analysis.Diagnostic
}

type site struct {
	pos      token.Pos
	category string
}

func newFindings(fset *token.FileSet) *findings {
	return &findings{fset, map[site]analysis.Diagnostic{}}
}

func (f *findings) add(pos token.Pos, category, format string, args ...any) {
	if _, ok := f.first[site{pos, category}]; !ok {
		f.first[site{pos, category}] = analysis.Diagnostic{Pos: pos, Category: category, Message: fmt.Sprintf(format, args...)}
	}
}

func (f *findings) sorted() []analysis.Diagnostic {
	return slices.SortedFunc(maps.Values(f.first), func(a, b analysis.Diagnostic) int {
		return cmp.Or(cmp.Compare(a.Pos, b.Pos), cmp.Compare(a.Category, b.Category))
	})
}

func (f *findings) line(pos token.Pos) int { return f.fset.Position(pos).Line }

func (f *findings) leak(born token.Pos, kind api.Kind, exit token.Pos) {
	f.add(born, "leak", "this %s is still open when the function returns at line %d; call its %s on every path, or defer it",
		kind, f.line(exit), kind.Ender())
}

func (f *findings) outlivesHandle(born token.Pos, kind api.Kind, released token.Pos) {
	f.add(born, "leak", "this %s is still open when its handle is released at line %d; call its %s first, on every path",
		kind, f.line(released), kind.Ender())
}

func (f *findings) endedTwice(pos token.Pos, kind api.Kind, first token.Pos) {
	f.add(pos, "ended", "this %s is ended twice, first at line %d; call %s once on each path, counting deferred calls and copies",
		kind, f.line(first), kind.Ender())
}

func (f *findings) usedAfterEnd(pos token.Pos, kind api.Kind, ended token.Pos) {
	f.add(pos, "ended", "this %s is used after its %s at line %d; move that call after the last use, or defer it",
		kind, kind.Ender(), f.line(ended))
}

// memoryOf describes what a pointer points into: a loan, or else a node.
func memoryOf(kind api.Kind) string {
	if kind == api.Loan {
		return "a loan's memory"
	}
	return "a node's memory"
}

func (f *findings) stale(pos token.Pos, verb string, kind api.Kind, ended token.Pos) {
	f.add(pos, "stale", "%s is %s after its protection ended at line %d; copy what you need before that, or keep it protected for longer",
		memoryOf(kind), verb, f.line(ended))
}

func (f *findings) outlives(pos token.Pos, kind api.Kind, ended token.Pos) {
	f.add(pos, "stale", "%s is stored here and outlives its protection, which ends at line %d; store a copy instead",
		memoryOf(kind), f.line(ended))
}

func (f *findings) escapesCallback(pos token.Pos, method string) {
	f.add(pos, "escape", "memory lent by %s escapes its callback, and is valid only until that returns; keep a copy instead", method)
}

func (f *findings) unguarded(pos token.Pos) {
	f.add(pos, "unguarded", "this node came from Load and no guard holds it, so it may be freed already; read the link with a guard's Acquire instead, or use GetOwned if nobody else can retire it")
}

func (f *findings) ownLink(pos token.Pos) {
	f.add(pos, "ownlink", "this link is in the node that the same guard holds, which loses its protection during the call; walk with two guards from GuardPair, and swap them at each step")
}

func (f *findings) retiredTwice(pos, first token.Pos) {
	f.add(pos, "retired", "this node was already retired or freed at line %d; retire it once, where it is unlinked", f.line(first))
}

func (f *findings) sharedByGoroutines(pos token.Pos) {
	f.add(pos, "shared", "this goroutine shares a handle with one that was started before; borrow a handle inside each, with Domain.Handle")
}

func (f *findings) sharedWithStarter(started, use token.Pos) {
	f.add(started, "shared", "this goroutine shares a handle with its starter, which uses it at line %d; borrow another inside the goroutine, with Domain.Handle, or wait for it first",
		f.line(use))
}
