package flow

import (
	"maps"
	"strings"

	"golang.org/x/tools/go/ssa"
)

func (p path) load(instr *ssa.UnOp) {
	address := p.eval(instr.X)
	if p.is(address, variableClass) {
		p.bind(instr, p.at(address).target)
		if content := p.eval(instr); !p.at(address).variable.volatile {
			p.at(address).target = content
		}
		return
	}
	p.usePointer(address, position(instr))
	name := p.names.of(instr.X)
	p.bind(instr, p.memory[name])
	if content := p.eval(instr); content != unknown {
		p.memory[name] = content
		p.markAliased(content)
	}
}

func (p path) store(instr *ssa.Store) {
	address, value := p.eval(instr.Addr), p.eval(instr.Val)
	p.forget(p.names.of(instr.Addr))
	if p.is(address, variableClass) {
		p.assign(address, value)
		return
	}
	p.usePointer(address, position(instr))
	delete(p.escapes, p.names.of(instr.Addr))
	p.storeOutside(instr, instr.Addr, instr.Val)
	if isBasic(instr.Val.Type()) {
		return
	}
	p.forgetMemory() // the address may be another name for a remembered place
	if whole := p.eval(container(instr.Addr)); p.is(whole, variableClass) {
		p.storePart(whole, value)
	}
}

func (p path) assign(local, value id) {
	v := p.at(local).variable
	if p.is(value, variableClass) { // the address of another local, which is not followed further
		address := value
		value = p.carrier(address)
		p.handOver(address)
	}
	if v.handedOver {
		p.handOver(value)
	}
	if !v.volatile {
		p.at(local).target = value
	}
}

// storePart notes whether a local struct or array contains a protected pointer.
// Its parts are not told apart, so a later store that might replace the pointer
// clears the note.
func (p path) storePart(whole, value id) {
	if carrier := p.carrier(value); carrier != unknown {
		p.assign(whole, carrier)
	} else if p.is(p.at(whole).target, carrierClass) {
		p.at(whole).target = unknown
	}
}

// storeOutside puts a value in a field, an element or an outer variable.
func (p path) storeOutside(instr ssa.Instruction, place, v ssa.Value) {
	value, pos := p.eval(v), position(instr)
	p.usePointer(value, pos)
	if outlivesCall(place) && !p.is(p.eval(place), pointerClass) {
		p.escape(p.names.of(place), value, pos)
	}
	p.handOver(value)
}

// handOver gives an object to code that the walk does not follow, which may end a
// resource, guard a node or write a variable.
func (p path) handOver(i id) {
	switch o := p.at(i); o.class {
	case resourceClass:
		o.resource.owed = false
		p.markAliased(i)
		p.forgetNode(i)
	case nodeClass:
		p.trust(i)
	case variableClass:
		content := o.target
		o.target, o.variable = unknown, variable{handedOver: true, volatile: true}
		p.handOver(content)
	}
}

func (p path) markAliased(i id) {
	if p.is(i, resourceClass) {
		p.at(i).resource.aliased = true
	}
}

// forgetMemory drops what other code may have changed: the fields that the path
// has read, and the nodes of the guards that such code can reach.
func (p path) forgetMemory() {
	clear(p.memory)
	for i := range p.objects {
		if p.objects[i].resource.aliased {
			p.forgetNode(id(i))
		}
	}
}

// redefine drops what was known about v in an earlier round of a loop.
func (p path) redefine(v ssa.Value) {
	if len(p.conditions)+len(p.memory) > 0 {
		p.forget(leafName(v))
	}
}

// forget drops what is known about the expressions that contain part.
func (p path) forget(part string) {
	contains := func(name string, _ id) bool { return strings.Contains(name, part) }
	maps.DeleteFunc(p.conditions, contains)
	maps.DeleteFunc(p.memory, contains)
}
