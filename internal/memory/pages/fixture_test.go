package pages

import (
	"errors"
	"slices"

	"github.com/stretchr/testify/require"
)

// A fakeSystem maps pieces of the Go heap, and knows of each page what a kernel would.
type fakeSystem struct {
	t       require.TestingT
	huge    int
	refuses func(call string) bool
	chunks  [][]byte
	pages   map[uintptr]*fakePage // those that are mapped
}

type fakePage struct {
	resident bool
	allowed  bool // by advice, to be in a huge page
	inHuge   bool // in a huge page that has not been split
}

// newFakePool returns a pool with huge pages of 4 pages, and chunks of 8 to 32.
func newFakePool(t require.TestingT) (*pool, *fakeSystem) {
	s := &fakeSystem{t: t, huge: 4 * Size, refuses: func(string) bool { return false }, pages: map[uintptr]*fakePage{}}
	return &pool{system: s, huge: s.huge, minChunk: 8 * Size, maxChunk: 32 * Size}, s
}

func (s *fakeSystem) pagesOf(memory []byte) (all []*fakePage) {
	for page := range slices.Chunk(memory, Size) {
		p := s.pages[addressOf(page)]
		if p == nil || len(page) != Size {
			require.Fail(s.t, "the memory is not whole mapped pages")
		}
		all = append(all, p)
	}
	return all
}

// hugePageOf returns the pages of the huge page around one.
func (s *fakeSystem) hugePageOf(page []byte) (all []*fakePage) {
	for at := 0; at < s.huge; at += Size {
		all = append(all, s.pages[addressOf(page)&^uintptr(s.huge-1)+uintptr(at)])
	}
	return all
}

// write fills memory with a mark, as far as the test looks, and makes it resident.
func (s *fakeSystem) write(memory []byte, mark byte) {
	for page := range slices.Chunk(memory, Size) {
		page[0], page[Size-1] = mark, mark
		if p := s.pagesOf(page)[0]; !p.allowed {
			p.resident = true
			continue
		}
		for _, p := range s.hugePageOf(page) {
			p.resident, p.inHuge = true, true
		}
	}
}

func (s *fakeSystem) mapChunk(size, align int) ([]byte, error) {
	if s.refuses("mmap") {
		return nil, errors.New("refused")
	}
	memory := make([]byte, size+align)
	memory = memory[-addressOf(memory)&uintptr(align-1):][:size:size]
	for page := range slices.Chunk(memory, Size) {
		s.pages[addressOf(page)] = new(fakePage)
	}
	s.chunks = append(s.chunks, memory)
	return memory, nil
}

func (s *fakeSystem) unmapChunk(memory []byte) bool {
	i := slices.IndexFunc(s.chunks, func(c []byte) bool { return &c[0] == &memory[0] && len(c) == len(memory) })
	require.GreaterOrEqual(s.t, i, 0, "only whole chunks are unmapped")
	if s.refuses("munmap") {
		return false
	}
	for page := range slices.Chunk(memory, Size) {
		delete(s.pages, addressOf(page))
	}
	s.chunks = slices.Delete(s.chunks, i, i+1)
	return true
}

// discard frees nothing of a huge page that it covers in part.
func (s *fakeSystem) discard(memory []byte) bool {
	if s.refuses("discard") {
		return false
	}
	clear(memory)
	covered := s.pagesOf(memory)
	for i, p := range covered {
		outside := func(p *fakePage) bool { return !slices.Contains(covered, p) }
		if !p.inHuge || !slices.ContainsFunc(s.hugePageOf(memory[i*Size:]), outside) {
			p.resident, p.inHuge = false, false
		}
	}
	return true
}

func (s *fakeSystem) allowHuge(memory []byte) bool  { return s.advise(memory, true) }
func (s *fakeSystem) forbidHuge(memory []byte) bool { return s.advise(memory, false) }

func (s *fakeSystem) advise(memory []byte, allowed bool) bool {
	require.Zero(s.t, (addressOf(memory)|uintptr(len(memory)))%uintptr(s.huge), "advice is for whole huge pages")
	if s.refuses("advise") {
		return false
	}
	for _, p := range s.pagesOf(memory) {
		p.allowed = allowed
	}
	return true
}

func (s *fakeSystem) split(page []byte) {
	if s.pagesOf(page)[0].inHuge {
		for _, p := range s.hugePageOf(page) {
			p.inHuge = false
		}
	}
}
