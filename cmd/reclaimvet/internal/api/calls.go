package api

import (
	"go/types"

	"golang.org/x/tools/go/ssa"
)

// Op is what a call does to resources and nodes. Below, the receiver counts as
// argument 0.
type Op uint8

// The operations.
const (
	Foreign        Op = iota // is no exported function of the library
	Plain                    // is one, and neither ends nor keeps an argument
	Open                     // returns new resources
	BorrowGuard              // returns guards, and the handle that it has borrowed for them
	EndWithHandle            // ends guards, and then their handle
	Borrow                   // returns a loan, and whether there is one or an error
	End                      // ends all its arguments
	On                       // returns a view that uses argument 1
	Callback                 // lends memory to the function that is its last argument
	LoanData                 // returns the memory of a loan
	Acquire                  // guards the target of the link in argument 1
	AcquireIfEqual           // guards argument 2, or fails
	Protect                  // guards argument 1
	GuardedPtr               // returns the guard's MarkedPtr
	GuardedNode              // returns the guard's *T
	Reset                    // empties the guard
	RetireGuarded            // retires the guard's node
	New                      // returns a node that nobody else has
	Retire                   // retires argument 2
	Free                     // frees argument 2
	Inside                   // returns memory inside the node that is its last argument
	Claim                    // does too, and says that the node needs no guard
	WithMark                 // returns the same node
	IsNil                    // tests a node
	Load                     // reads a link
	Store                    // writes a link
	Swap                     // does both
	CompareAndSwap           // may write a link
)

// Ends reports whether the operation ends the resources that it is given.
func (op Op) Ends() bool { return op == End || op == EndWithHandle }

var ops = map[string]Op{
	"reclaim.Domain.Handle":     Open,
	"reclaim.Handle.Enter":      Open,
	"reclaim.Handle.Release":    End,
	"reclaim.RegionGuard.Leave": End,

	"reclaim.Arena.Guard":           Open,
	"reclaim.Arena.GuardPair":       Open,
	"reclaim.Arena.BorrowGuard":     BorrowGuard,
	"reclaim.Arena.BorrowGuardPair": BorrowGuard,
	"reclaim.Arena.RetireWeighted":  Retire,
	"reclaim.Arena.New":             New,
	"reclaim.Arena.TryNew":          New,
	"reclaim.Arena.Retire":          Retire,
	"reclaim.Arena.Snapshot":        Load,
	"reclaim.Arena.Free":            Free,

	"reclaim.FlexArena.Guard":           Open,
	"reclaim.FlexArena.GuardPair":       Open,
	"reclaim.FlexArena.BorrowGuard":     BorrowGuard,
	"reclaim.FlexArena.BorrowGuardPair": BorrowGuard,
	"reclaim.FlexArena.RetireWeighted":  Retire,
	"reclaim.FlexArena.New":             New,
	"reclaim.FlexArena.TryNew":          New,
	"reclaim.FlexArena.NewReplacement":  New,
	"reclaim.FlexArena.Retire":          Retire,
	"reclaim.FlexArena.Free":            Free,
	"reclaim.FlexArena.LinksOf":         Inside,
	"reclaim.FlexArena.BytesOf":         Inside,
	"reclaim.FlexArena.Links":           Inside,
	"reclaim.FlexArena.Bytes":           Inside,

	"reclaim.ArrayArena.Guard":           Open,
	"reclaim.ArrayArena.GuardPair":       Open,
	"reclaim.ArrayArena.BorrowGuard":     BorrowGuard,
	"reclaim.ArrayArena.BorrowGuardPair": BorrowGuard,
	"reclaim.ArrayArena.RetireWeighted":  Retire,
	"reclaim.ArrayArena.New":             New,
	"reclaim.ArrayArena.TryNew":          New,
	"reclaim.ArrayArena.NewReplacement":  New,
	"reclaim.ArrayArena.Retire":          Retire,
	"reclaim.ArrayArena.Free":            Free,
	"reclaim.ArrayArena.ElementsOf":      Inside,
	"reclaim.ArrayArena.Elements":        Inside,

	"reclaim.GuardPtr.Acquire":           Acquire,
	"reclaim.GuardPtr.AcquireIfEqual":    AcquireIfEqual,
	"reclaim.GuardPtr.AcquireIfCheap":    AcquireIfEqual,
	"reclaim.GuardPtr.Protect":           Protect,
	"reclaim.GuardPtr.Ptr":               GuardedPtr,
	"reclaim.GuardPtr.Get":               GuardedNode,
	"reclaim.GuardPtr.Reset":             Reset,
	"reclaim.GuardPtr.Retire":            RetireGuarded,
	"reclaim.GuardPtr.RetireDeferred":    RetireGuarded,
	"reclaim.GuardPtr.ReleaseHandleWith": EndWithHandle,
	"reclaim.GuardPtr.Release":           End,
	"reclaim.GuardPtr.ReleaseHandle":     EndWithHandle,
	"reclaim.GuardPtr.ReleaseWith":       End,

	"reclaim.ConcurrentPtr.Load":           Load,
	"reclaim.ConcurrentPtr.Store":          Store,
	"reclaim.ConcurrentPtr.Swap":           Swap,
	"reclaim.ConcurrentPtr.CompareAndSwap": CompareAndSwap,

	"markedptr.Ptr.Get":      Inside,
	"markedptr.Ptr.GetOwned": Claim,
	"markedptr.Ptr.WithMark": WithMark,
	"markedptr.Ptr.IsNil":    IsNil,

	"lockfree.Loan.Value":          LoanData,
	"lockfree.Loan.Release":        End,
	"lockfree.OrderedLoan.Value":   LoanData,
	"lockfree.OrderedLoan.Release": End,

	"rcu.Cell.Read":       Callback,
	"rcu.CellView.Read":   Callback,
	"rcu.Group.Enter":     Open,
	"rcu.GroupView.Enter": Open,
	"rcu.Section.Leave":   End,

	"bytecache.Cache.View":            Callback,
	"bytecache.Cache.Fill":            Callback,
	"bytecache.CacheView.View":        Callback,
	"bytecache.CacheView.Fill":        Callback,
	"bytecache.Cache.FillWithTTL":     Callback,
	"bytecache.CacheView.FillWithTTL": Callback,
	"bytecache.Cache.ViewMany":        Callback,
	"bytecache.CacheView.ViewMany":    Callback,
	"bytecache.Cache.BorrowOrFill":    Borrow,
	"bytecache.Loan.Bytes":            LoanData,
	"bytecache.Loan.Release":          End,
}

// Callee returns the declared function that call invokes, or nil if that is not
// known. It is nil for a method value too, whose receiver is not an argument.
func Callee(call *ssa.CallCommon) *types.Func {
	if fn := call.StaticCallee(); fn != nil && len(fn.FreeVars) == 0 {
		if declared, ok := fn.Object().(*types.Func); ok {
			return declared.Origin()
		}
	}
	return nil
}

// OpOf returns what call does.
func OpOf(call *ssa.CallCommon) Op {
	fn := Callee(call)
	if fn == nil || !fn.Exported() || packageOf(fn) == "" {
		return Foreign
	}
	if fn.Signature().Recv() == nil {
		return Plain
	}
	receiver := fn.Signature().Recv().Type()
	if pointer, ok := receiver.(*types.Pointer); ok {
		receiver = pointer.Elem()
	}
	// Every container spells On and Borrow alike, so they need no list.
	switch op, results := ops[nameOf(receiver)+"."+fn.Name()], fn.Signature().Results(); {
	case op != Foreign:
		return op
	case fn.Name() == "On" && len(call.Args) == 2:
		return On
	case fn.Name() == "Borrow" && results.Len() == 2 && KindOf(results.At(0).Type()) == Loan:
		return Borrow
	}
	return Plain
}
