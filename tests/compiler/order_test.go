//go:build linux && amd64 && !race && !reclaimcheck && !reclaimsim && !purego

package compiler

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim/internal/core/member"
)

// On amd64 a release store and a light load are plain ones, which the compiler is free to drop
// or move. Each way through a function here that calls no other by name must have the given
// accesses, in this order in its machine code. The stack and globals do not count.
//
//	S  stores a word             L  loads one, perhaps as the operand of a sum or a comparison
//	Z  zeroes two words at once  F  is an atomic instruction, and so a fence
//	W  stores a member's state   A  loads its attention word
//	(  pins to the processor     )  unpins
//	C  calls a function value    N  loads a float64, which is the node of a snapshot
var accesses = map[string]string{
	"main.overwritten":    `LSLSLS`,
	"main.publishedTwice": `SLSL`,
	"main.askedTwice":     `L(SL)?`,
	"main.storesInTurn":   `SSS`,
	"main.aroundACall":    `L?SL?CS`,
	"main.acquire":        `LSLLLL|(LSL(LLL)?)?C`,
	"main.acquireIfCheap": `SL(LLL)?`,
	// The remains, the clock, the arena's key and the link; then the node, the clock again, and the copy.
	"main.snapshot": `LL(L(L(NL[SW]?)?)?)?`,

	"member.(*Roster).Borrow": `\(L+W\)AL`,
	"main.release":            `LAW`,
	"main.open":               `LLWLLSA`,
	"main.openPair":           `LLWLLSSA`,
	"main.claimAndOpen":       `\(L+WLLS\)A`,
	"main.closeOne":           `LLLZWA`,
	"main.closePair":          `L+ZZWA`,
	"main.closeAndPark":       `LLLZWAW`,
	"main.closePairAndPark":   `L+ZZWAW`,

	// The stock is touched only between the look at the attention word and the last store.
	"reclaim.(*Arena[go.shape.int]).TryNew": `LLWA(LF?A)?L+SL?SLLW`,
	"reclaim.(*Member).retire":              `LLWA(LF?A)?L+SLSW`,
}

// The fields of a member are known by their offsets. Nothing else that the fast paths store has
// that of the state, and nothing else that they load has that of the attention word.
var (
	state     = fmt.Sprint(unsafe.Offsetof(member.Member{}.Words), "(")
	attention = fmt.Sprint(unsafe.Offsetof(member.Member{}.Words)+unsafe.Offsetof(member.Member{}.Words.Attention), "(")
)

// isShared leaves out the stack, (SP) and (FP), and globals.
func isShared(operand string) bool {
	return strings.HasSuffix(operand, ")") && !strings.HasSuffix(operand, "(SP)") && !strings.HasSuffix(operand, "(FP)") &&
		!strings.HasSuffix(operand, "(SB)") && !strings.HasSuffix(operand, "(R14)")
}

// access returns the letters of an instruction that is no call.
func (i instruction) access() string {
	at := slices.IndexFunc(i.operands, isShared)
	if at < 0 || strings.HasPrefix(i.op, "LEA") || i.op == "TESTB" && i.operands[0] == "AL" { // that is a nil check
		return ""
	}
	load, store := "L", "S"
	if strings.HasPrefix(i.operands[at], attention) {
		load = "A"
	} else if strings.HasPrefix(i.op, "MOVSD") {
		load = "N"
	} else if strings.HasPrefix(i.operands[at], state) {
		store = "W"
	}
	switch {
	case strings.Contains(i.op, "XCHG") || strings.HasPrefix(i.op, "XADD"):
		return "F"
	case at < len(i.operands)-1 || strings.HasPrefix(i.op, "CMP") || strings.HasPrefix(i.op, "TEST"):
		return load
	case i.op == "MOVUPS" && i.operands[0] == "X15":
		return "Z"
	case strings.HasPrefix(i.op, "MOV"):
		return store
	}
	return load + store
}

// fastPaths returns the accesses of each way from code[from] to a return that calls no function
// by name, and goes round no loop.
func fastPaths(code []instruction, from int, trace string, jumps []int) (traces []string) {
	for at := from; at < len(code); at++ {
		switch i := code[at]; {
		case i.op == "RET":
			return append(traces, trace)
		case i.callee() == "runtime.procPin":
			trace += "("
		case i.callee() == "runtime.procUnpin":
			trace += ")"
		case i.callee() == functionValue:
			trace += "C"
		case i.op == "CALL", slices.Contains(jumps, at):
			return traces
		case strings.HasPrefix(i.op, "J"):
			to := slices.IndexFunc(code, func(target instruction) bool { return target.pc == i.operands[len(i.operands)-1] })
			if traces = append(traces, fastPaths(code, to, trace, append(slices.Clip(jumps), at))...); i.op == "JMP" {
				return traces
			}
		default:
			trace += i.access()
		}
	}
	return traces
}

func TestPlainStoresAndLoadsStayWhereTheyAre(t *testing.T) {
	code := machineCode(t, "testdata/order/main.go")
	for name, want := range accesses {
		traces := fastPaths(code[name], 0, "", nil)
		assert.NotEmpty(t, traces, "%s has no fast path", name)
		for _, trace := range traces {
			assert.Regexp(t, "^("+want+")$", trace, name)
		}
	}
}
