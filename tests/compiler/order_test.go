//go:build linux && amd64 && !race && !reclaimcheck && !reclaimsim && !purego

package compiler

import (
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// On amd64 a release store is a plain one, which the compiler is free to drop or move.
// Each function here must have the given accesses, in this order in its machine code:
// S is a plain store to a shared word, L an atomic load, and C a call.
var accesses = map[string]string{
	"main.overwritten":    `^LSLSLS$`,
	"main.publishedTwice": `^SLSL$`,
	"main.storesInTurn":   `^SSS$`,
	"main.aroundACall":    `^SCS$`,
	"main.claimSeat":      `^SLLSS$`,
	"main.useCache":       `^SLS$`,
	"main.acquire":        `^LSLL`,
	"main.openOnLease":    `^SL$`,
}

var instruction = regexp.MustCompile(`^\s+0x\w+ \d+ \((.*):(\d+)\)\s+(\w+)\s*(.*)`)

func TestPlainStoresStayWhereTheyAre(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	listing, err := exec.Command("go", "build", "-gcflags=-S", "-o", os.DevNull, "testdata/order/main.go").CombinedOutput()
	require.NoError(t, err, "%s", listing)
	source, err := os.ReadFile("../../internal/atomicx/word.go")
	require.NoError(t, err)
	words := strings.Split(string(source), "\n")

	found, function := map[string]string{}, ""
	for line := range strings.Lines(string(listing)) {
		if name, _, ok := strings.Cut(line, " STEXT"); ok {
			function = name
		}
		m := instruction.FindStringSubmatch(strings.TrimSuffix(line, "\n"))
		if m == nil {
			continue
		}
		file, op, operands := m[1], m[3], m[4]
		statement := ""
		if n, _ := strconv.Atoi(m[2]); strings.HasSuffix(file, "/atomicx/word.go") {
			statement = words[n-1]
		}
		from, to, _ := strings.Cut(operands, ", ")
		shared := func(operand string) bool {
			return op == "MOVQ" && strings.HasSuffix(operand, ")") && !strings.HasSuffix(operand, "(SP)")
		}
		switch {
		case op == "CALL" && !strings.HasPrefix(operands, "runtime."):
			found[function] += "C"
		case shared(to) && strings.HasSuffix(statement, "w.v = v"):
			found[function] += "S"
		case shared(from) && (strings.Contains(statement, "atomic.Load") || strings.HasSuffix(file, "/atomic/type.go")):
			found[function] += "L"
		}
	}
	for name, want := range accesses {
		assert.Regexp(t, want, found[name], name)
	}
}
