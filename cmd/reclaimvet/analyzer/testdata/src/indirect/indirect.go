// Package indirect uses the library without importing it, and has names like its own.
package indirect

import "stack"

func leaks() {
	stack.Push(stack.Open().Handle()) // want `handle is still open`
}

type Domain struct{}

type Handle struct{}

func (*Domain) Handle() *Handle { return nil }

func lookalike(d *Domain) { d.Handle() }
