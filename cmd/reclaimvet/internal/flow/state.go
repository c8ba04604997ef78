package flow

import (
	"cmp"
	"go/token"
	"maps"
	"slices"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// A state is all that one path knows.
type state struct {
	objects []object
	values  map[ssa.Value]id
	// conditions has the outcomes of tests that the function makes again, and
	// memory what it has read from fields and outer variables. See names for the keys.
	conditions, memory map[string]id
	// escapes has the pointers that were put where they outlive the function, by
	// the name of the place.
	escapes map[string]escape
	defers  []deferred
	// leaks has the resources that are owed and out of reach, in the order of the
	// source. They are reported only if the path returns.
	leaks []leak
}

type escape struct {
	pointer id
	pos     token.Pos
}

type deferred struct {
	instr *ssa.Defer
	args  []id // for a literal that runs in line, the variables that it captures follow
}

type leak struct {
	born token.Pos
	kind api.Kind
}

func newState() *state {
	return &state{
		objects:    make([]object, firstObject),
		values:     map[ssa.Value]id{},
		conditions: map[string]id{},
		memory:     map[string]id{},
		escapes:    map[string]escape{},
	}
}

func (s *state) clone() *state {
	c := &state{
		objects:    slices.Clone(s.objects),
		values:     maps.Clone(s.values),
		conditions: maps.Clone(s.conditions),
		memory:     maps.Clone(s.memory),
		escapes:    maps.Clone(s.escapes),
		leaks:      slices.Clone(s.leaks),
	}
	for _, d := range s.defers {
		c.defers = append(c.defers, deferred{d.instr, slices.Clone(d.args)})
	}
	return c
}

func (s *state) add(o object) id {
	s.objects = append(s.objects, o)
	return id(len(s.objects) - 1)
}

// at returns an object. The pointer is good until the next add.
func (s *state) at(i id) *object { return &s.objects[i] }

func (s *state) is(i id, c class) bool { return s.objects[i].class == c }

// bind gives v a meaning, unless the source drops v.
func (s *state) bind(v ssa.Value, i id) {
	if v != nil {
		s.values[v] = i
	}
}

// renameRoots replaces every id outside the objects and values, in a fixed order.
func (s *state) renameRoots(rename func(id) id) {
	for _, name := range slices.Sorted(maps.Keys(s.memory)) {
		s.memory[name] = rename(s.memory[name])
	}
	for _, name := range slices.Sorted(maps.Keys(s.escapes)) {
		s.escapes[name] = escape{rename(s.escapes[name].pointer), s.escapes[name].pos}
	}
	for _, d := range s.defers {
		for i, arg := range d.args {
			d.args[i] = rename(arg)
		}
	}
}

// replace makes all that named old name kept.
func (s *state) replace(old, kept id) {
	rename := func(i id) id {
		if i == old {
			return kept
		}
		return i
	}
	s.renameRoots(rename)
	for v, i := range s.values {
		s.values[v] = rename(i)
	}
	for i := range s.objects {
		o := &s.objects[i]
		o.target, o.resource.holds = rename(o.target), rename(o.resource.holds)
	}
}

// compact keeps only what the live values reach, numbered in the order in which
// they reach it. Two states that mean the same are then equal.
func (s *state) compact(live []ssa.Value) {
	old, oldValues := s.objects, s.values
	s.objects, s.values = make([]object, firstObject), map[ssa.Value]id{}
	moved := make([]id, len(old))
	var keep func(id) id
	keep = func(i id) id {
		if i < firstObject {
			return i
		}
		if moved[i] == unknown {
			o := old[i]
			moved[i] = s.add(o)
			o.target, o.resource.holds = keep(o.target), keep(o.resource.holds)
			s.objects[moved[i]] = o
		}
		return moved[i]
	}
	for _, v := range live {
		if i := keep(oldValues[v]); i != unknown {
			s.values[v] = i
		}
	}
	s.renameRoots(keep)
	for i, o := range old {
		if moved[i] == unknown {
			s.noteLeak(o)
			s.trust(moved[o.resource.holds]) // a guard that is out of reach never lets go
		}
	}
}

// noteLeak records o if it is a resource that the function has yet to end.
func (s *state) noteLeak(o object) {
	if !o.resource.owed {
		return
	}
	i, found := slices.BinarySearchFunc(s.leaks, o.born, func(l leak, born token.Pos) int { return cmp.Compare(l.born, born) })
	if !found {
		s.leaks = slices.Insert(s.leaks, i, leak{o.born, o.resource.kind})
	}
}

// trust stops asking what protects i, if it is a node.
func (s *state) trust(i id) {
	if s.is(i, nodeClass) {
		s.at(i).node.origin = trusted
	}
}

// holders counts the guards that hold a node.
func (s *state) holders(node id) (count int) {
	for i := range s.objects {
		if s.objects[i].resource.holds == node {
			count++
		}
	}
	return count
}
