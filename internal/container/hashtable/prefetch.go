package hashtable

import "runtime"

// Prefetch starts to load the bucket of hash into the processor's cache, so that the wait
// overlaps whatever the caller does before it searches there. It is a load whose result
// nothing depends on, which the compiler keeps since it is atomic.
func (t *Table[N]) Prefetch(hash uint64) {
	if a := t.current.Load(); a != nil {
		a.buckets[a.indexOf(hash)].header.Load()
		runtime.KeepAlive(a)
	}
}
