package flow

import (
	"go/token"

	"golang.org/x/tools/go/ssa"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

func (p path) call(instr *ssa.Call) {
	call, pos := instr.Common(), position(instr)
	args := p.evalAll(call.Args)
	if builtin, ok := call.Value.(*ssa.Builtin); ok {
		p.builtin(instr, builtin.Name(), args)
		return
	}
	op := p.effects(call, args, pos)
	switch op {
	case api.Foreign:
		p.followSubslice(instr)
	case api.Open:
		p.open(instr, args)
	case api.BorrowGuard:
		p.borrowGuard(instr)
	case api.Borrow:
		p.borrow(instr, args[0])
	case api.On:
		p.bind(instr, p.add(object{class: viewClass, target: args[1]}))
	case api.LoanData:
		p.pointInto(instr, args[0])
	case api.Acquire:
		p.acquire(instr, args[0], args[1])
	case api.AcquireIfEqual:
		p.acquireIfEqual(instr, args[0], args[1], args[2])
	case api.GuardedPtr:
		p.bind(instr, p.nodeOf(args[0]))
	case api.GuardedNode:
		p.pointInto(instr, p.nodeOf(args[0]))
	case api.New:
		p.bind(result(instr, 0), p.newNode(owned))
	case api.Inside:
		if node := args[len(args)-1]; p.is(node, pointerClass) {
			p.bind(instr, node)
		} else {
			p.pointInto(instr, node)
		}
	case api.Claim:
		p.claim(args[0])
		p.pointInto(instr, args[0])
	case api.WithMark:
		p.bind(instr, args[0])
	case api.IsNil:
		p.testNil(instr, args[0])
	case api.Load:
		p.loadLink(instr, args[0])
	case api.Swap:
		p.bind(instr, p.newNode(owned))
	case api.CompareAndSwap:
		p.compareAndSwap(instr, args[1], args[2])
	}
}

// effects does the part of a call that does not concern its results, which is all
// of a deferred call.
func (p path) effects(call *ssa.CallCommon, args []id, pos token.Pos) api.Op {
	op := api.OpOf(call)
	for i, arg := range args {
		p.usePointer(arg, pos)
		p.useHandle(arg, pos)
		if !op.Ends() && p.is(arg, resourceClass) && p.borrows.Argument(call, i) || p.is(arg, viewClass) {
			p.useResource(arg, pos)
		}
	}
	switch op {
	case api.Foreign:
		p.callForeign(call, args, pos)
	case api.Callback:
		p.forgetMemory()
	case api.End:
		for _, arg := range args {
			p.end(arg, pos)
		}
	case api.EndWithHandle:
		twice := p.at(args[0]).resource.ended.IsValid()
		for _, guard := range args {
			p.end(guard, pos)
		}
		if !twice {
			p.end(p.handleOf(args[0]), pos)
		}
	case api.Protect:
		p.hold(args[0], args[1], pos)
	case api.Reset:
		p.hold(args[0], unknown, pos)
	case api.RetireGuarded:
		p.retire(p.at(args[0]).resource.holds, pos)
		p.hold(args[0], unknown, pos)
	case api.Retire:
		p.retire(args[2], pos)
	case api.Free:
		p.free(args[2], pos)
	case api.Store, api.Swap:
		p.publish(args[1])
	}
	return op
}

// callForeign calls a function whose body the walk does not follow.
func (p path) callForeign(call *ssa.CallCommon, args []id, pos token.Pos) {
	if call.IsInvoke() {
		p.usePointer(p.eval(call.Value), pos)
	}
	if literal := startedLiteral(call); literal != nil {
		p.start(literal, nil, pos)
	} else if mayWait(call) {
		p.join()
	}
	for i, arg := range args {
		if p.is(arg, resourceClass) && p.borrows.Argument(call, i) {
			p.forgetNode(arg)
		} else {
			p.handOver(arg)
		}
	}
	p.forgetMemory()
}
