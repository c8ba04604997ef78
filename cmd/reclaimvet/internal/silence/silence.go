// Package silence reads the comments that turn findings off.
package silence

import (
	"go/ast"
	"go/token"
	"strings"
	"unicode"

	"golang.org/x/tools/go/analysis"
)

// Directive begins a comment that silences a line. A reason must follow it.
const Directive = "//reclaimvet:ignore"

type line struct {
	file   *token.File
	number int
}

// Lines is the set of a package's silenced lines.
type Lines struct {
	fset     *token.FileSet
	silenced map[line]bool
}

// Read finds the directives of a package, and reports those without a reason. A
// directive after code silences that line, and one on a line of its own the next.
func Read(pass *analysis.Pass) Lines {
	lines := Lines{pass.Fset, map[line]bool{}}
	for _, file := range pass.Files {
		for _, group := range file.Comments {
			for _, comment := range group.List {
				reason, ok := strings.CutPrefix(comment.Text, Directive)
				switch {
				case !ok || reason != "" && !unicode.IsSpace(rune(reason[0])):
				case strings.TrimSpace(reason) == "":
					pass.Reportf(comment.Pos(), "this comment silences nothing without a reason; write %s <why the code is right>", Directive)
				default:
					lines.add(file, comment)
				}
			}
		}
	}
	return lines
}

// Covers reports whether pos is on a silenced line.
func (l Lines) Covers(pos token.Pos) bool { return l.silenced[l.lineOf(pos)] }

func (l Lines) add(file *ast.File, comment *ast.Comment) {
	target := l.lineOf(comment.Pos())
	if !l.hasCode(file, target) {
		target.number++
	}
	l.silenced[target] = true
}

func (l Lines) hasCode(file *ast.File, at line) (found bool) {
	ast.Inspect(file, func(n ast.Node) bool {
		if _, isComment := n.(*ast.CommentGroup); n == nil || isComment {
			return false
		}
		found = found || l.lineOf(n.Pos()) == at || l.lineOf(n.End()) == at
		return !found
	})
	return found
}

func (l Lines) lineOf(pos token.Pos) line {
	return line{l.fset.File(pos), l.fset.PositionFor(pos, false).Line}
}
