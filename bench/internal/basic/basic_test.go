package basic

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/schemes"
)

// A count is divided by the operations that were asked for, so each must happen. An
// operation shows as a read of the value 1, or as a retired node.
func TestABatchIsBatchOperations(t *testing.T) {
	all, err := schemes.Select("")
	require.NoError(t, err)
	for _, scheme := range all {
		for _, o := range Operations {
			done := func(batches int) int64 {
				d := reclaim.NewDomain(scheme.Default)
				total = 0
				o.Run(d, batches)
				require.NoError(t, d.Close())
				return int64(total) + d.Stats().Freed
			}
			assert.EqualValues(t, 2*Batch, done(3)-done(1), "%s on %s", o.Name, scheme.Name)
		}
	}
}
