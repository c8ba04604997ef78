package caches

import (
	"math"

	"github.com/reclaim/reclaim/bench/internal/workload"
)

// Data describes a cache and what goes into it.
type Data struct {
	Capacity int64
	Keys     int
	// Each key has one size of value. The sizes are spread evenly over the doublings from
	// MinValue to MaxValue, or over the bytes if Uniform is set.
	MinValue, MaxValue int
	Uniform            bool
}

// Skew is the exponent of the keys' Zipf distribution, as in YCSB.
const Skew = 0.99

const (
	quantileBits = 12
	fractionBits = 16
	sizeBits     = 10
	golden       = 0x9E3779B97F4A7C15
)

// A source draws keys from tables that are small enough to stay in the processor's cache.
// Within one of the quantiles all ranks are equally likely.
type source struct {
	quantiles [1<<quantileBits + 1]uint64 // ranks, with a fraction
	sizes     [1 << sizeBits]int32
}

func newSource(d Data) *source {
	s, total := new(source), 0.0
	for rank := range d.Keys {
		total += math.Pow(float64(rank+1), -Skew)
	}
	next, below := 0, 0.0
	for rank := range d.Keys {
		share := math.Pow(float64(rank+1), -Skew) / total * (1 << quantileBits)
		for ; float64(next) < below+share && next < 1<<quantileBits; next++ {
			s.quantiles[next] = uint64((float64(rank) + (float64(next)-below)/share) * (1 << fractionBits))
		}
		below += share
	}
	s.quantiles[1<<quantileBits] = uint64(d.Keys) << fractionBits
	low, high := float64(d.MinValue), float64(d.MaxValue)
	for i := range s.sizes {
		if at := float64(i) / float64(len(s.sizes)-1); d.Uniform {
			s.sizes[i] = int32(math.Round(low + at*(high-low)))
		} else {
			s.sizes[i] = int32(math.Round(low * math.Pow(high/low, at)))
		}
	}
	return s
}

// rank returns a key's place in the order of popularity, from 0.
func (s *source) rank(r workload.Random) uint64 {
	i, within := r>>(64-quantileBits), uint64(r>>32)&(1<<(32-quantileBits)-1)
	return (s.quantiles[i] + (s.quantiles[i+1]-s.quantiles[i])*within>>(32-quantileBits)) >> fractionBits
}

func (s *source) size(rank uint64) int { return int(s.sizes[(rank+1)*golden>>(64-sizeBits)]) }
