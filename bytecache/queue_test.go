package bytecache

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
)

func TestQueueKeepsTheOrderOfArrival(t *testing.T) {
	d := reclaim.NewDomain(hazard.New())
	nodes, h := reclaim.NewArena[entry](d), d.Handle()
	defer h.Release()
	q, random := queue{standing: queued + main}, rand.New(rand.NewPCG(1, 1))
	var model []node
	for range 5000 {
		switch roll := random.IntN(100); {
		case roll < 46 || len(model) == 0:
			model = append(model, nodes.New(h))
			q.push(model[len(model)-1], 1)
		case roll < 56:
			i, fresh := random.IntN(len(model)), nodes.New(h)
			q.replace(model[i].Get(), fresh, 0)
			model[i] = fresh
		case roll < 99:
			q.prefetch()
			require.Equal(t, model[0], q.oldest())
			require.Equal(t, queued+main, model[0].Get().standing())
			q.pop(1)
			model = model[1:]
		default: // removals from anywhere, after which the order starts afresh
			for len(model) > 0 {
				i := random.IntN(len(model))
				q.remove(model[i].Get(), 1)
				model = slices.Delete(model, i, i+1)
			}
		}
		require.Equal(t, usage{int64(len(model)), int64(len(model))}, q.usage)
	}
}
