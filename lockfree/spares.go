package lockfree

import "github.com/reclaim/reclaim"

// spares are the nodes that a map at its byte limit keeps for replacing values. A
// replacement takes one only if the arena has none, and the node that it retires makes up
// for it. An insertion goes ahead only when none is missing. So entries never take the
// last nodes of the arena. A map without a limit has no spares.
type spares[N any] []reclaim.ConcurrentPtr[N]

const (
	maxSpares = 64
	// The spares take at most this part of the limit, unless that is less than one node.
	sparesShare = 16
	// A replacement that finds no spare waits for so many rounds, about 0.2 s, for readers
	// to let go of the nodes that earlier ones retired.
	spareRounds = 75
)

func newSpares[N any](maxBytes, nodeBytes int64) spares[N] {
	if maxBytes == 0 {
		return nil
	}
	const header = 32 // at most, under any scheme
	return make(spares[N], min(max(1, maxBytes/sparesShare/(nodeBytes+header)), maxSpares))
}

// take returns a spare, or nil.
func (s spares[N]) take() (node reclaim.MarkedPtr[N]) {
	for i := 0; i < len(s) && node.IsNil(); i++ {
		if !s[i].Load().IsNil() {
			node = s[i].Swap(node)
		}
	}
	return node
}

// keep makes a spare of a node that was never shared, if one is missing.
func (s spares[N]) keep(node reclaim.MarkedPtr[N]) bool {
	for i := range s {
		if none := s[i].Load(); none.IsNil() {
			if zero(node.Get()); s[i].CompareAndSwap(none, node) {
				return true
			}
		}
	}
	return false
}
