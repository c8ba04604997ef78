package bytecache

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func TestProbeTellsWhatAReaderKeepsAndLeavesNothing(t *testing.T) {
	for _, s := range schemes.All {
		want := manyEntries
		if s.Name == "hazard" || s.Name == "lfrc" {
			want = oneEntry
		}
		for _, scheme := range []reclaim.Scheme{s.Default, s.Eager} {
			d := reclaim.NewDomain(scheme)
			h := d.Handle()
			assert.Equal(t, want, probeReach(d, h), s.Name)
			h.Release()
			require.NoError(t, d.Leaks())
			require.NoError(t, d.Drain(t.Context()))
			assert.Zero(t, d.Stats().ReservedBytes, s.Name)
			require.NoError(t, d.Close())
		}
	}
}
