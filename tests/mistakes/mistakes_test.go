//go:build !race && !reclaimcheck && !reclaimsim

package mistakes

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func run(t *testing.T, command ...string) string {
	output, err := exec.Command(command[0], command[1:]...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}

func TestTableSaysWhichToolCatchesEachMistake(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	vet := filepath.Join(t.TempDir(), "reclaimvet.exe")
	run(t, "go", "build", "-C", "../../cmd/reclaimvet", "-o", vet)
	reports := []string{
		run(t, vet, "-json", "./testdata"),
		run(t, "go", "run", "-tags", "reclaimcheck", "./testdata"),
		run(t, "go", "run", "-tags", "reclaimsim", "./testdata"),
	}
	source, err := os.ReadFile("testdata/mistakes.go")
	require.NoError(t, err)
	page, err := os.ReadFile("../../docs/verification.md")
	require.NoError(t, err)

	var table, name string
	var marked []string
	lines := strings.Split(strings.ReplaceAll(string(source), "\r\n", "\n"), "\n")
	for i, line := range lines {
		switch {
		case strings.HasPrefix(line, "func "):
			name, marked = strings.TrimPrefix(lines[i-1], "// "), nil
		case strings.HasSuffix(line, "// here"):
			marked = append(marked, fmt.Sprint(i+1))
		case line == "}" && name != "":
			row, place := "| "+name+" |", regexp.MustCompile(`mistakes\.go:(`+strings.Join(marked, "|")+`)\b`)
			for _, report := range reports {
				row += map[bool]string{true: " yes |", false: " no |"}[place.MatchString(report)]
			}
			assert.Contains(t, row, " yes |", "no tool catches it")
			table += row + "\n"
		}
	}
	require.NotEmpty(t, table)
	if !strings.Contains(strings.ReplaceAll(string(page), "\r\n", "\n"), "| --- |\n"+table+"\n") {
		t.Errorf("the rows of the table should be:\n%s", table)
	}
}
