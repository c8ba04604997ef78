package caches

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/workload"
)

// KeyBytes is the length of every key.
const KeyBytes = 16

// Mix describes the calls.
type Mix struct {
	Goroutines int
	// Writes is the share of operations that set a key without reading it.
	Writes float64
	// ReadOnly leaves a key that is missed unset.
	ReadOnly bool
	// Batched reads keys by the batch, if the contender can. It implies ReadOnly.
	Batched bool
	// Whole reads a byte of each cache line of a value, not only its two ends.
	Whole bool
	// Timed reads the clock around each operation.
	Timed bool
}

// Result is the outcome of a run.
type Result struct {
	workload.Timing
	HitRatio  float64
	Latencies *report.Histogram
}

// Load is a contender with its data.
type Load struct {
	cache  cache
	data   Data
	source *source
}

// NewLoad opens a contender, and fills it with the most popular keys, the first of them last.
func NewLoad(contender string, data Data) (*Load, error) {
	c, err := open(contender, data)
	if err != nil {
		return nil, err
	}
	l := &Load{c, data, newSource(data)}
	var ranks uint64
	for room := data.Capacity; room > 0 && ranks < uint64(data.Keys); ranks++ {
		room -= int64(KeyBytes + l.source.size(ranks))
	}
	filler := l.newClient(Mix{})
	for ; ranks > 0; ranks-- {
		filler.choose(ranks - 1)
		filler.write()
	}
	return l, filler.err
}

// Warm does about so many operations, so that every contender has seen the same history.
func (l *Load) Warm(mix Mix, operations int64) error {
	_, err := l.run(mix, time.Hour, operations/int64(mix.Goroutines))
	return err
}

// Run measures the mix for the duration. It fails if a write does, or a value is wrong.
func (l *Load) Run(mix Mix, duration time.Duration) (Result, error) {
	return l.run(mix, duration, 1<<62)
}

func (l *Load) run(mix Mix, duration time.Duration, mostEach int64) (Result, error) {
	clients := make([]*client, mix.Goroutines)
	for i := range clients {
		clients[i] = l.newClient(mix)
	}
	result := Result{Latencies: new(report.Histogram)}
	result.Timing = workload.Run(func(w *workload.Worker) {
		c, r := clients[w.Index], w.Random
		for done := int64(0); done < mostEach && w.Next(); done += workload.Batch {
			if many, ok := l.cache.(batcher); ok && mix.Batched {
				r = c.readBatches(many, r)
				continue
			}
			for range workload.Batch {
				if r = r.Next(); mix.Timed {
					start := time.Now()
					c.step(r)
					c.latencies.Add(time.Since(start))
				} else {
					c.step(r)
				}
			}
		}
	}, mix.Goroutines, duration)
	var hits, reads int64
	var err error
	for _, c := range clients {
		hits, reads, err = hits+c.hits, reads+c.reads, cmp.Or(err, c.err)
		result.Latencies.Merge(&c.latencies)
	}
	result.HitRatio = float64(hits) / float64(max(reads, 1))
	return result, err
}

// A client is the state of one goroutine. A value starts with its key's rank.
type client struct {
	*Load
	mix        Mix
	writeRolls uint32
	rank       uint64
	key        [KeyBytes]byte
	value      []byte
	buffer     []byte // for contenders that copy out
	batch      struct {
		keys  [BatchKeys][]byte
		ranks [BatchKeys]uint64
		read  func(i int, value []byte)
	}
	hits, reads int64
	sum         byte
	err         error
	latencies   report.Histogram
	_           cpu.CacheLinePad
}

func (l *Load) newClient(mix Mix) *client {
	c := &client{Load: l, mix: mix, writeRolls: uint32(mix.Writes * workload.Rolls), value: make([]byte, l.data.MaxValue)}
	c.batch.read = func(i int, value []byte) {
		c.rank = c.batch.ranks[i]
		c.read(value)
	}
	return c
}

func (c *client) choose(rank uint64) {
	c.rank = rank
	binary.LittleEndian.PutUint64(c.key[:], rank*golden)
	binary.LittleEndian.PutUint64(c.key[8:], rank)
}

func (c *client) step(r workload.Random) {
	if c.choose(c.source.rank(r)); r.Roll() < c.writeRolls {
		c.write()
		return
	}
	if c.reads++; c.cache.get(c, c.key[:]) {
		c.hits++
	} else if !c.mix.ReadOnly && !c.mix.Batched {
		c.write()
	}
}

// BatchKeys is the length of a batch. It divides workload.Batch.
const BatchKeys = 20

type batcher interface {
	ViewMany(keys [][]byte, f func(i int, value []byte)) int
}

// readBatches does a workload.Batch of reads.
func (c *client) readBatches(many batcher, r workload.Random) workload.Random {
	b := &c.batch
	for range workload.Batch / BatchKeys {
		for i := range b.keys {
			r = r.Next()
			c.choose(c.source.rank(r))
			b.ranks[i], b.keys[i] = c.rank, append(b.keys[i][:0], c.key[:]...)
		}
		c.hits, c.reads = c.hits+int64(many.ViewMany(b.keys[:], b.read)), c.reads+BatchKeys
	}
	return r
}

func (c *client) write() {
	binary.LittleEndian.PutUint64(c.value, c.rank)
	if err := c.cache.set(c.key[:], c.value[:c.source.size(c.rank)]); err != nil {
		c.err = fmt.Errorf("a write failed: %w", err)
	}
}

var errWrongValue = errors.New("a read found another key's value")

func (c *client) read(value []byte) {
	if binary.LittleEndian.Uint64(value) != c.rank {
		c.err = errWrongValue
	}
	sum := value[len(value)-1]
	if c.mix.Whole {
		for i := 0; i < len(value); i += 64 {
			sum += value[i]
		}
	}
	c.sum += sum
}
