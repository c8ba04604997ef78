// Package inline lets a few hot functions inline though they are over the compiler's budget.
package inline

// Body calls f, which should be a function literal with the whole body of its caller.
//
// The compiler charges the caller little for a literal, and allows ten times the usual budget to
// one that is called once. So the caller inlines, and f with it. That saves a call, at the price of
// a copy of f at each use. If a compiler does otherwise, the code is only slower.
func Body(f func()) { f() }

// The compiler inlines no function into itself, so such functions nest only under other names.

// Outer is Body for a function that calls one with a Body.
func Outer(f func()) { f() }

// Part is Body for a function that is called from a Body.
func Part(f func()) { f() }
