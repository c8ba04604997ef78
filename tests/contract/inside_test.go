package contract

import (
	"reflect"
	"sync/atomic"
	"unsafe"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
)

// A few promises concern what no exported call shows. This file alone looks inside.

// field follows a path of field names from a pointer, and makes the result usable.
func field(v reflect.Value, path ...string) reflect.Value {
	for _, name := range path {
		v = reflect.Indirect(v).FieldByName(name)
		v = reflect.NewAt(v.Type(), unsafe.Pointer(v.UnsafeAddr())).Elem()
	}
	return v
}

// beforeTicks makes the timer of a new domain call f first, each time it runs.
func beforeTicks(d *reclaim.Domain, f func()) {
	call := field(reflect.ValueOf(d), "keeper", "timer", "f").Addr().Interface().(*func())
	tick := *call
	*call = func() {
		f()
		tick()
	}
}

// countTicks makes a new domain count the runs of its timer.
func countTicks(d *reclaim.Domain) *atomic.Int64 {
	ticks := new(atomic.Int64)
	beforeTicks(d, func() { ticks.Add(1) })
	return ticks
}

// scanLength returns how many members and guard slots a scan walks over.
func scanLength(d *reclaim.Domain) (members, slots int) {
	count := func(path ...string) int {
		return int(field(reflect.ValueOf(d), path...).Addr().Interface().(*atomicx.Uint64).Load())
	}
	return count("roster", "length"), count("roster", "records")
}
