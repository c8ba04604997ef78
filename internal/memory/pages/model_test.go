package pages

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// A model is the list of the blocks in use. What the pool says of all other pages is
// held against the system.
type model struct {
	pool    *pool
	system  *fakeSystem
	holders []*Holder
	blocks  []block
	marks   byte
}

type block struct {
	memory []byte
	holder *Holder
	mark   byte
}

func (m *model) holder(t *rapid.T) *Holder { return rapid.SampledFrom(m.holders).Draw(t, "holder") }

func drawSize(t *rapid.T) int {
	n := rapid.OneOf(rapid.IntRange(1, 5), rapid.IntRange(1, 40)).Draw(t, "pages")
	return n*Size - rapid.IntRange(0, 1).Draw(t, "less")
}

func requireMark(t *rapid.T, memory []byte, mark byte) {
	for page := range slices.Chunk(memory, Size) {
		if page[0] != mark || page[Size-1] != mark {
			t.Fatalf("a page holds %d and %d, not %d", page[0], page[Size-1], mark)
		}
	}
}

func (m *model) add(t *rapid.T, h *Holder, memory []byte, size int) {
	require.Equal(t, [2]int{RoundUp(size), RoundUp(size)}, [2]int{len(memory), cap(memory)})
	requireMark(t, memory, 0)
	m.marks = m.marks%255 + 1
	m.system.write(memory, m.marks)
	m.blocks = append(m.blocks, block{memory, h, m.marks})
}

func (m *model) take(t *rapid.T) {
	h, size, how := m.holder(t), drawSize(t), rapid.SampledFrom([]placement{apart, sharing}).Draw(t, "how")
	before, mapped, fits := h.spare, m.pool.mapped, size <= Size && len(m.system.pages)*Size > m.counted()
	memory, err := m.pool.take(h, size, how)
	if how == apart {
		require.LessOrEqual(t, h.spare, before)
		require.False(t, fits && (err != nil || m.pool.mapped != mapped), "a blank page was passed over")
	}
	require.Less(t, h.spare, before+m.pool.huge)
	if err == nil {
		m.add(t, h, memory, size)
	}
}

// counted returns the bytes that are in use or spare.
func (m *model) counted() int {
	n := m.pool.nobody.spare
	for _, h := range m.holders {
		n += h.spare
	}
	for _, b := range m.blocks {
		n += len(b.memory)
	}
	return n
}

func (m *model) reuse(t *rapid.T) {
	h, size := m.holder(t), drawSize(t)
	before := h.spare
	if memory := m.pool.reuse(h, size); memory != nil {
		require.Equal(t, before-len(memory), h.spare)
		m.add(t, h, memory, size)
	} else {
		require.False(t, size <= Size && before > 0, "a spare page was passed over")
	}
}

func (m *model) drawBlock(t *rapid.T) int {
	if len(m.blocks) == 0 {
		t.Skip("nothing is in use")
	}
	return rapid.IntRange(0, len(m.blocks)-1).Draw(t, "block")
}

func (m *model) put(t *rapid.T) {
	i := m.drawBlock(t)
	m.pool.put(m.blocks[i].holder, m.blocks[i].memory)
	m.blocks = slices.Delete(m.blocks, i, i+1)
}

func (m *model) discard(t *rapid.T) {
	b := m.blocks[m.drawBlock(t)]
	from := rapid.IntRange(0, len(b.memory)/Size-1).Draw(t, "from")
	part := b.memory[from*Size : Size*rapid.IntRange(from+1, len(b.memory)/Size).Draw(t, "to")]
	if m.pool.discard(part) {
		for _, p := range m.system.pagesOf(part) {
			require.Equal(t, fakePage{}, *p, "a discarded page")
		}
		m.system.write(part, b.mark)
	}
}

func (m *model) close(t *rapid.T) {
	h := m.holder(t)
	m.pool.close(h)
	require.Zero(t, h.spare)
}

func (m *model) check(t *rapid.T) {
	seen, spare := map[*fakePage]int{}, map[*Holder]int{}
	for _, b := range m.blocks {
		requireMark(t, b.memory, b.mark)
		for _, p := range m.system.pagesOf(b.memory) {
			seen[p]++
		}
	}
	for _, c := range m.pool.chunks {
		for i, r := range c.runs {
			require.False(t, i > 0 && c.runs[i-1].to == r.from && c.runs[i-1].holder == r.holder, "runs have not merged")
			spare[r.holder] += r.size()
			for _, p := range m.system.pagesOf(c.memory[r.from:r.to]) {
				seen[p]++
				if r.holder == nil && *p != (fakePage{}) {
					t.Fatalf("a page that nobody counts is %+v", *p)
				}
			}
		}
	}
	for _, p := range m.system.pages {
		if seen[p] != 1 {
			t.Fatalf("a page is in %d blocks and runs", seen[p])
		}
	}
	for _, h := range append([]*Holder{&m.pool.nobody}, m.holders...) {
		require.Equal(t, spare[h], h.spare)
	}
	require.Equal(t, len(m.system.pages)*Size, m.pool.mapped)
}

// A failure prints the seed, which -rapid.seed repeats.
func TestPoolLosesNoPageAndCountsAllThatAreResident(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := &model{holders: []*Holder{{}, {}, {}}}
		m.pool, m.system = newFakePool(t)
		if rapid.IntRange(0, 7).Draw(t, "kind") == 7 {
			m.pool.minChunk, m.pool.maxChunk = 0, 0
		}
		refused := rapid.SliceOfDistinct(rapid.SampledFrom([]string{"mmap", "munmap", "discard", "advise"}), rapid.ID).Draw(t, "refused")
		m.system.refuses = func(call string) bool { return slices.Contains(refused, call) && rapid.Bool().Draw(t, call) }
		t.Repeat(map[string]func(*rapid.T){
			"take": m.take, "take more": m.take, "reuse": m.reuse, "put": m.put, "discard": m.discard, "close": m.close,
			"shed": func(t *rapid.T) { m.pool.shed(m.holder(t)) },
			"":     m.check,
		})
		mayKeep := slices.Contains(refused, "munmap")
		refused = nil
		for _, b := range m.blocks {
			m.pool.put(b.holder, b.memory)
		}
		if m.blocks = nil; mayKeep {
			m.pool.close(m.holders[0])
		}
		require.Zero(t, len(m.system.chunks), "chunks that stay mapped")
		m.check(t)
	})
}
