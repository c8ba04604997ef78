//go:build reclaimsim

package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/reclaimtest/eager"
)

func TestExplorerTellsTheTwoPopsApart(t *testing.T) {
	config := reclaimtest.Config{Preemptions: 1}
	_, err := eager.Explore(config, twoPops((*stack).buggyPop))
	require.ErrorContains(t, err, "use after free")
	require.ErrorContains(t, err, "stack.go:")
	require.ErrorContains(t, err, " Retire: ")

	_, err = eager.Explore(config, twoPops((*stack).pop))
	require.NoError(t, err)
}
