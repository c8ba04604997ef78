package reclaimtest_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func TestAllSchemesConform(t *testing.T) {
	for _, s := range schemes.All {
		t.Run(s.Name+"/eager", func(t *testing.T) { require.NoError(t, reclaimtest.TestScheme(s.Eager)) })
		if !testing.Short() {
			t.Run(s.Name+"/default", func(t *testing.T) { require.NoError(t, reclaimtest.TestScheme(s.Default)) })
		}
	}
}
