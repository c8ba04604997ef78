package tally

import "github.com/reclaim/reclaim/internal/atomicx"

// Budget makes retires collect when the pending nodes weigh too much.
type Budget struct {
	// Limit is in bytes. It is 0 if there is no budget.
	Limit   uint64
	_       atomicx.Pad
	pending atomicx.Uint64 // the weight of all pending nodes
	mark    atomicx.Uint64 // what pending was at the last collection, or 0 if it has fallen since
	_       atomicx.Pad
}

// Spend counts the weight of a retired node. It wraps around, so it can subtract too.
func (b *Budget) Spend(bytes uint64) {
	if b.Limit != 0 {
		b.pending.Add(bytes)
	}
}

func (b *Budget) refund(bytes uint64) {
	if b.Limit != 0 {
		b.pending.Sub(bytes)
	}
}

// Due reports whether the caller should collect now. Collecting starts at half the
// limit, since a scheme may need several tries. It repeats for each sixteenth of the
// limit, so that behind a stalled reader small nodes stay cheap.
func (b *Budget) Due() bool {
	if b.Limit == 0 {
		return false
	}
	pending, mark := b.pending.Load(), b.mark.Load()
	if pending < mark {
		b.mark.CompareAndSwap(mark, 0)
		mark = 0
	}
	return pending >= b.Limit/2 && pending-mark >= b.Limit/16 && b.mark.CompareAndSwap(mark, pending)
}
