package bytecache

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
)

func TestWheelFindsExactlyWhatHasExpired(t *testing.T) {
	for _, now := range []time.Duration{math.MinInt64 / 4, -time.Hour, 0, 1<<40 - 5} {
		d, random := reclaim.NewDomain(hazard.New()), rand.New(rand.NewPCG(1, 2))
		nodes, h := reclaim.NewFlexArena[entry](d), d.Handle()
		w, deadlines := wheel{soonest: never}, map[node]time.Duration{}
		span := func(bits int) time.Duration { return time.Duration(random.Int64N(1 << random.IntN(bits))) }
		for round := range 3000 {
			n := nodes.New(h, 0, expires)
			n.Get().timer().deadline = now + span(60)
			w.turn(now, random.IntN(3))
			w.add(n)
			if deadlines[n] = n.Get().timer().deadline; round%5 == 0 {
				w.remove(n.Get())
				delete(deadlines, n)
			}
			if now += span(44); round%10 != 0 {
				continue
			}
			w.turn(now, levels*len(deadlines)+1)
			for n := w.expired(); !n.IsNil(); n = w.expired() {
				require.LessOrEqual(t, deadlines[n], now)
				w.remove(n.Get())
				delete(deadlines, n)
			}
			for _, deadline := range deadlines {
				if deadline < w.due() || deadline <= now && tickOf(deadline) < tickOf(now) {
					t.Fatalf("at %d the wheel, due at %d, has missed %d", now, w.due(), deadline)
				}
			}
		}
		h.Release()
		require.NoError(t, d.Close())
	}
}
