// Package contract tests what package reclaim promises, through its exported API and
// on all schemes.
package contract
