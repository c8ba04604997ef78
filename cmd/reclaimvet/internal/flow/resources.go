package flow

import (
	"go/token"
	"go/types"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// handleOf returns the handle that i is, or that it uses.
func (p path) handleOf(i id) id {
	switch o := p.at(i); {
	case o.resource.kind == api.Handle:
		return i
	case o.class == resourceClass, o.class == viewClass:
		return o.target
	}
	return unknown
}

func (p path) newResource(call *ssa.Call, kind api.Kind, handle id) id {
	return p.add(object{class: resourceClass, born: position(call), target: handle, resource: resource{kind: kind, owed: true}})
}

// open makes the results of call, on the handle that its last argument has.
func (p path) open(call *ssa.Call, args []id) {
	handle, results := p.handleOf(args[len(args)-1]), call.Common().Signature().Results()
	for i := range results.Len() {
		if kind := api.KindOf(results.At(i).Type()); kind != api.None {
			p.bind(result(call, i), p.newResource(call, kind, handle))
		}
	}
}

// borrowGuard leaves the duty to release the handle with whoever ends the guard.
func (p path) borrowGuard(call *ssa.Call) {
	handle := p.newResource(call, api.Handle, unknown)
	p.at(handle).resource.owed = false
	guards := call.Common().Signature().Results().Len() - 1
	for i := range guards {
		guard := p.newResource(call, api.Guard, handle)
		p.at(guard).resource.ownsHandle = i == 0 && !isUsed(result(call, guards))
		p.bind(result(call, i), guard)
	}
	p.bind(result(call, guards), handle)
}

func (p path) borrow(call *ssa.Call, from id) {
	ok := result(call, 1)
	// The walk does not follow the tests of an error.
	tested := isTested(ok) && !types.IsInterface(ok.Type())
	if tested {
		p.split(call).bind(ok, no)
		p.bind(ok, yes)
	}
	loan := p.newResource(call, api.Loan, p.handleOf(from))
	p.at(loan).resource.owed = tested || !isUsed(ok)
	p.bind(result(call, 0), loan)
}

// useResource checks that a resource, or the handle of a view, is still open.
func (p path) useResource(i id, pos token.Pos) {
	if p.is(i, viewClass) {
		i = p.at(i).target
	}
	if r := p.at(i).resource; r.ended.IsValid() {
		p.found.usedAfterEnd(pos, r.kind, r.ended)
	}
}

func (p path) end(i id, pos token.Pos) {
	if !p.is(i, resourceClass) {
		return
	}
	r := &p.at(i).resource
	if r.ended.IsValid() {
		p.found.endedTwice(pos, r.kind, r.ended)
		return
	}
	r.ended, r.owed = pos, false
	if r.ownsHandle {
		p.at(p.at(i).target).resource.owed = true
	}
	p.hold(i, unknown, pos)
	for j := range p.objects {
		if o := &p.objects[j]; o.target == i && o.resource.owed {
			p.found.outlivesHandle(o.born, o.resource.kind, pos)
			o.resource.owed = false
		}
	}
}
