// Package rcu releases a resource after its last reader has left, while readers
// share no lock or counter. It needs no lock-free code from its user, and works on
// every scheme.
//
// A [Cell] holds one value that is replaced now and then, such as a configuration
// or a mapped file. A [Group] covers anything else: its readers enter sections, and
// its writers defer a call until the sections that were open have ended.
//
// Release functions and deferred calls run on whichever goroutine reclaims, like
// the finalizers of [reclaim.WithFinalizer], and at the latest a second after the
// last reader has left. Under package lfrc that reader runs them as it leaves.
//
// They may use cells and groups in turn, and each such call borrows a handle of its
// own. See [reclaim.Domain.Drain] for when it waits for the outcome. A release
// that closes another cell may run that cell's release inside itself. A long chain of
// them is cut after some dozens, and goes on in a later call or on the timer.
package rcu

import (
	"fmt"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/option"
)

// Option is an option of [NewCell].
type Option func(*config)

type config struct {
	weight any // a func(T) int64, which only NewCell can name
}

// WithWeight has f say how many bytes a value keeps in use, for
// [reclaim.WithByteBudget]. It is called when the value is replaced, and must not
// use the library. If it panics, the value is still released.
func WithWeight[T any](f func(T) int64) Option {
	option.Required("rcu.WithWeight", f == nil)
	return func(c *config) { c.weight = f }
}

// Cell holds a value that many goroutines read and some replace. Each value that
// enters the cell is released exactly once, after its last reader. All methods are
// safe for concurrent use, and may be called from inside Read.
type Cell[T any] struct {
	domain  *reclaim.Domain
	values  *reclaim.Arena[T]
	weigh   *func(T) int64           // or nil; a pointer, as a Cell is comparable
	current reclaim.ConcurrentPtr[T] // nil once closed
	writers writers
}

// NewCell returns a cell in d that holds v. The release function may be nil.
func NewCell[T any](d *reclaim.Domain, v T, release func(T), opts ...Option) *Cell[T] {
	var arenaOpts []reclaim.ArenaOption
	if release != nil {
		arenaOpts = append(arenaOpts, reclaim.WithFinalizer(func(_ *reclaim.Handle, v *T) { release(*v) }))
	}
	c := &Cell[T]{domain: d}
	if given := option.Apply("rcu.NewCell", config{}, opts).weight; given != nil {
		weigh, ok := given.(func(T) int64)
		if c.weigh = &weigh; !ok {
			panic(fmt.Sprintf("rcu.NewCell: WithWeight was given a %T, and this cell needs a %T", given, weigh))
		}
	}
	c.values = reclaim.NewArena[T](d, arenaOpts...)
	h := d.Handle()
	defer h.Release()
	c.current.Init(c.On(h).box(v))
	return c
}

// Read calls f with the current value, which is not released before f returns.
// f must not keep it for longer.
func (c *Cell[T]) Read(f func(T)) {
	g, _ := c.values.BorrowGuard()
	defer g.ReleaseHandle()
	value := g.Acquire(&c.current).WithMark(0).Get() // which spares Get its test of the mark
	if value == nil {
		panic(closedCell)
	}
	f(*value)
}

// Store replaces the value. It does not wait for the readers of the old one.
func (c *Cell[T]) Store(v T) {
	h := c.domain.Handle()
	defer h.Release()
	c.On(h).Store(v)
}

// Update replaces the value by what f makes of it, in one atomic step. If f returns
// false, so does Update: the value stays, and f's result is ignored. If another writer
// gets in between, f's result is released and f is called again. The old value is
// released as usual, so the new one must not depend on what that frees.
func (c *Cell[T]) Update(f func(old T) (T, bool)) bool {
	h := c.domain.Handle()
	defer h.Release()
	return c.On(h).Update(f)
}

// Close retires the last value, and does not wait for its readers; Drain does. A
// call that overlaps it either works or panics, and the value of a Store that panics
// never enters the cell. A second Close does nothing, and any other use after it panics.
func (c *Cell[T]) Close() {
	if !c.current.Load().IsNil() {
		h := c.domain.Handle()
		defer h.Release()
		c.On(h).Close()
	}
}

// On returns a view of c that uses h, a handle of the cell's domain.
func (c *Cell[T]) On(h *reclaim.Handle) CellView[T] { return CellView[T]{c, h} }

// CellView is a [Cell] used through one handle, which saves borrowing one for
// each call.
type CellView[T any] struct {
	cell   *Cell[T]
	handle *reclaim.Handle
}

const closedCell = "rcu: use of a closed Cell"

func (v CellView[T]) box(value T) reclaim.MarkedPtr[T] {
	p := v.cell.values.New(v.handle)
	*p.Get() = value
	return p
}

// retire retires a value that has left the cell, even if weighing it panics.
func (v CellView[T]) retire(p reclaim.MarkedPtr[T]) {
	var bytes int64
	defer func() { v.cell.values.RetireWeighted(v.handle, p, bytes) }()
	if v.cell.weigh != nil {
		bytes = (*v.cell.weigh)(*p.Get())
	}
}

// retireFrom resets the guard first, so that this very call may free its value.
func (v CellView[T]) retireFrom(g reclaim.GuardPtr[T]) {
	defer v.retire(g.Ptr()) // even if Reset runs a finalizer that panics
	g.Reset()
}

// Read is [Cell.Read].
func (v CellView[T]) Read(f func(T)) {
	g := v.cell.values.Guard(v.handle)
	defer g.Release()
	p := g.Acquire(&v.cell.current)
	if p.IsNil() {
		panic(closedCell)
	}
	f(*p.Get())
}

// Store is [Cell.Store].
func (v CellView[T]) Store(value T) {
	defer v.cell.writers.leave(v.cell.values)
	if !v.cell.writers.enter() {
		panic(closedCell)
	}
	// No guard, so that the retire can free older values at once.
	for c, fresh := v.cell, v.box(value); ; {
		old := c.current.Load()
		if old.IsNil() {
			panic(closedCell)
		}
		if c.current.CompareAndSwap(old, fresh) {
			v.retire(old)
			return
		}
	}
}

// Update is [Cell.Update].
func (v CellView[T]) Update(f func(old T) (T, bool)) bool {
	c := v.cell
	defer c.writers.leave(c.values)
	if !c.writers.enter() {
		panic(closedCell)
	}
	g := c.values.Guard(v.handle)
	defer g.Release()
	for {
		old := g.Acquire(&c.current)
		if old.IsNil() {
			panic(closedCell)
		}
		value, ok := f(*old.Get())
		if !ok {
			return false
		}
		fresh := v.box(value)
		if c.current.CompareAndSwap(old, fresh) {
			v.retireFrom(g)
			return true
		}
		c.values.Free(v.handle, fresh)
	}
}

// Close is [Cell.Close].
func (v CellView[T]) Close() {
	var none reclaim.MarkedPtr[T]
	c := v.cell
	if c.current.Load().IsNil() {
		return
	}
	defer c.writers.leave(c.values)
	if !c.writers.enter() {
		return
	}
	c.values.Retire(v.handle, none) // refuses a bad handle before anything is lost
	if last := c.current.Swap(none); !last.IsNil() {
		c.writers.close()
		v.retire(last)
	}
}
