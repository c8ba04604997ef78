package flow

import (
	"go/token"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// pointInto makes v a pointer or slice into owner.
func (p path) pointInto(v ssa.Value, owner id) {
	if owner != unknown {
		p.bind(v, p.add(object{class: pointerClass, born: v.Pos(), target: owner}))
	}
}

// ownerOf returns the node, loan or callback that i points into, or contains a
// pointer into.
func (p path) ownerOf(i id) id {
	switch o := p.at(i); o.class {
	case pointerClass, carrierClass:
		return o.target
	case variableClass:
		return p.ownerOf(o.target)
	}
	return unknown
}

// derive makes v point into the same memory as from.
func (p path) derive(v, from ssa.Value) {
	if pointer := p.eval(from); p.is(pointer, pointerClass) {
		p.usePointer(pointer, position(v.(ssa.Instruction)))
		p.bind(v, pointer)
	}
}

// slice follows x[i:j], but not the two forms that leave nothing behind: x[:0:0],
// which is appended to for a copy, and x[:0] of a slice of pointers.
func (p path) slice(instr *ssa.Slice) {
	switch x := p.eval(instr.X); {
	case isZero(instr.Max):
	case p.is(x, pointerClass):
		p.derive(instr, instr.X)
	case !isZero(instr.High):
		p.bind(instr, p.carrier(x))
	}
}

func isZero(index ssa.Value) bool {
	c, ok := index.(*ssa.Const)
	return ok && c.Int64() == 0
}

// carrier returns an object that contains the pointer that from is or contains. It
// is unknown if there is none.
func (p path) carrier(from id) id {
	if owner := p.ownerOf(from); owner != unknown {
		return p.add(object{class: carrierClass, target: owner})
	}
	return unknown
}

// convert follows a pointer through unsafe.Pointer. A string is a copy.
func (p path) convert(instr *ssa.Convert) {
	if isBasic(instr.Type()) || isBasic(instr.X.Type()) {
		p.usePointer(p.eval(instr.X), position(instr))
	} else {
		p.derive(instr, instr.X)
	}
}

func (p path) box(instr *ssa.MakeInterface) {
	if x := p.eval(instr.X); p.is(x, pointerClass) {
		p.bind(instr, x)
	} else {
		p.bind(instr, p.carrier(x))
		p.handOver(x)
	}
}

func (p path) builtin(call *ssa.Call, name string, args []id) {
	switch name {
	case "len", "cap": // these read the slice, and not what it points to
		return
	case "String", "StringData", "Slice", "SliceData", "Add": // of package unsafe
		p.derive(call, call.Call.Args[0])
	case "append":
		p.bind(call, args[0])
		if len(args) > 1 && p.is(args[1], carrierClass) {
			p.bind(call, args[1])
		}
	case "close":
		p.join()
	}
	for _, arg := range args {
		p.usePointer(arg, position(call))
	}
}

// followSubslice follows a slice through those functions of package bytes that
// return a part of their argument.
func (p path) followSubslice(call *ssa.Call) {
	fn := api.Callee(call.Common())
	if fn == nil || fn.Pkg() == nil || fn.Pkg().Path() != "bytes" || fn.Signature().Recv() != nil {
		return
	}
	if !strings.HasPrefix(fn.Name(), "Trim") && !strings.HasPrefix(fn.Name(), "Cut") {
		return
	}
	for i := range fn.Signature().Results().Len() {
		if part := result(call, i); part != nil && !isBasic(part.Type()) {
			p.derive(part, call.Call.Args[0])
		}
	}
}

// protectionEnded returns where the memory of owner stopped being safe, if it has.
func (p path) protectionEnded(owner id) token.Pos {
	o := p.at(owner)
	switch {
	case o.class != nodeClass:
		return o.resource.ended
	case o.node.origin == trusted || p.holders(owner) > 0:
		return token.NoPos
	case o.node.retired.IsValid():
		return o.node.retired
	case o.node.origin == acquired:
		return o.node.dropped
	}
	return token.NoPos
}

// usePointer checks that i, if it is a pointer, may be followed or passed on.
func (p path) usePointer(i id, pos token.Pos) {
	if !p.is(i, pointerClass) {
		return
	}
	owner := p.at(i).target
	if p.is(owner, nodeClass) && p.at(owner).node.origin == loaded && p.holders(owner) == 0 {
		p.found.unguarded(p.at(i).born)
		p.trust(owner)
	} else if ended := p.protectionEnded(owner); ended.IsValid() {
		p.found.stale(pos, "used", p.at(owner).resource.kind, ended)
		// One finding is enough, so the later uses on this path pass.
		p.trust(owner)
		*p.at(i) = object{}
	}
}

func (p path) returnPointer(i id, pos token.Pos) {
	owner := p.ownerOf(i)
	if p.is(owner, callbackClass) {
		p.found.escapesCallback(pos, p.lender)
	} else if ended := p.protectionEnded(owner); ended.IsValid() {
		p.found.stale(pos, "returned", p.at(owner).resource.kind, ended)
	} else {
		p.usePointer(i, pos)
	}
}

// escape notes that a pointer was put in a place that outlives the function. That
// is a mistake only if it is still there, and unprotected, when the function returns.
func (p path) escape(place string, i id, pos token.Pos) {
	if carrier := p.carrier(i); carrier != unknown {
		p.escapes[place] = escape{carrier, pos}
	}
}

func (p path) checkEscapes() {
	for _, place := range slices.Sorted(maps.Keys(p.escapes)) {
		e := p.escapes[place]
		owner := p.ownerOf(e.pointer)
		if p.is(owner, callbackClass) {
			p.found.escapesCallback(e.pos, p.lender)
		} else if ended := p.protectionEnded(owner); ended.IsValid() {
			p.found.outlives(e.pos, p.at(owner).resource.kind, ended)
		}
	}
}
