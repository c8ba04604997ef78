package bytecache

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func TestLayoutAgreesWithTheArena(t *testing.T) {
	for _, scheme := range schemes.All {
		d := reclaim.NewDomain(scheme.Default)
		s, h := newStore(d, 1<<40), d.Handle()
		n := s.nodes.New(h, 0, 1)
		assert.Same(t, &s.nodes.Bytes(n)[0], &s.bytesOf(n.Get())[0])
		assert.Positive(t, s.slotSize(s.maxEntryBytes()+expires))
		h.Release()
		require.NoError(t, d.Close())
	}
}
