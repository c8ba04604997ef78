package pages

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestQuarryBlocksAreZeroedAndOutliveTheirNeighbours(t *testing.T) {
	var q Quarry
	const size = Huge*3/4 + 1
	for range 2 { // the second round gets the blocks of the first
		var blocks [][]byte
		for i := range 12 { // more than one mapping has
			block, err := q.Map(size)
			require.NoError(t, err)
			require.Equal(t, RoundUp(size), bytes.Count(block[:cap(block)], []byte{0}))
			block[0], block[len(block)-1] = byte(i+1), byte(i+1)
			blocks = append(blocks, block)
		}
		q.Release()
		for i, block := range blocks {
			assert.Equal(t, []byte{byte(i + 1), byte(i + 1)}, []byte{block[0], block[len(block)-1]})
			Unmap(block)
		}
	}
}
