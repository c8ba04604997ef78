package caches

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/bench/internal/workload"
)

func TestRanksFollowZipf(t *testing.T) {
	const keys, draws = 100_000, 1_000_000
	s, counts := newSource(Data{Keys: keys, MinValue: 32, MaxValue: 4096}), make([]int, keys)
	for i, r := 0, workload.Random(golden); i < draws; i++ {
		r = r.Next()
		counts[s.rank(r)]++
	}
	total := 0.0
	for rank := range keys {
		total += math.Pow(float64(rank+1), -Skew)
	}
	want, got := 0.0, 0.0
	for rank, count := range counts {
		want, got = want+math.Pow(float64(rank+1), -Skew)/total, got+float64(count)/draws
		require.InDelta(t, want, got, 0.002, "up to rank %d", rank)
	}
	assert.EqualValues(t, []int32{32, 4096}, []int32{s.sizes[0], s.sizes[len(s.sizes)-1]})
}
