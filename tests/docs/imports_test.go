package docs

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	packageRow = regexp.MustCompile("(?m)^\\| (`.*?`) \\|")
	quoted     = regexp.MustCompile("`(.*?)`")
	notProduct = regexp.MustCompile(`^(examples|tests|tools)/`)
)

// The first table under "Packages" in the architecture lists the product from the top down.
func TestPackagesImportOnlyFromRowsBelowTheirOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the go command")
	}
	page, err := os.ReadFile("../../docs/architecture.md")
	require.NoError(t, err)
	_, section, _ := strings.Cut(string(page), "## Packages")
	section, _, _ = strings.Cut(section, "| Elsewhere |")
	rows := map[string]int{}
	for i, row := range packageRow.FindAllStringSubmatch(section, -1) {
		for _, name := range quoted.FindAllStringSubmatch(row[1], -1) {
			rows[name[1]] = i + 1
		}
	}

	listed, err := exec.Command("go", "list", "-tags", "reclaimsim", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"/...").Output()
	require.NoError(t, err)
	short := func(path string) string {
		return strings.TrimPrefix(strings.TrimPrefix(path, module+"/"), "github.com/reclaim/")
	}
	products := 0
	for line := range strings.Lines(string(listed)) {
		paths := strings.Fields(line)
		importer := short(paths[0])
		if notProduct.MatchString(importer) {
			continue
		}
		products++
		require.Contains(t, rows, importer, "the architecture does not list it")
		for _, path := range paths[1:] {
			if strings.HasPrefix(path, module) {
				assert.Greater(t, rows[short(path)], rows[importer], "%s imports %s", importer, short(path))
			}
		}
	}
	assert.Len(t, rows, products, "the architecture lists a package that is not there")
}
