package caches

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/maypok86/otter/v2"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
)

// TraceValueBytes is the size of each value in a replay.
const TraceValueBytes = 1 << 10

// A Trace is the keys that some program has asked for, in order.
type Trace []string

// ReadTrace reads a file with one key on each line, which may be compressed by gzip.
func ReadTrace(path string) (t Trace, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var r io.Reader = bytes.NewReader(text)
	if strings.HasSuffix(path, ".gz") {
		if r, err = gzip.NewReader(r); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	lines := bufio.NewScanner(r)
	for lines.Scan() {
		if key := strings.TrimSpace(lines.Text()); key != "" {
			t = append(t, key)
		}
	}
	if err = lines.Err(); err == nil && len(t) == 0 {
		err = errors.New("the trace has no keys")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// Distinct returns the number of different keys.
func (t Trace) Distinct() int {
	seen := map[string]bool{}
	for _, key := range t {
		seen[key] = true
	}
	return len(seen)
}

// Replay reads each key from a bytecache, and sets it after a miss. It returns the share of hits,
// and the most entries that the cache has had.
func (t Trace) Replay(capacity int64) (hitRatio float64, entries int, err error) {
	d := reclaim.NewDomain(hazard.New())
	c, value := bytecache.New(d, capacity), make([]byte, TraceValueBytes)
	for _, key := range t {
		if !c.View([]byte(key), func([]byte) {}) {
			err = errors.Join(err, c.Set([]byte(key), value))
			entries = max(entries, c.Len())
		}
	}
	hits := c.Stats().Hits
	c.Close()
	return float64(hits) / float64(len(t)), entries, errors.Join(err, d.Close())
}

// ReplayOnOtter is Replay on an otter cache of so many entries. That does its upkeep within its calls,
// so that it never has more.
func (t Trace) ReplayOnOtter(entries int) (hitRatio float64) {
	c, hits := otter.Must(&otter.Options[string, bool]{MaximumSize: entries, Executor: func(f func()) { f() }}), 0
	for _, key := range t {
		if _, ok := c.GetIfPresent(key); ok {
			hits++
		} else {
			c.Set(key, true)
		}
	}
	return float64(hits) / float64(len(t))
}
