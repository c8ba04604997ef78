package bytecache

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// visitBucket takes one step of a walk, which shows visit each entry that is there throughout, and
// some more than once. It lends visit a spare guard.
func (s *store) visitBucket(h *reclaim.Handle, w *hashtable.Walk, visit func(n node, spare guard)) {
	g, spare := s.nodes.GuardPair(h)
	defer g.ReleaseWith(spare)
	s.table.Visit(h, g, w, func(n node) { visit(n, spare) })
}

func (s *store) deleteExpired(w *writer) (deleted int) {
	for walk := s.table.NewWalk(); !walk.Done; s.finish(w) {
		h := w.handle
		s.visitBucket(h, &walk, func(n node, spare guard) {
			c := s.contentsOf(n.Get())
			if !c.expired() {
				return
			}
			if hash := s.hash(c.key()); s.table.RemoveNode(h, spare, hash, n) {
				deleted++
				s.totals.swept.Add(1)
				s.notices.add(s, n, Expired)
				s.removed(h, spare, hash)
			}
		})
	}
	return deleted
}
