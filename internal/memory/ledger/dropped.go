package ledger

import (
	"reflect"
	"sync"

	"github.com/reclaim/reclaim/internal/memory/slab"
)

// droppedBytes bounds the slabs that are kept for their traps.
const droppedBytes = 16 << 20

var dropped struct {
	sync.Mutex
	slabs [][]byte // oldest first
	bytes int
}

var collected = func() {
	Fail("use of a node whose domain was dropped without Close, and has been collected;\n" +
		"code that reads nodes with no handle must end with runtime.KeepAlive of their structure")
}

// OnDropped returns what to do with a slab of nodes of type t that the collector was about to
// free: set the traps of all its nodes, and keep it for a while. wipe clears a node's Go
// pointers, and is nil if it has none.
//
// It returns nil if a node could lead back to its domain, which would then be kept for ever.
func OnDropped(t reflect.Type, wipe func(node uintptr)) func(slab.Extent) {
	if mayHoldADomain(t, map[reflect.Type]bool{}) {
		return nil
	}
	return func(e slab.Extent) {
		for i := range uintptr(e.Slots) {
			node := e.First + i*e.Stride
			if trapOf(node).Store(uint64(slab.Address(&collected))); wipe != nil {
				wipe(node)
			}
		}
		keep(e)
	}
}

// mayHoldADomain goes by the fact that a domain has funcs in it.
func mayHoldADomain(t reflect.Type, seen map[reflect.Type]bool) (may bool) {
	if seen[t] {
		return false
	}
	switch seen[t] = true; t.Kind() {
	case reflect.Func, reflect.Interface, reflect.UnsafePointer:
		return true
	case reflect.Array:
		return t.Len() > 0 && mayHoldADomain(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Chan:
		return mayHoldADomain(t.Elem(), seen)
	case reflect.Map:
		return mayHoldADomain(t.Key(), seen) || mayHoldADomain(t.Elem(), seen)
	case reflect.Struct:
		for f := range t.Fields() {
			may = may || mayHoldADomain(f.Type, seen)
		}
	default:
	}
	return may
}

func keep(e slab.Extent) {
	dropped.Lock()
	defer dropped.Unlock()
	for dropped.bytes > droppedBytes {
		dropped.bytes -= len(dropped.slabs[0])
		dropped.slabs[0], dropped.slabs = nil, dropped.slabs[1:]
	}
	dropped.slabs, dropped.bytes = append(dropped.slabs, e.Memory), dropped.bytes+len(e.Memory)
}
