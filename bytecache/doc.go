// Package bytecache is a bounded cache of byte strings, outside the Go heap, whose values
// are read in place.
//
// A read takes no lock and copies nothing, and a hit on a hot key writes to no cache line
// that other processors use, unless the scheme does, as package lfrc's counts do. A value
// never changes once it is stored. Its memory is reused when the last reader has left,
// whether it was replaced, deleted, evicted or cleared. A write takes one of several short
// locks, for the eviction order alone.
//
// One limit covers the entries, their index, the eviction state, and what readers still
// hold. Eviction is S3-FIFO, which keeps the entries in use through a scan.
//
// The cache works on every scheme. Package hazard suits it best: there a slow reader holds
// back one entry, and under a region-based scheme all that are removed meanwhile. See
// [ErrStalled].
//
// All methods are safe for concurrent use, but Close must not overlap other calls. Any call
// may run the finalizers of other structures in the domain, and holds no lock then. If one
// of them or a callback panics or calls [runtime.Goexit], the cache stays sound.
package bytecache
