package pages

// A hugeState is what the system may make of a huge page of a chunk.
//
// A huge page is resident as a whole. So the pool allows one only where all its pages are in
// use or spare, and forbids it again before any of them goes back.
type hugeState uint8

const (
	small     hugeState = iota // its pages come and go one by one
	allowed                    // touching any of its pages makes all resident
	forbidden                  // no longer allowed, but it may still be in one piece
)

// alignmentFor returns where memory must start to get all the huge pages that fit in it.
func (p *pool) alignmentFor(size int) int {
	if size >= p.huge {
		return p.huge
	}
	return Size
}

// takeShared returns memory that lies on huge pages if it can, and leaves the rest of the last
// one to the holder.
func (p *pool) takeShared(h *Holder, size int) ([]byte, error) {
	// Gaps come first, or a holder whose sizes shift would map ever more.
	if c, r := p.shortest(func(_ *chunk, r run) bool { return p.isGap(r) && r.size() >= size }); c != nil {
		return c.use(r.from, r.from+size), nil
	}
	c, r := p.shortest(func(c *chunk, r run) bool { return r.holder == h && p.canRunOn(c, r, size) })
	if c == nil {
		if h.spare > p.huge { // ends that were too short for anything
			p.blankSpare(h)
		}
		var err error
		c, r.from, err = p.findBlank(roundUp(size, p.huge), func(c *chunk) bool { return c.sharer == nil || c.sharer == h })
		if err != nil {
			return nil, err
		}
		c.sharer, r.to = h, r.from
	}
	begun := run{from: r.to, to: roundUp(r.from+size, p.huge)}
	p.allowHuge(c, begun.from, begun.to)
	c.handOver(begun, h)
	return c.use(r.from, r.from+size), nil
}

// isGap reports whether a run is blank, and has no room for a huge page.
func (p *pool) isGap(r run) bool { return r.holder == nil && r.to-roundUp(r.from, p.huge) < p.huge }

// canRunOn reports whether a run that is too short for size is followed by enough blank huge pages.
func (p *pool) canRunOn(c *chunk, r run, size int) bool {
	i := c.after(r.to)
	if r.size() >= size || r.to%p.huge != 0 || i == len(c.runs) {
		return false
	}
	next := c.runs[i]
	return next.holder == nil && next.from == r.to && next.size() >= roundUp(size-r.size(), p.huge)
}

// allowHuge asks for the huge pages that lie wholly between two places.
func (p *pool) allowHuge(c *chunk, from, to int) {
	first, end := roundUp(from, p.huge)/p.huge, to/p.huge
	if first < end && p.system.allowHuge(c.memory[first*p.huge:end*p.huge]) {
		for i := first; i < end; i++ {
			c.huge[i] = allowed
		}
	}
}

// forbidHuge prepares the pages between two places for going back, and reports whether they
// may. The system would fill the holes of a huge page that is still allowed.
func (p *pool) forbidHuge(c *chunk, from, to int) bool {
	for i := from / p.huge; i < len(c.huge) && i*p.huge < to; i++ {
		start, end := i*p.huge, (i+1)*p.huge
		if c.huge[i] == allowed {
			if !p.system.forbidHuge(c.memory[start:end]) {
				return false
			}
			c.huge[i] = forbidden
		}
		if inPart := from > start || to < end; inPart && c.huge[i] == forbidden {
			p.system.split(c.memory[max(from, start):][:Size])
			c.huge[i] = small
		}
	}
	return true
}

// splitEnds splits the huge pages that some memory may cover in part.
func (p *pool) splitEnds(memory []byte) {
	first, last := memory[:Size], memory[len(memory)-Size:]
	p.system.split(first)
	if huge := uintptr(p.huge); addressOf(first)/huge != addressOf(last)/huge {
		p.system.split(last)
	}
}
