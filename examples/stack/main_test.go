package main

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func TestLastInIsFirstOut(t *testing.T) {
	d := reclaim.NewDomain(stampit.New())
	s, h := newStack[string](d), d.Handle()
	s.push(h, "first")
	s.push(h, "second")
	for _, want := range []string{"second", "first", ""} {
		got, ok := s.pop(h)
		require.Equal(t, want, got)
		require.Equal(t, want != "", ok)
	}
	h.Release()
	require.NoError(t, d.Close())
}

func TestEachValueIsPoppedOnceAndFreed(t *testing.T) {
	want := make([]int, 5000)
	if testing.Short() {
		want = want[:400]
	}
	for i := range want {
		want[i] = i
	}
	for _, s := range schemes.All {
		t.Run(s.Name, func(t *testing.T) {
			d := reclaim.NewDomain(s.Default)
			popped := churn(d, len(want))
			slices.Sort(popped)
			require.Equal(t, want, popped)

			require.NoError(t, d.Drain(t.Context()))
			require.EqualValues(t, len(want), d.Stats().Freed)
			require.Zero(t, d.Stats().Live)
			require.NoError(t, d.Close())
		})
	}
}
