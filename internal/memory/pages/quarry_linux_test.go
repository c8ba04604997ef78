package pages

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQuarryBlocksAreZeroedAndOutliveTheirNeighbours(t *testing.T) {
	var q Quarry
	var paid int64
	account := func(bytes int64) bool { paid += bytes; return true }
	const size = Huge*3/4 + 1
	delete(kept.bySize, RoundUp(size)) // those of an earlier run
	for round := range 2 {             // the second round gets the blocks of the first
		var blocks [][]byte
		for i := range 48 { // more than one mapping has
			block := q.Map(size, account)
			require.EqualValues(t, (1-round)*Huge, paid)
			require.Equal(t, RoundUp(size), bytes.Count(block[:cap(block)], []byte{0}))
			block[0], block[len(block)-1] = byte(i+1), byte(i+1)
			blocks = append(blocks, block)
		}
		q.Release(account)
		require.Zero(t, paid)
		for i, block := range blocks {
			assert.Equal(t, []byte{byte(i + 1), byte(i + 1)}, []byte{block[0], block[len(block)-1]})
			Unmap(block)
		}
	}
}

func TestQuarryThatCannotPayGivesNothing(t *testing.T) {
	var q Quarry
	assert.Nil(t, q.Map(Huge-Size, func(int64) bool { return false }))
}
