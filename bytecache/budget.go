package bytecache

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/patience"
)

// A write has its node before it is finished, and may never add an entry: it may fail, or be one of
// many for one key. So there is a budget for what unfinished writes push out. Beyond that a write
// may only use room that is free, and otherwise waits for another to end.
//
// Fills have one budget and large Sets another, so that a slow function holds up no Set. A small Set
// needs none, since the reserve covers one for each processor.

const (
	budgetShare   = 8
	largeSetShare = 1024
)

type budget struct {
	bytes atomicx.Uint64 // of the writes; anyone may read it

	mu atomicx.Mutex
	// spent counts at most half the budget for a write, so that a single one keeps no other out.
	spent int64
	ended uint64
	// turns is the cache's count of eviction steps when there last was no write.
	turns uint64
}

func (s *store) costOf(bytes int64) int64 { return min(bytes, s.maxBytes/budgetShare/2+1) }

// begin counts a write, if it fits or is forced. It returns how many have ended so far.
func (s *store) begin(b *budget, bytes int64, force bool) (ended uint64, ok bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.spent == 0 {
		b.turns = s.totals.turns.Load()
	}
	// Room that eviction has made meanwhile is not free, or each write would make room for one more.
	free := s.excess()+bytes <= 0 && s.totals.turns.Load() == b.turns
	if ok = force || b.spent < s.maxBytes/budgetShare || free; ok {
		b.spent += s.costOf(bytes)
		b.bytes.Add(uint64(bytes))
	}
	return b.ended, ok
}

func (s *store) end(b *budget, bytes int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.spent -= s.costOf(bytes)
	b.bytes.Sub(uint64(bytes))
	b.ended++
}

// awaitBudget counts a write, or gives up when no other has ended for longestWait.
func (s *store) awaitBudget(w *writer, b *budget, bytes int64) error {
	var timer patience.Timer
	for seen := uint64(0); ; {
		ended, ok := s.begin(b, bytes, false)
		if ok {
			return nil
		}
		if ended != seen {
			timer, seen = patience.Timer{}, ended
		}
		if s.checkHandle(w.handle); w.cancelled() != nil {
			return w.cancelled()
		}
		if s.pause(w, func() { ok = timer.Wait(longestWait) }); !ok {
			return stalled(reclaim.Stall{})
		}
	}
}

// withinSetBudget calls write, which copies so many bytes in.
func (s *store) withinSetBudget(w *writer, bytes int64, write func()) {
	if bytes > s.maxBytes/largeSetShare {
		if s.awaitBudget(w, &s.sets, bytes) != nil {
			s.begin(&s.sets, bytes, true) // the others are waiting too, perhaps for a finalizer that runs this one
		}
		defer s.end(&s.sets, bytes)
	}
	write()
}

// displaced returns the bytes of unfinished fills that the entries must make room for. The reserve
// has the rest.
func (s *store) displaced() int64 { return max(0, int64(s.fills.bytes.Load())-s.reserve/2) }
