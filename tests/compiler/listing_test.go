//go:build amd64 && !race && !reclaimcheck && !reclaimsim

package compiler

import (
	"cmp"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const module = "github.com/reclaim/reclaim"

// An instruction is a line of the compiler's listing.
type instruction struct {
	pc, op   string
	operands []string // the destination comes last
}

// parseInstruction reads a line such as "\t0x0012 00018 (main.go:7)\tMOVQ\tAX, (BX)".
func parseInstruction(line string) (instruction, bool) {
	place, text, ok := strings.Cut(line, ")\t")
	if !ok || !strings.HasPrefix(place, "\t0x") {
		return instruction{}, false
	}
	pc := cmp.Or(strings.TrimLeft(strings.Fields(place)[1], "0"), "0")
	op, operands, _ := strings.Cut(text, "\t")
	return instruction{pc, op, strings.Split(operands, ", ")}, true
}

// machineCode returns the functions of a program and of the library, by their names without the
// module's path.
func machineCode(t *testing.T, program string) map[string][]instruction {
	if testing.Short() {
		t.Skip("runs the compiler")
	}
	listing, err := exec.Command("go", "build", "-gcflags=-S", "-gcflags="+module+"/...=-S", "-o", os.DevNull, program).CombinedOutput()
	require.NoError(t, err, "%s", listing)

	short := strings.NewReplacer(module+"/internal/core/", "", module+"/internal/base/", "", module, "reclaim")
	code, function := map[string][]instruction{}, ""
	for line := range strings.SplitSeq(short.Replace(string(listing)), "\n") {
		if name, _, ok := strings.Cut(line, " STEXT"); ok {
			function, code[name] = name, nil // each package lists the generic code that it uses
		} else if i, ok := parseInstruction(line); ok {
			code[function] = append(code[function], i)
		}
	}
	return code
}

// functionValue is the callee of a call through a register.
const functionValue = "a function value"

// callee returns what an instruction calls, or "".
func (i instruction) callee() string {
	if i.op != "CALL" {
		return ""
	}
	if name, ok := strings.CutSuffix(strings.Join(i.operands, ", "), "(SB)"); ok {
		return name
	}
	return functionValue
}
