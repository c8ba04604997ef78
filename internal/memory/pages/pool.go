package pages

import (
	"cmp"
	"errors"
	"math"
	"math/bits"
	"slices"
	"sync"
)

// A pool maps chunks, cuts them into runs of pages, and unmaps each chunk that is wholly free.
//
// Linux limits the mappings of a process, and the Go runtime ends a process that has none left.
// Unmapping a part of a mapping splits it, and so does advice for a part. So the pool unmaps only
// whole chunks, and advises only whole huge pages.
type pool struct {
	system system
	huge   int // the size of a huge page
	// A new chunk is half as large as all others together, within these bounds, or else just
	// as large as the memory that is wanted.
	minChunk, maxChunk int

	// mu guards the rest, and all holders. It is no atomicx.Mutex, because the collector's
	// cleanups take it, which the explorer cannot schedule. Nothing under it is a scheduling
	// point, so to the explorer a call of the pool is part of one step.
	mu     sync.Mutex
	chunks []*chunk // by address
	mapped int      // their size
	nobody Holder   // has the spare pages that anyone may take
}

// A process that locks its memory has all of a chunk resident at once, so the first ones are
// small. The largest have 64 MiB, or 16 MiB where addresses are scarce.
const (
	minChunk = 4 << 20
	maxChunk = 4 << 20 << (bits.UintSize / 16)
)

var process = newProcessPool()

func newProcessPool() *pool {
	p := &pool{system: kernel{}, huge: Huge}
	if CanDiscard { // otherwise memory can go back only if it is a chunk of its own
		p.minChunk, p.maxChunk = minChunk, maxChunk
	}
	return p
}

// A placement says whether memory may lie on huge pages that reach beyond it.
type placement uint8

const (
	apart placement = iota
	sharing
)

var errSize = errors.New("no mapping can have this size")

func (p *pool) reuse(h *Holder, size int) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.takeSpare(h, RoundUp(size))
}

func (p *pool) take(h *Holder, size int, how placement) ([]byte, error) {
	if size <= 0 || size > math.MaxInt-2*p.huge {
		return nil, errSize
	}
	size = RoundUp(size)
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, from := range []*Holder{h, &p.nobody} {
		if memory := p.takeSpare(from, size); memory != nil {
			return memory, nil
		}
	}
	if how == sharing {
		return p.takeShared(h, size)
	}
	c, from, err := p.findBlank(size, func(*chunk) bool { return true })
	if err != nil {
		return nil, err
	}
	p.allowHuge(c, from, from+size)
	return c.use(from, from+size), nil
}

func (p *pool) takeSpare(h *Holder, size int) []byte {
	if h.spare < size {
		return nil
	}
	c, r := p.shortest(func(_ *chunk, r run) bool { return r.holder == h && r.size() >= size })
	if c == nil {
		return nil
	}
	return c.use(r.from, r.from+size)
}

// shortest returns the shortest run that suits, so that long ones stay whole. The chunk is nil
// if there is none.
func (p *pool) shortest(suits func(*chunk, run) bool) (in *chunk, best run) {
	for _, c := range p.chunks {
		for _, r := range c.runs {
			if (in == nil || r.size() < best.size()) && suits(c, r) {
				in, best = c, r
			}
		}
	}
	return in, best
}

// findBlank returns the place of so many blank bytes in a chunk that suits, or in a new one.
func (p *pool) findBlank(size int, suits func(*chunk) bool) (c *chunk, from int, err error) {
	align := p.alignmentFor(size)
	c, r := p.shortest(func(c *chunk, r run) bool {
		return r.holder == nil && r.to-roundUp(r.from, align) >= size && suits(c)
	})
	if c == nil {
		c, err = p.addChunk(size)
	}
	return c, roundUp(r.from, align), err
}

func (p *pool) addChunk(atLeast int) (*chunk, error) {
	size := 0
	if p.minChunk != 0 {
		size = min(roundUp(p.mapped/2+1, p.minChunk), p.maxChunk)
	}
	c, err := p.mapChunk(max(size, atLeast))
	if err != nil && size > atLeast {
		c, err = p.mapChunk(atLeast) // the process may be near a limit of its own
	}
	return c, err
}

func (p *pool) mapChunk(size int) (*chunk, error) {
	memory, err := p.system.mapChunk(size, p.alignmentFor(size))
	if err != nil {
		return nil, err
	}
	c := &chunk{memory: memory, runs: []run{{to: size}}, huge: make([]hugeState, size/p.huge)}
	p.chunks = slices.Insert(p.chunks, p.chunksUpTo(addressOf(memory)), c)
	p.mapped += size
	return c, nil
}

// chunksUpTo counts the chunks that start at or before an address.
func (p *pool) chunksUpTo(address uintptr) int {
	n, _ := slices.BinarySearchFunc(p.chunks, address+1, func(c *chunk, end uintptr) int {
		return cmp.Compare(addressOf(c.memory), end)
	})
	return n
}

// locate returns the chunk of some memory and its place there, or nil for that of the Go heap.
func (p *pool) locate(memory []byte) (c *chunk, from int) {
	if n := p.chunksUpTo(addressOf(memory)); n > 0 {
		c = p.chunks[n-1]
		if offset := addressOf(memory) - addressOf(c.memory); offset < uintptr(len(c.memory)) {
			return c, int(offset)
		}
	}
	return nil, 0
}

func (p *pool) put(h *Holder, memory []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	c, from := p.locate(memory)
	if c.used == len(memory) && p.unmap(c) {
		return
	}
	r := run{from: from, to: from + len(memory)}
	if !p.blank(c, r) {
		clear(memory)
		r.holder = h
	}
	c.free(r)
}

// unmap drops a chunk with all its runs, unless the system refuses.
func (p *pool) unmap(c *chunk) bool {
	if !p.system.unmapChunk(c.memory) {
		return false
	}
	for _, r := range c.runs {
		r.count(-r.size())
	}
	p.chunks = slices.DeleteFunc(p.chunks, func(other *chunk) bool { return other == c })
	p.mapped -= len(c.memory)
	return true
}

// blank gives the pages of a run to the system, and reports whether it took them.
func (p *pool) blank(c *chunk, r run) bool {
	return p.forbidHuge(c, r.from, r.to) && p.system.discard(c.memory[r.from:r.to])
}

// discard gives the system pages that stay in use.
func (p *pool) discard(memory []byte) bool {
	p.mu.Lock()
	c, from := p.locate(memory)
	ready := c == nil || p.forbidHuge(c, from, from+len(memory))
	p.mu.Unlock()
	if c == nil {
		p.splitEnds(memory) // the system may give the Go heap huge pages unasked
	}
	return ready && p.system.discard(memory)
}

func (p *pool) shed(h *Holder) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.blankSpare(h)
}

func (p *pool) blankSpare(h *Holder) {
	for i := 0; i < len(p.chunks) && h.spare > 0; i++ {
		c := p.chunks[i]
		for _, r := range c.runsOf(h) {
			if p.blank(c, r) {
				c.handOver(r, nil)
			}
		}
	}
}

func (p *pool) close(h *Holder) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.blankSpare(h)
	for _, c := range slices.Clone(p.chunks) {
		if c.used == 0 && p.unmap(c) { // the system has refused this before
			continue
		}
		if c.sharer == h {
			c.sharer = nil
		}
		if h.spare > 0 {
			for _, r := range c.runsOf(h) {
				c.handOver(r, &p.nobody)
			}
		}
	}
}
