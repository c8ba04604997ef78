package bytecache

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// When the sizes of values shift, the reserve turns into free slots between the entries of the old
// sizes. A pass over all entries moves those together, and wins no page until it is nearly done. So it
// must begin while there is still room, and each write then does a part of it.
//
// While the mean size of the entries is on the move, a write that sees the arena within half the reserve
// of its limit asks it for a piece more than it has left. If free pages make up for that, all is well.
// If not, and it is not readers that hold the memory, a pass begins, at a pace that ends it before that
// half is used up. With steady sizes the free slots are those that the next writes need, and stay.

const (
	// maxPiece is the most memory that one step at the limit asks for, beyond what its write needs.
	maxPiece = 256 << 10
	// With fewer entries a whole pass is short, and is left to a write that finds no room.
	minPaced = 4096
	// passStep is the fewest entries that one step at the limit looks at.
	passStep = 1024
)

// compactor is guarded by the turn, but for its atomic words.
type compactor struct {
	// running is 1 during a pass, and owed the bytes written that have not done their part of it yet.
	running, owed atomicx.Uint64
	// refusedAt is the arena's memory when it last had no piece to spare, or 0.
	refusedAt atomicx.Uint64
	// meanSize is in 256ths of a byte. It counts as on the move until shiftingUntil bytes are written.
	meanSize, shiftingUntil atomicx.Uint64
	walk                    hashtable.Walk
	// unproven says that the arena has not spared a piece since the last pass. If it cannot now,
	// another pass would not help.
	unproven bool
}

func (s *store) piece() int64 { return min(s.maxBytes/reliefShare, maxPiece) }

// passBytes is how much is written during one pass.
func (s *store) passBytes() int64 { return s.reserve / 8 * 3 }

// keepRoom does the part of the compaction that falls to a write of so many bytes.
func (s *store) keepRoom(bytes int64) {
	c := &s.limit.compactor
	if c.running.Load() != 0 {
		c.owed.Add(uint64(bytes) + uint64(bytesAt))
	} else if !s.roomIsInDoubt() {
		return
	}
	if !s.limit.turn.TryLock() {
		return
	}
	defer s.limit.turn.Unlock()
	h := s.domain.Handle()
	defer h.Release()
	if h.SkipFinalizers(); c.running.Load() == 0 {
		s.askForRoom()
		return
	}
	// What other writes have left is paid off by and by.
	paid := min(int64(c.owed.Load()), 4*(bytes+int64(bytesAt)))
	c.owed.Sub(uint64(paid))
	s.compact(h, 1+int(float64(s.totals.entries.Load())*float64(paid)/float64(s.passBytes())))
}

func (s *store) roomIsInDoubt() bool {
	reserved := s.nodes.ReservedBytes()
	if reserved <= s.maxBytes-s.reserve/2 {
		return false
	}
	change := reserved - int64(s.limit.compactor.refusedAt.Load())
	return max(change, -change) >= s.piece() && s.sizesShift()
}

func (s *store) sizesShift() bool {
	c, t := &s.limit.compactor, &s.totals
	entries, written := t.entries.Load(), t.written.Load()
	if entries < minPaced {
		return false
	}
	if mean, was := t.bytes.Load()<<8/entries, c.meanSize.Load(); max(mean, was)-min(mean, was) > was/64 {
		c.meanSize.Store(mean)
		c.shiftingUntil.Store(written + uint64(s.maxBytes/4))
	}
	return written < c.shiftingUntil.Load()
}

// wouldCutPassShort is for a charge. A large one that is no growth is that of a smaller table, which can
// wait if it would take the room that a pass needs.
func (s *store) wouldCutPassShort(bytes int64) bool {
	return bytes > s.piece() && bytes <= int64(s.totals.charged.Load()/2) &&
		s.maxBytes-s.nodes.ReservedBytes()-bytes < s.passBytes() && s.sizesShift()
}

func (s *store) askForRoom() {
	c, bytes := &s.limit.compactor, s.maxBytes-s.nodes.ReservedBytes()+s.piece()
	if s.nodes.Charge(bytes) == nil {
		_ = s.nodes.Charge(-bytes) // which never fails
		c.refusedAt.Store(0)
		c.unproven = false
		return
	}
	c.refusedAt.Store(uint64(s.nodes.ReservedBytes()))
	if !c.unproven && s.domain.Stats().PendingBytes < s.reserve/4 {
		s.beginPass()
	}
	c.unproven = false
}

// beginPass reports whether a pass is worth its time, and if so begins one.
func (s *store) beginPass() bool {
	if s.nodes.PlanCompaction() < s.maxBytes/reliefShare {
		return false
	}
	c := &s.limit.compactor
	c.walk = s.table.NewWalk()
	c.owed.Store(0)
	c.running.Store(1)
	return true
}

// compact goes on with the pass, for about so many entries.
func (s *store) compact(h *reclaim.Handle, entries int) {
	c := &s.limit.compactor
	for buckets := 4 * entries; entries > 0 && buckets > 0 && !c.walk.Done; buckets-- {
		s.visitBucket(h, &c.walk, func(old node, spare guard) {
			entries--
			s.move(h, spare, old)
		})
	}
	if c.walk.Done {
		c.unproven = true
		c.refusedAt.Store(0)
		c.running.Store(0)
	}
}

// move copies an entry if the arena has planned that. The copy replaces it like any new value, so a
// write that gets there first wins, and readers keep the old node.
func (s *store) move(h *reclaim.Handle, g guard, old node) {
	fresh := s.nodes.NewReplacement(h, old)
	if fresh.IsNil() {
		return
	}
	c := s.contentsOf(old.Get())
	copy(s.label(fresh.Get(), c.key(), c.deadline()), c.value())
	fresh.Get().initInfo(c.info)
	hash, moved := s.hash(c.key()), false
	defer func() {
		if moved {
			s.retire(h, s.reorder(hash, old, fresh, 0))
		} else {
			s.nodes.Free(h, fresh)
		}
	}()
	moved = s.table.ReplaceNode(h, g, hash, old, fresh)
}
