package pages

// A Holder is a user of the pool that counts its memory. Besides the memory in use it answers
// for its spare pages, which are free but may be resident: those that the system would not
// take back, and the rest of a huge page that it has begun. Nobody else gets them.
//
// The zero Holder is ready. The pool keeps it reachable until Close.
type Holder struct {
	spare int // in bytes; guarded by the pool's lock
}

// Spare returns the size of the spare pages. Only the holder's own calls raise it, but
// anyone's may lower it, by unmapping a chunk.
func (h *Holder) Spare() int {
	process.mu.Lock()
	defer process.mu.Unlock()
	return h.spare
}

// Reuse is Map from the spare pages alone. It returns nil if no run of them is long enough.
func (h *Holder) Reuse(size int) []byte { return process.reuse(h, size) }

// Map is like the function. It adds nothing to Spare.
func (h *Holder) Map(size int) ([]byte, error) { return process.take(h, size, apart) }

// MapShared is like Map, but lets the memory share huge pages with the holder's other memory,
// which spares the TLB. It adds less than [Huge] to Spare.
func (h *Holder) MapShared(size int) ([]byte, error) { return process.take(h, size, sharing) }

// Unmap is like the function. What the system will not take becomes spare.
func (h *Holder) Unmap(memory []byte) { process.put(h, memory) }

// Shed gives back the spare pages, as far as the system takes them.
func (h *Holder) Shed() { process.shed(h) }

// Close sheds the spare pages, and leaves any that remain to the next who needs memory.
func (h *Holder) Close() { process.close(h) }
