// Package lockfree provides lock-free containers that reuse their nodes: [Queue], [SegQueue],
// [Deque], [Stack], [Set], [Map] and [OrderedMap]. Each runs on any scheme. Once it has reached
// its size, its calls on one element allocate nothing, unless the compiler moves an argument or a
// result to the heap: a value of over 128 KiB, or what the key of an OrderedMap points to.
//
// An operation on one element is linearizable; loops, batches and Len say what they promise. All
// are safe for concurrent use, but for the two that belong to a Deque's owner. A container's
// methods borrow a handle from its domain for each call. Its On method returns a
// view with the same methods that uses the caller's handle, which is faster, the
// more so inside a region. Only [Map.Load] and its batches gain nothing by that, where they
// need no handle. A view pins nothing between calls, though under package qsbr a held handle
// itself does; see [reclaim.Handle.Quiesce].
//
// A container comes from its constructor, and is used through the pointer that it returns.
// The zero value is of no use, and neither is a copy: the first use of either panics.
//
// Close a container before its domain, or not at all. Any call may overlap Close: it either
// works, or panics as a use after Close. A write to a map that panics so has stored nothing.
// A loan stays valid. A second Close does nothing, and does not wait for the first. Any other
// use after Close panics. A container that is dropped without Close is closed some time after
// the collector finds it, which it cannot while one of the container's own elements refers to it.
//
// Any call may run finalizers of its domain, such as the function of [WithRelease]. If one
// panics or calls [runtime.Goexit], the call has taken effect either wholly or not at all,
// and the container is sound. A value that the call has taken out is then lost with its result.
//
// A method that adds an element panics with [reclaim.ErrLimit] if the container
// is at a limit from [WithMaxBytes] or [WithArenaOptions], or with the system's error if
// off-heap memory is refused. Its twin whose name starts with Try returns the error.
package lockfree

// A generic method is compiled in the user's package. It can inline an internal package's
// function there only if this package has inlined it too, and so exported its body. These
// instances see to that, and tests/compiler checks it.
var _, _, _, _ = NewMap[int, int], NewOrderedMap[int, int], NewSegQueue[int], NewDeque[int]
