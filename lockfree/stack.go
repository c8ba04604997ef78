package lockfree

import (
	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/backoff"
)

// Stack is an unbounded last-in, first-out stack, after R. Kent Treiber.
type Stack[T any] struct {
	base[item[T], *reclaim.Arena[item[T]]]
	_   cpu.CacheLinePad
	top reclaim.ConcurrentPtr[item[T]]
	_   cpu.CacheLinePad
}

// An item is a node of a Stack or a Queue.
type item[T any] struct {
	value T
	next  reclaim.ConcurrentPtr[item[T]]
}

func (it *item[T]) following() reclaim.MarkedPtr[item[T]] { return it.next.Load() }

// moveTo moves the value out. Only the one who removed the item may call it. Values
// go by pointer, since the compiler allocates each temporary copy of a large one.
func (it *item[T]) moveTo(value *T) {
	*value = it.value
	zero(&it.value)
}

// NewStack returns an empty stack in d.
func NewStack[T any](d *reclaim.Domain, opts ...Option) *Stack[T] {
	s := new(Stack[T])
	s.open("lockfree.NewStack", d, opts, reclaim.NewArena[item[T]])
	return s
}

// Push puts v on top.
func (s *Stack[T]) Push(v T) {
	if !s.unlimited {
		must(s.tryPush(&v))
		return
	}
	// With no limit the guard may come first, and nothing can panic before its release.
	s.mustBeOpen()
	g, h := s.nodes.BorrowGuard()
	node, err := s.nodes.TryNew(h)
	if err == nil {
		s.link(node, &v)
	}
	g.ReleaseHandle()
	must(err)
}

// TryPush is like Push, but returns the error of [reclaim.Arena.TryNew].
func (s *Stack[T]) TryPush(v T) error { return s.tryPush(&v) }

func (s *Stack[T]) tryPush(value *T) error {
	h := s.domain.Handle()
	defer h.Release()
	return s.On(h).push(value)
}

// Pop removes and returns the top value. It returns false if there is none.
func (s *Stack[T]) Pop() (value T, ok bool) {
	s.mustBeOpen()
	g, _ := s.nodes.BorrowGuard()
	ok = s.unlink(g, &value)
	g.ReleaseHandle()
	if !ok {
		s.mustBeOpen() // or it was Close that emptied the stack
	}
	return
}

// Close retires all nodes and ends the use of the stack. Other calls may overlap it.
func (s *Stack[T]) Close() { s.closeWith(s.retireAll) }

// On returns a view of s that uses h, a handle of the stack's domain.
func (s *Stack[T]) On(h *reclaim.Handle) StackView[T] { return StackView[T]{s, h} }

// StackView is a [Stack] used through one handle.
type StackView[T any] struct {
	stack  *Stack[T]
	handle *reclaim.Handle
}

// Push is [Stack.Push].
func (v StackView[T]) Push(value T) { must(v.push(&value)) }

// TryPush is [Stack.TryPush].
func (v StackView[T]) TryPush(value T) error { return v.push(&value) }

func (v StackView[T]) push(value *T) error {
	s := v.stack
	s.mustBeOpen()
	node, err := s.nodes.TryNew(v.handle)
	if err != nil {
		return err
	}
	g := s.nodes.Guard(v.handle) // no defer: link cannot panic
	s.link(node, value)
	g.Release()
	return nil
}

// link puts a value on top, in a new node. The caller has a guard open, for that node's memory.
func (s *Stack[T]) link(node reclaim.MarkedPtr[item[T]], value *T) {
	it := node.Get()
	it.value = *value
	// The old top is not acquired: it is not read, and if it was reused it is the top
	// all the same.
	var b backoff.Spinner
	for ; ; b.WaitAs(s.backoff) {
		top := s.top.Load()
		it.next.Init(top)
		if s.top.CompareAndSwap(top, node) {
			return
		}
	}
}

// Pop is [Stack.Pop].
func (v StackView[T]) Pop() (value T, ok bool) {
	ok = v.pop(&value)
	return
}

func (v StackView[T]) pop(value *T) bool {
	s := v.stack
	s.mustBeOpen()
	g := s.nodes.Guard(v.handle)
	ok := s.unlink(g, value)
	g.Release()
	if !ok {
		s.mustBeOpen() // or it was Close that emptied the stack
	}
	return ok
}

// unlink moves the top value out and retires its node, if there is one. It runs no finalizer.
func (s *Stack[T]) unlink(g reclaim.GuardPtr[item[T]], value *T) bool {
	var b backoff.Spinner
	for ; ; b.WaitAs(s.backoff) {
		top := g.Acquire(&s.top)
		if top.IsNil() {
			return false
		}
		if s.top.CompareAndSwap(top, top.Get().next.Load()) {
			top.Get().moveTo(value)
			g.RetireDeferred()
			return true
		}
	}
}

// Close is [Stack.Close].
func (v StackView[T]) Close() { v.stack.closeOn(v.handle, v.stack.retireAll) }

func (s *Stack[T]) retireAll(h *reclaim.Handle) {
	s.retireChain(h, s.top.Swap(reclaim.MarkedPtr[item[T]]{}), (*item[T]).following)
}
