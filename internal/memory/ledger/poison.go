package ledger

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"unsafe"

	"github.com/reclaim/reclaim/internal/memory/slab"
)

// Each word of a freed node holds the node's own address under this mark, so a
// word that is read from it tells where it came from. A string becomes
// freedString. A slice gets a length of 1 and no memory, so that it is not empty and any
// use of its element panics. Other words that the collector reads stay nil.
const poisonMark = 0xDEAD

// maxPoisoned bounds the distance from a node to a word that CheckWord accepts
// as its own.
const maxPoisoned = 1 << 20

const freedString = "<reclaim: string of a freed node>"

// A span is a part of a node with no pointer in it, or a string, or a slice.
type span struct {
	from, to uintptr
	kind     reflect.Kind // Invalid for the first
}

func addSpan(spans []span, s span) []span {
	if n := len(spans) - 1; n >= 0 && s.kind == reflect.Invalid && spans[n].kind == s.kind && spans[n].to == s.from {
		spans[n].to = s.to
		return spans
	}
	return append(spans, s)
}

// spansOf appends the spans of a t at the given offset.
func spansOf(t reflect.Type, offset uintptr, spans []span) []span {
	switch {
	case slab.FindPointer(t, "") == "":
		return addSpan(spans, span{from: offset, to: offset + t.Size()})
	case t.Kind() == reflect.String || t.Kind() == reflect.Slice:
		return addSpan(spans, span{offset, offset + t.Size(), t.Kind()})
	case t.Kind() == reflect.Struct:
		for f := range t.Fields() {
			spans = spansOf(f.Type, offset+f.Offset, spans)
		}
	case t.Kind() == reflect.Array:
		for i := range min(t.Len(), 1+int(maxPoisoned/t.Elem().Size())) {
			spans = spansOf(t.Elem(), offset+uintptr(i)*t.Elem().Size(), spans)
		}
	}
	return spans
}

type sliceHeader struct {
	data     unsafe.Pointer
	len, cap int
}

// poison writes the poison of a node, or if check is set reports whether it is intact.
func (l *Ledger) poison(node uintptr, check bool) bool {
	var pattern [256]byte
	for i := 0; i < len(pattern); i += 8 {
		binary.NativeEndian.PutUint64(pattern[i:], poisonMark<<slab.AddressBits|uint64(node))
	}
	for _, s := range l.spans {
		switch s.kind {
		case reflect.String:
			if !put(slab.At[string](node+s.from), freedString, check) {
				return false
			}
		case reflect.Slice:
			if !put(slab.At[sliceHeader](node+s.from), sliceHeader{nil, 1, 1}, check) {
				return false
			}
		default:
			for at := s.from; at < s.to; {
				want := pattern[at%8:][:min(uintptr(len(pattern))-at%8, s.to-at)]
				if memory := unsafe.Slice(slab.At[byte](node+at), len(want)); !check {
					copy(memory, want)
				} else if !bytes.Equal(memory, want) {
					return false
				}
				at += uintptr(len(want))
			}
		}
	}
	return true
}

func put[T comparable](p *T, v T, check bool) bool {
	if !check {
		*p = v
	}
	return *p == v
}

// CheckWord panics if the shared word at the given address, which holds value, is part
// of a freed node.
func CheckWord(word uintptr, value uint64) {
	node := uintptr(value & (1<<slab.AddressBits - 1))
	if value>>slab.AddressBits != poisonMark || node == 0 || word-node >= maxPoisoned {
		return
	}
	if trap := trapOf(node).Load(); trap != 0 && trap&unguardedOnly == 0 {
		(*slab.At[func()](uintptr(trap)))()
	}
}
