package flow

import (
	"go/token"

	"golang.org/x/tools/go/ssa"
)

func (p path) newNode(from origin) id {
	return p.add(object{class: nodeClass, node: node{origin: from}})
}

// hold makes a guard let go of its node, and hold another or none.
func (p path) hold(guard, next id, pos token.Pos) {
	if !p.is(guard, resourceClass) {
		return
	}
	if last := p.at(guard).resource.holds; last != unknown {
		p.at(last).node.dropped = pos
	}
	p.at(guard).resource.holds = next
	if p.is(next, nodeClass) {
		n := &p.at(next).node
		n.origin, n.dropped = max(n.origin, acquired), token.NoPos
	}
}

// nodeOf returns the node that a guard holds, which other code may have acquired.
func (p path) nodeOf(guard id) id {
	if p.is(guard, resourceClass) && p.at(guard).resource.holds == unknown {
		p.hold(guard, p.newNode(acquired), token.NoPos)
	}
	return p.at(guard).resource.holds
}

// forgetNode is for a guard that other code may have moved, or swapped for another.
func (p path) forgetNode(guard id) {
	r := &p.at(guard).resource
	p.trust(r.holds)
	r.holds = unknown
}

func (p path) acquire(call *ssa.Call, guard, link id) {
	p.checkLink(call, guard, link)
	p.hold(guard, p.newNode(acquired), position(call))
	p.bind(call, p.at(guard).resource.holds)
}

func (p path) acquireIfEqual(call *ssa.Call, guard, link, expected id) {
	p.checkLink(call, guard, link)
	if isTested(call) {
		failed := p.split(call)
		failed.bind(call, no)
		failed.hold(guard, unknown, position(call))
		p.bind(call, yes)
	}
	p.hold(guard, expected, position(call))
}

// checkLink reports a link whose node has no protection but the guard that is
// about to leave it.
func (p path) checkLink(call *ssa.Call, guard, link id) {
	held := p.at(guard).resource.holds
	if held != unknown && p.ownerOf(link) == held && p.at(held).node.origin == acquired && p.holders(held) == 1 {
		p.found.ownLink(position(call))
		p.trust(held)
	}
}

// loadLink reads a link. Whoever has unlinked a node and needs no guard for it may
// have taken the whole chain behind it, so what its links lead to is owned too.
func (p path) loadLink(call *ssa.Call, link id) {
	from := loaded
	if owner := p.ownerOf(link); p.is(owner, nodeClass) && p.at(owner).node.origin == owned && p.holders(owner) == 0 {
		from = owned
	}
	p.bind(call, p.newNode(from))
}

// claim takes the word of a GetOwned for one node, and not for those that it leads to.
func (p path) claim(i id) {
	if p.is(i, nodeClass) {
		p.at(i).node.origin = max(p.at(i).node.origin, claimed)
	}
}

// compareAndSwap lets the winner own the node that it replaced: nobody else may
// retire it. Changing only the mark replaces nothing.
func (p path) compareAndSwap(call *ssa.Call, old, next id) {
	if !isUsed(call) || old == next {
		return
	}
	if isTested(call) {
		p.split(call).bind(call, no)
		p.bind(call, yes)
	}
	p.publish(next)
	if p.is(old, nodeClass) {
		n := &p.at(old).node
		n.origin, n.retired = max(n.origin, owned), token.NoPos
	}
}

// publish links a node. If it took a guard for that, it depends on the guard from
// now on. If it did not, something else may keep others from retiring the node.
func (p path) publish(i id) {
	if p.is(i, nodeClass) && p.at(i).node.origin == owned && p.holders(i) > 0 {
		p.at(i).node.origin = acquired
	}
}

func (p path) testNil(call *ssa.Call, i id) {
	if !p.is(i, nodeClass) {
		return
	}
	if p.at(i).node.isNil == unknown {
		other := p.split(call)
		other.at(i).node = node{origin: trusted, isNil: yes}
		other.bind(call, yes)
		p.at(i).node.isNil = no
	}
	p.bind(call, p.at(i).node.isNil)
}

// unify records that two nodes have turned out to be one.
func (p path) unify(x, y id) {
	if p.at(x).node.origin < p.at(y).node.origin {
		x, y = y, x
	}
	if !p.at(y).node.retired.IsValid() { // x's slot may have been reused for y
		p.at(x).node.retired = token.NoPos
	}
	p.replace(y, x)
}

func (p path) retire(i id, pos token.Pos) {
	if !p.is(i, nodeClass) || p.at(i).node.isNil == yes {
		return
	}
	// One call in a loop is let off, since a count of links or an index often
	// picks the single round in which it runs.
	n := &p.at(i).node
	if n.retired.IsValid() && n.retired != pos {
		p.found.retiredTwice(pos, n.retired)
	}
	n.retired = pos
}

// free is retire for a node that no guard out of sight can be holding.
func (p path) free(i id, pos token.Pos) {
	p.retire(i, pos)
	if p.is(i, nodeClass) {
		p.at(i).node.origin = owned
	}
}
