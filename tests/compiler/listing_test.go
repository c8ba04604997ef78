//go:build amd64 && !race && !reclaimcheck && !reclaimsim

package compiler

import (
	"os"
	"os/exec"
	"regexp"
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

var listed = regexp.MustCompile(`^\s+0x\w+ 0*(\d+) \(.*\)\t(\w+)\t?(.*)`)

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
		} else if m := listed.FindStringSubmatch(line); m != nil {
			code[function] = append(code[function], instruction{m[1], m[2], strings.Split(m[3], ", ")})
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
