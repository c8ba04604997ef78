package sim

import "unsafe"

// A Watcher is told of each access to a shared word, by the number of the thread that makes it.
type Watcher func(thread int, address uintptr, write bool)

// Watch makes the rest of the run one on a large machine: each of so many threads has a processor
// of its own, and w sees what they touch. The main thread calls it before it makes a domain.
func Watch(threads int, w Watcher) {
	r := current.Load()
	r.watcher, r.machine = w, threads+1
}

// Touch tells the watcher, if there is one, of an access by the running thread. It is no step.
func Touch[T any](at *T, write bool) {
	if r := current.Load(); r != nil && r.watcher != nil {
		r.watcher(r.running.id, uintptr(unsafe.Pointer(at)), write)
	}
}
