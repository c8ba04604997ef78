package simulation

import "math/big"

// LineBytes is the size of a cache line in the model.
const LineBytes = 64

// Lines models which threads hold each cache line. Each thread has a cache of its own, which
// never overflows. The zero Lines is ready for use.
type Lines struct{ byNumber map[uintptr]*line }

type line struct {
	written bool
	holders big.Int // the last writer, and those that have read the line since
	count   int     // of the holders
}

// Touch records an access, and reports whether it is a transfer: a read of a line that another
// thread has written since the reader last held it, or a write to a line that another holds.
func (ls *Lines) Touch(thread int, address uintptr, write bool) (transfer bool) {
	l := ls.byNumber[address/LineBytes]
	if l == nil {
		if ls.byNumber == nil {
			ls.byNumber = map[uintptr]*line{}
		}
		l = new(line)
		ls.byNumber[address/LineBytes] = l
	}
	held := l.holders.Bit(thread) == 1
	if !held {
		l.holders.SetBit(&l.holders, thread, 1)
		l.count++
	}
	if !write {
		return !held && l.written
	}
	transfer = l.count > 1
	if l.written = true; transfer {
		l.holders.SetBit(l.holders.SetUint64(0), thread, 1)
		l.count = 1
	}
	return transfer
}
