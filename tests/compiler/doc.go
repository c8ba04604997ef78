// Package compiler tests what the library needs of the Go compiler: that the hot path
// inlines, and that plain stores stay where they are.
package compiler
