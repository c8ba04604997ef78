package main

import (
	"bytes"
	"go/ast"
	"go/token"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const sample = `package p

const both = one && other

func (q *Queue[T]) pop() {
	head := g.Acquire(&q.head)
	if a && b || x|y != 0 {
		defer g.Retire()
	}
	if atomicx.HeavyFence(); q.head.Load() != head {
		w.StoreFenced(1, !heavy)
	}
	if w.IsSet() {
		ok = link.LoadLight() == head
	}
	q.tail.CompareAndSwap(head, next)
	for a && !q.head.CompareAndSwap(head, next) {
	}
}
`

func mutateSample(t *testing.T, source string) (l *library, names []string) {
	l = &library{files: map[string]string{}}
	f, err := parse(token.NewFileSet(), "p.go", source)
	require.NoError(t, err)
	l.add(f, new(typed))
	for _, m := range l.mutations {
		names = append(names, strings.TrimPrefix(m.name, "p.go Queue.pop: "))
	}
	return l, names
}

func TestEachOperatorFindsItsPlaces(t *testing.T) {
	_, names := mutateSample(t, sample)
	assert.ElementsMatch(t, []string{
		"guard g.Acquire(&q.head)",
		"condition a && b", "condition a", "condition b", "condition x|y != 0", "condition x", "condition y",
		"retire defer g.Retire()",
		"fence atomicx.HeavyFence()", "re-check q.head.Load() != head", "fence !heavy",
		"re-check w.IsSet()", "re-check link.LoadLight() == head",
		"condition a #2", "condition !q.head.CompareAndSwap(head, next)", "re-check q.head.CompareAndSwap(head, next)",
	}, names)
}

func TestSwitchesNestAndKeepTheLines(t *testing.T) {
	l, _ := mutateSample(t, sample)
	mutated := l.files["p.go"]
	assert.Contains(t, mutated, "head := mutant.Acquire(1, g, &q.head)")
	assert.Contains(t, mutated, "mutant.Force(2, mutant.Force(3, a, true) && mutant.Force(4, b, true), false)")
	l, _ = mutateSample(t, "package p; func f() { _ = a || w.Load() == v }")
	assert.Contains(t, l.files["p.go"], "mutant.Force(2, mutant.Force(3, w.Load() == v, true), false)")
	assert.Equal(t, strings.Count(sample, "\n"), strings.Count(mutated, "\n"))
}

func TestResultsOutlastAShiftOfLinesButNoChangeOfTheFunction(t *testing.T) {
	l, _ := mutateSample(t, sample)
	name, c := l.mutations[0].name, readCache("")
	c.forgetOutdated(l, false)
	c.Results[name].Killer, c.Results[name].Failed = "TestPop", "1"

	l, _ = mutateSample(t, strings.Replace(sample, "\nfunc", "\n\n\nfunc", 1))
	c.forgetOutdated(l, false)
	assert.Equal(t, "1", c.Results[name].Failed)

	l, _ = mutateSample(t, strings.Replace(sample, "x|y", "x|z", 1))
	c.forgetOutdated(l, false)
	assert.Empty(t, c.Results[name].Failed)
	assert.Equal(t, "TestPop", c.Results[name].Killer)
}

func TestRunFailsUnlessTheRecordsAreTheSurvivors(t *testing.T) {
	m := mutation{name: "a", file: "p.go"}
	for _, c := range []struct{ fate, record, problem string }{
		{killed, "", ""},
		{survived, "a", ""},
		{survived, "", "SURVIVED"},
		{undecided, "a", "UNDECIDED"},
		{killed, "a", "STALE"},
		{killed, "gone", "STALE"},
	} {
		var out bytes.Buffer
		records := map[string]bool{c.record: true}
		delete(records, "")
		r := newReport(&out, records, false)
		r.add(m, c.fate, "TestPop", 1)
		assert.Equal(t, c.problem != "", r.end([]mutation{m}) != nil, c)
		assert.Contains(t, out.String(), c.problem)
	}
}

func TestRecordNeedsAReason(t *testing.T) {
	file := filepath.Join(t.TempDir(), "records")
	for text, sound := range map[string]bool{"# c\n\na\nb\n\twhy\n": true, "a\n": false, "a\n\nb\n\twhy": false, "a\na\n\twhy": false} {
		require.NoError(t, os.WriteFile(file, []byte(text), 0o600))
		_, err := readRecords(filepath.Dir(file))
		assert.Equal(t, sound, err == nil, text)
	}
}

const typedSample = `package p

type GuardPtr struct{}

func (GuardPtr) Protect() {}
func (GuardPtr) Release() {}

type Queue struct {
	a, b, c     atomic.Uint64
	here, there GuardPtr
}

func (q *Queue) pop(g GuardPtr) bool {
	q.a.Store(1)
	n := q.b.Load()
	q.c.Store(n)
	if n == 0 {
		return q.a.Load() == 0 && q.c.Load() == 0
	}
	q.b.Add(1)
	there := q.there
	g.Protect()
	there.Release()
	return true
}
`

func TestSwapsAndWrongGuardsFindTheirPlaces(t *testing.T) {
	fset := token.NewFileSet()
	imports, err := newImporter(fset, "../..", []string{"internal/atomicx"})
	require.NoError(t, err)
	f, err := parse(fset, "p.go", strings.Replace(typedSample, "package p", `package p; import "sync/atomic"`, 1))
	require.NoError(t, err)
	known, err := checkTypes(fset, imports, "p", []*ast.File{f.syntax})
	require.NoError(t, err)
	l := &library{files: map[string]string{}}
	l.add(f, known)
	var names []string
	for _, m := range l.mutations {
		if m.operator == swapped || m.operator == wrongGuard {
			names = append(names, strings.TrimPrefix(m.name, "p.go Queue.pop: "))
		}
	}
	// The store of n cannot come before its load, and no swap crosses the branch.
	assert.ElementsMatch(t, []string{
		"swap q.a.Store(1) after q.b.Load()", "swap q.a.Load() == 0 after q.c.Load() == 0",
		"wrong guard q.here for g in g.Protect()", "wrong guard there for g in g.Protect()",
	}, names)
	assert.Contains(t, l.files["p.go"], "early0 := q . b . Load ( ) ; q . a . Store ( 1 ) ; n := early0 ;")
	assert.Equal(t, strings.Count(typedSample, "\n"), strings.Count(l.files["p.go"], "\n"))
}

func TestMutatedLibraryBuilds(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	t.Chdir("../..")
	l, err := load(".", targets)
	require.NoError(t, err)
	b := &bench{library: l, scratch: t.TempDir()}
	require.NoError(t, b.writeOverlay())
	build := b.command("go", "build", "-overlay", b.overlay())
	for _, dir := range targets {
		build.Args = append(build.Args, "./"+dir)
	}
	output, err := build.CombinedOutput()
	require.NoError(t, err, "%s", output)
}
