//go:build amd64 && !race && !reclaimcheck && !reclaimsim

package compiler

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The list of functions is in the program, beside their calls.
func TestHotPathInlines(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	const program = "testdata/inline/main.go"
	source, err := os.ReadFile(program)
	require.NoError(t, err)
	report, err := exec.Command("go", "build", "-gcflags=-m", "-o", os.DevNull, program).CombinedOutput()
	require.NoError(t, err, "%s", report)

	sites := 0
	for i, line := range strings.Split(string(source), "\n") {
		call, names, found := strings.Cut(line, "// inlines ")
		if !found {
			continue
		}
		sites++
		for name := range strings.FieldsSeq(names) {
			// A method counts only by its shape, which is the body. The
			// instance is a wrapper that always inlines.
			inlined := regexp.MustCompile(fmt.Sprintf(
				`(?m)main\.go:%d:\d+: inlining call to (reclaim|markedptr|member)(\..*\[go\.shape\..*\]\)?|\.\(\*\w+\))?\.%s$`, i+1, name))
			assert.True(t, inlined.Match(report), "%s does not inline in: %s", name, strings.TrimSpace(call))
		}
	}
	assert.Equal(t, 26, sites)
	for _, name := range []string{"(*Caches).Fixed", "(*Cache).Has", "(*Cache).Pop", "(*Arena).BytesAt"} {
		assert.True(t, bytes.Contains(report, []byte("inlining call to alloc."+name+"\n")), "%s does not inline in an arena's method", name)
	}
}

// A function with an inline.Body may inline while its body stays a call, which the compiler's
// report does not show.
func TestHotPathCallsOnlyItsSlowPaths(t *testing.T) {
	code := machineCode(t, "testdata/inline/main.go")
	for pattern, want := range map[string][]string{
		`^main\.visit\[go\.shape`: {functionValue}, // the slow paths are parameters
		`^main\.open\[go\.shape`: {
			"member.(*Member).beginAfterClaim", "member.(*Member).beginAtHome", "member.(*Member).endAndFinish",
			"member.(*Member).endAndRelease", "member.(*Member).guardSlowly", "member.(*Member).releaseSlowly",
			"member.(*Record).releaseHandleSlowly", "member.(*Record).releaseHandleSlowlyWith",
			"member.(*Record).releaseSlowly", "member.(*Record).releaseSlowlyWith", "member.(*Record).withdraw",
			"member.(*Roster).borrowAndGuard", "reclaim.(*Member).retire",
		},
		`^member\.\(\*Roster\)\.Borrow$`:                   {"member.(*Member).finishClaim", "member.(*Roster).borrowAndSit"},
		`^reclaim\.\(\*Member\)\.retire$`:                  {"reclaim.(*Member).dispose", "reclaim.(*Member).retireAlone"},
		`^reclaim\.\(\*Arena\[go\.shape\.int\]\)\.TryNew$`: {"reclaim.(*Arena[go.shape.int]).newSlowly", "reclaim.(*Member).born"},
	} {
		called, matches := map[string]bool{}, regexp.MustCompile(pattern).MatchString
		for name, instructions := range code {
			for _, i := range instructions {
				if callee := i.callee(); callee != "" && !strings.HasPrefix(callee, "runtime.") && matches(name) {
					called[callee] = true
				}
			}
		}
		assert.Equal(t, want, slices.Sorted(maps.Keys(called)), pattern)
	}
}

func TestNoCallOfPackageInlineIsLeft(t *testing.T) {
	for _, program := range []string{"testdata/inline/main.go", "testdata/containers/main.go"} {
		code := machineCode(t, program)
		require.Contains(t, code, "inline.Body")
		for name, instructions := range code {
			for _, i := range instructions {
				assert.False(t, strings.HasPrefix(i.callee(), "inline."), "%s calls %s", name, i.callee())
			}
		}
	}
}

// A container's methods are compiled in its user's package, which may lack the bodies of
// the internal functions that they call.
func TestContainersInlineInternalFunctions(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	report, err := exec.Command("go", "build", "-gcflags=-m", "-o", os.DevNull, "testdata/containers/main.go").CombinedOutput()
	require.NoError(t, err, "%s", report)
	for _, name := range []string{"hashtable.shiftIn", "hashtable.fingerprint", "hashtable.(*secret).mix", "hashtable.(*counter).add", "btree.job.verb"} {
		assert.True(t, bytes.Contains(report, []byte("inlining call to "+name+"\n")), "%s does not inline", name)
	}
}
