// Package bytecache is a bounded cache of byte strings, outside the Go heap, whose values
// are read in place.
//
// A read takes no lock, and need not copy the value. A hit on a hot key normally writes to
// no cache line that other processors use, except under package lfrc, which counts each
// reader in the entry. A value never changes once it is stored. After it is replaced,
// deleted, evicted or cleared, its memory is reused when its last reader has left. A write
// briefly takes one of several locks, which guard only the eviction order.
//
// One limit covers the entries, their index, the eviction state, and the removed entries
// that readers still hold. Expired entries are evicted first. Among the others the policy
// builds on S3-FIFO: a run of keys that are used only once does not push out the entries that
// are read often, and a loop over more keys than fit keeps hitting a part of them.
//
// The cache works on every scheme. Package hazard suits it best, because there a slow
// reader keeps only one entry from being freed. Under a region-based scheme it keeps all
// the entries that are removed while it reads, and writes may then fail with [ErrStalled].
//
// All methods are safe for concurrent use. A call that overlaps Close either works, or panics
// as a use after Close. Any call may run the finalizers of other structures in the domain, and
// holds no lock then. If one of them or a callback panics or calls [runtime.Goexit], the cache
// stays sound.
package bytecache
