// Package api recognises the library's types and methods, by package path and
// name. It does not import the library, so one build of the command serves every
// version of it.
package api

import (
	"go/types"
	"strings"
)

const module = "github.com/reclaim/reclaim"

// packages maps the path of each package of the API to its name.
var packages = map[string]string{
	module:                "reclaim",
	module + "/bytecache": "bytecache",
	module + "/lockfree":  "lockfree",
	module + "/markedptr": "markedptr",
	module + "/rcu":       "rcu",
}

// Kind is a kind of resource: something that must be ended exactly once.
type Kind uint8

// The kinds of resource. None is any other type.
const (
	None Kind = iota
	Handle
	Guard
	Region
	Loan
	Section
)

var kinds = map[string]Kind{
	"reclaim.GuardPtr":     Guard,
	"reclaim.RegionGuard":  Region,
	"lockfree.OrderedLoan": Loan,
	"lockfree.Loan":        Loan,
	"bytecache.Loan":       Loan,
	"rcu.Section":          Section,
}

func (k Kind) String() string {
	return [...]string{"value", "handle", "guard", "region", "loan", "section"}[k]
}

// Ender returns the name of the method that ends a resource of this kind.
func (k Kind) Ender() string {
	if k == Region || k == Section {
		return "Leave"
	}
	return "Release"
}

// KindOf returns the kind of resource that a value of type t is.
func KindOf(t types.Type) Kind {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok && nameOf(pointer.Elem()) == "reclaim.Handle" {
		return Handle
	}
	return kinds[nameOf(t)]
}

// IsMarkedPtr reports whether t is a MarkedPtr.
func IsMarkedPtr(t types.Type) bool { return nameOf(t) == "markedptr.Ptr" }

// IsView reports whether t is a container bound to a handle, as On returns it.
func IsView(t types.Type) bool { return strings.HasSuffix(nameOf(t), "View") }

// IsContainer reports whether t is a container or a cache, which must not be copied.
func IsContainer(t types.Type) bool {
	switch nameOf(t) {
	case "lockfree.Map", "lockfree.OrderedMap", "lockfree.Queue", "lockfree.Set", "lockfree.Stack",
		"lockfree.SegQueue", "lockfree.Deque", "bytecache.Cache":
		return true
	}
	return false
}

// ReachableFrom reports whether pkg can hold a value of one of the library's types.
func ReachableFrom(pkg *types.Package) bool { return reachable(pkg, map[*types.Package]bool{}) }

func reachable(pkg *types.Package, seen map[*types.Package]bool) bool {
	if packages[pkg.Path()] != "" {
		return true
	}
	seen[pkg] = true
	for _, imported := range pkg.Imports() {
		if !seen[imported] && reachable(imported, seen) {
			return true
		}
	}
	return false
}

// nameOf returns "package.Type" for a type of the library, and otherwise "".
func nameOf(t types.Type) string {
	named, ok := types.Unalias(t).(*types.Named)
	if !ok || packageOf(named.Obj()) == "" {
		return ""
	}
	return packageOf(named.Obj()) + "." + named.Obj().Name()
}

func packageOf(object types.Object) string {
	if object.Pkg() == nil {
		return ""
	}
	return packages[object.Pkg().Path()]
}
