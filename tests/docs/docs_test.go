package docs

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/reclaim/reclaim"

var (
	goBlock = regexp.MustCompile("(?s)```go\n(.*?)```\n(?:\n```text\n(.*?)```)?")
	code    = regexp.MustCompile("(?s)```.*?```|`[^`]*`")
	link    = regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)
	imports = []string{
		"context", "errors", "expvar", "fmt", "io", "log", "os", "testing", "time",
		module, module + "/bytecache", module + "/hazard", module + "/lockfree", module + "/rcu", module + "/reclaimtest",
		module + "/reclaimtest/eager", module + "/stampit",
	}
)

func onEachPage(t *testing.T, test func(t *testing.T, file, text string)) {
	top, _ := filepath.Glob("../../*.md")
	docs, _ := filepath.Glob("../../docs/*.md")
	require.NotEmpty(t, top)
	require.NotEmpty(t, docs)
	for _, file := range append(top, docs...) {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		t.Run(filepath.Base(file), func(t *testing.T) { test(t, file, strings.ReplaceAll(string(text), "\r\n", "\n")) })
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	onEachPage(t, func(t *testing.T, file, text string) {
		for _, match := range link.FindAllStringSubmatch(code.ReplaceAllString(text, ""), -1) {
			_, err := os.Stat(filepath.Join(filepath.Dir(file), match[1]))
			assert.NoError(t, err)
		}
	})
}

func TestSnippetsCompileAndProgramsRun(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	blocks := 0
	onEachPage(t, func(t *testing.T, _, text string) {
		declarations := ""
		for _, match := range goBlock.FindAllStringSubmatch(text, -1) {
			if blocks++; strings.HasPrefix(match[1], "package ") {
				assert.Equal(t, match[2], goTool(t, "run", match[1]))
			} else {
				declarations += match[1]
			}
		}
		if declarations != "" {
			goTool(t, "build", withImports(declarations))
		}
	})
	require.NotZero(t, blocks)
}

func withImports(declarations string) string {
	source := "package snippet\n"
	for _, name := range imports {
		if regexp.MustCompile(`\b` + path.Base(name) + `\.[A-Z]`).MatchString(declarations) {
			source += fmt.Sprintf("import %q\n", name)
		}
	}
	return source + declarations
}

// goTool applies a go command to source, as if that were a package of this module.
func goTool(t *testing.T, command, source string) string {
	dir := t.TempDir()
	file, overlay := filepath.Join(dir, "snippet.go"), filepath.Join(dir, "overlay.json")
	description, err := json.Marshal(map[string]map[string]string{"Replace": {"snippet/snippet.go": file}})
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, []byte(source), 0o600))
	require.NoError(t, os.WriteFile(overlay, description, 0o600))
	output, err := exec.Command("go", command, "-overlay", overlay, "./snippet").CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}
