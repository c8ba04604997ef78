package bytecache

import (
	"bytes"
	"iter"
	"slices"

	"github.com/reclaim/reclaim"
)

// walk shows visit each entry that is there throughout, and some more than once. It lends
// visit a spare guard, and holds nothing back for longer than a bucket takes.
func (s *store) walk(h *reclaim.Handle, visit func(n node, spare guard)) {
	for from := s.visitBucket(h, 0, visit); from != 0; {
		from = s.visitBucket(h, from, visit)
	}
}

// visitBucket returns the hash where the next bucket begins, or 0 after the last.
func (s *store) visitBucket(h *reclaim.Handle, from uint64, visit func(n node, spare guard)) (next uint64) {
	g, spare := s.nodes.GuardPair(h)
	defer g.ReleaseWith(spare)
	for ok := false; !ok; {
		next, ok = s.table.Visit(h, g, from, func(n node) { visit(n, spare) })
	}
	return next
}

// compact moves entries as the arena has planned. A copy replaces its entry like any new
// value, so a write that gets there first wins, and readers keep the old node.
func (s *store) compact(h *reclaim.Handle) {
	s.walk(h, func(old node, spare guard) {
		fresh := s.nodes.NewReplacement(h, old)
		if fresh.IsNil() {
			return
		}
		c := s.contentsOf(old.Get())
		copy(s.nodes.Bytes(fresh), c.bytes)
		fresh.Get().initInfo(c.info)
		hash, moved := s.hash(c.key()), false
		defer func() {
			if moved {
				s.retire(h, s.reorder(hash, old, fresh))
			} else {
				s.nodes.Free(h, fresh)
			}
		}()
		moved = s.table.ReplaceNode(h, spare, hash, old, fresh)
	})
}

func (s *store) deleteExpired(h *reclaim.Handle) (deleted int) {
	s.walk(h, func(n node, spare guard) {
		c := s.contentsOf(n.Get())
		if !c.expired() {
			return
		}
		if hash := s.hash(c.key()); s.table.RemoveNode(h, spare, hash, n) {
			deleted++
			s.totals.swept.Add(1)
			s.removed(h, spare, hash)
		}
	})
	return deleted
}

// A pair is a copy of an entry.
type pair struct{ key, value []byte }

// copyBucket returns copies of the entries of one bucket, with each key once.
func (s *store) copyBucket(h *reclaim.Handle, from uint64) (pairs []pair, next uint64) {
	// A visit that starts over may cover less than the first try did.
	var hashes []uint64
	next = s.visitBucket(h, from, func(n node, _ guard) {
		c := s.contentsOf(n.Get())
		if !c.expired() && !slices.ContainsFunc(pairs, func(p pair) bool { return bytes.Equal(p.key, c.key()) }) {
			pairs, hashes = append(pairs, pair{bytes.Clone(c.key()), bytes.Clone(c.value())}), append(hashes, s.hash(c.key()))
		}
	})
	within := pairs[:0]
	for i, p := range pairs {
		if hashes[i] <= next-1 {
			within = append(within, p)
		}
	}
	return within, next
}

func all(copyBucket func(from uint64) ([]pair, uint64)) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		for from := uint64(0); ; {
			var pairs []pair
			pairs, from = copyBucket(from)
			for _, p := range pairs {
				if !yield(p.key, p.value) {
					return
				}
			}
			if from == 0 {
				return
			}
		}
	}
}
