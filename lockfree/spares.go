package lockfree

import "github.com/reclaim/reclaim"

// spares are the nodes that a map at its byte limit keeps for replacing values. A
// replacement takes one only if the arena has none, and the node that it retires makes up
// for it. An insertion goes ahead only if none was missing at some time when it had its node.
// So entries never take the last nodes of the arena. A map without a limit has nil.
type spares[N any] struct{ nodes []reclaim.ConcurrentPtr[N] }

const (
	maxSpares = 64
	// The spares take at most this part of the limit, unless that is less than one node.
	sparesShare = 16
)

func newSpares[N any](maxBytes, nodeBytes int64) *spares[N] {
	if maxBytes == 0 {
		return nil
	}
	const header = 32 // at most, under any scheme
	return &spares[N]{make([]reclaim.ConcurrentPtr[N], min(max(1, maxBytes/sparesShare/(nodeBytes+header)), maxSpares))}
}

// take returns a spare, or nil.
func (s *spares[N]) take() (node reclaim.MarkedPtr[N]) {
	for i := 0; s != nil && i < len(s.nodes) && node.IsNil(); i++ {
		if !s.nodes[i].Load().IsNil() {
			node = s.nodes[i].Swap(node)
		}
	}
	return node
}

// keep makes a spare of a node that was never shared, if one is missing. The caller has a guard
// open.
func (s *spares[N]) keep(node reclaim.MarkedPtr[N]) bool {
	for i := 0; s != nil && i < len(s.nodes); i++ {
		if none := s.nodes[i].Load(); none.IsNil() {
			if zero(node.Get()); s.nodes[i].CompareAndSwap(none, node) {
				return true
			}
		}
	}
	return false
}
