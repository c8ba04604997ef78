package flow

import (
	"fmt"

	"golang.org/x/tools/go/ssa"
)

// visits remembers the states in which each block of a function was entered.
type visits struct {
	blocks []map[string]bool
	// numbers abbreviates objects, so that a state's key stays short.
	numbers map[object]int
}

func newVisits(blocks int) *visits {
	return &visits{make([]map[string]bool, blocks), map[object]int{}}
}

// add records a compacted state, and reports whether its path should go on.
func (v *visits) add(block int, s *state, live []ssa.Value) bool {
	if v.blocks[block] == nil {
		v.blocks[block] = map[string]bool{}
	}
	seen, key := v.blocks[block], v.key(s, live)
	if seen[key] || len(seen) >= maxStates {
		return false
	}
	seen[key] = true
	return true
}

func (v *visits) key(s *state, live []ssa.Value) string {
	var numbers []int
	for _, value := range live {
		numbers = append(numbers, int(s.values[value]))
	}
	for _, o := range s.objects {
		if v.numbers[o] == 0 {
			v.numbers[o] = len(v.numbers) + 1
		}
		numbers = append(numbers, v.numbers[o])
	}
	// Package fmt prints a map in the order of its keys.
	key := fmt.Append(nil, numbers, s.conditions, s.memory, s.escapes, s.leaks)
	for _, d := range s.defers {
		key = fmt.Append(key, d.instr.Pos(), d.args)
	}
	return string(key)
}
