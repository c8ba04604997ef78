package pages

// A system is what the pool needs of the operating system. All memory is whole pages, and a
// result of false is a refusal.
type system interface {
	// mapChunk returns zeroed memory that gets no huge pages. If CanDiscard, it starts at
	// a multiple of align.
	mapChunk(size, align int) ([]byte, error)
	unmapChunk(memory []byte) bool
	// discard frees pages, which then read as zeros.
	discard(memory []byte) bool
	// allowHuge and forbidHuge are lasting advice, and so not for the Go heap.
	allowHuge(memory []byte) bool
	forbidHuge(memory []byte) bool
	// split breaks up any huge page that a page is part of, and leaves no advice.
	split(page []byte)
}

// kernel is the real system.
type kernel struct{}
