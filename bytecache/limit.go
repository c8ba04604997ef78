package bytecache

import (
	"errors"
	"fmt"
	"math/bits"
	"time"

	"github.com/reclaim/reclaim"
)

// ErrTooLarge is returned for a key and value that together exceed [Cache.MaxEntryBytes].
var ErrTooLarge = errors.New("bytecache: entry is too large")

// ErrStalled is wrapped by the error of a write that finds no room because readers or
// unfinished calls of Fill hold the memory, or those calls have used up their budget.
// That error also wraps [reclaim.ErrLimit]. If
// the domain knows which handle is in the way, the error's text names it, as a
// [reclaim.Stall] does. A write fails after a second in which no waiting write has found
// room, or at once if an earlier write has given up on the same reader.
var ErrStalled = errors.New("bytecache: readers hold the memory")

// After a refused charge, so many that would need the arena's slow path are not tried.
const chargesSkipped = 256

// maxEntryBytes leaves room to replace the largest entry while a reader holds it.
func (s *store) maxEntryBytes() int { return int(min(s.maxBytes/4, maxNodeBytes-expires)) }

// maxNodeBytes is the most that a FlexArena gives a node.
const maxNodeBytes = 1<<30 + 1<<28 + bits.UintSize/64*(3<<28)

// bytesFor returns the bytes of an entry's node, or ErrTooLarge.
func (s *store) bytesFor(w *writer, keyLen, valueLen int, deadline time.Duration) (int, error) {
	if valueLen > s.maxEntryBytes()-keyLen {
		s.checkHandle(w.handle)
		return 0, ErrTooLarge
	}
	return timerBytes(deadline) + keyLen + valueLen, nil
}

// makeRoom is what a write of so many bytes does for the room of later ones. Of those bytes, uncounted
// are not in the totals yet.
func (s *store) makeRoom(h *reclaim.Handle, bytes, uncounted int64) {
	if s.excess()+uncounted > 0 {
		s.evictFor(h, bytes, uncounted)
	}
	s.keepRoom(bytes)
}

// allocate returns a zeroed node, which the caller may touch once it has a guard or a hold. It
// has no guard open yet, which could hold back the garbage that makes room.
func (s *store) allocate(by *writer, bytes int, uncounted int64) (node, error) {
	s.makeRoom(by.handle, int64(bytes), uncounted)
	fresh, err := s.nodes.TryNew(by.handle, 0, bytes)
	if err != nil && errors.Is(err, reclaim.ErrLimit) {
		return s.awaitNode(by, bytes)
	}
	if s.limit.blamed.Load() != 0 {
		s.limit.blamed.Store(0)
	}
	return fresh, err
}

func stalled(stall reclaim.Stall) error {
	if stall.Handle == 0 {
		return fmt.Errorf("%w: blocked by loans or unfinished fills: %w", ErrStalled, reclaim.ErrLimit)
	}
	return fmt.Errorf("%w: %v: %w", ErrStalled, stall, reclaim.ErrLimit)
}

// charge counts memory outside the nodes. A table that is refused the memory to grow asks
// again soon, and a refusal by the arena is slow, so most of those are made here.
func (s *store) charge(bytes int64) error {
	if s.wouldCutPassShort(bytes) {
		return reclaim.ErrLimit
	}
	if bytes > 0 && bytes > s.maxBytes-s.nodes.ReservedBytes() {
		if skips := s.limit.skips.Load(); skips > 0 {
			s.limit.skips.CompareAndSwap(skips, skips-1)
			return reclaim.ErrLimit
		}
	}
	if err := s.nodes.Charge(bytes); err != nil {
		s.limit.skips.Store(chargesSkipped)
		return err
	}
	s.totals.charged.Add(uint64(bytes))
	return nil
}
