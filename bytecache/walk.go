package bytecache

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// walk shows visit each entry that is there throughout, and some more than once. It lends
// visit a spare guard, and holds nothing back for longer than a bucket takes.
func (s *store) walk(h *reclaim.Handle, visit func(n node, spare guard)) {
	for w := s.table.NewWalk(); !w.Done; {
		s.visitBucket(h, &w, visit)
	}
}

func (s *store) visitBucket(h *reclaim.Handle, w *hashtable.Walk, visit func(n node, spare guard)) {
	g, spare := s.nodes.GuardPair(h)
	defer g.ReleaseWith(spare)
	s.table.Visit(h, g, w, func(n node) { visit(n, spare) })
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
