package contract

import (
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

func TestConcurrentPtrComparesAddressAndMark(t *testing.T) {
	f := newFixture(t, stampit.New())
	h := f.Handle()
	defer h.Release()
	a, b := f.nodes.New(h), f.nodes.New(h)

	var link reclaim.ConcurrentPtr[node]
	assert.EqualValues(t, 8, unsafe.Sizeof(link))
	assert.Zero(t, link.Load())
	link.Init(a)
	assert.Equal(t, a, link.Load())
	link.Store(a.WithMark(7))
	assert.False(t, link.CompareAndSwap(a, b), "the mark differs")
	assert.False(t, link.CompareAndSwap(b.WithMark(7), b), "the node differs")
	assert.Equal(t, a.WithMark(7), link.Load())
	assert.True(t, link.CompareAndSwap(a.WithMark(7), b.WithMark(0xffff)))
	assert.Equal(t, b.WithMark(0xffff), link.Swap(a))
	assert.Equal(t, a, link.Load())
}

func TestConcurrentPtrLosesNoUpdate(t *testing.T) {
	const goroutines, each = 8, 2000
	var link reclaim.ConcurrentPtr[node]
	var wg sync.WaitGroup
	for range goroutines {
		wg.Go(func() {
			for done := 0; done < each; {
				if old := link.Load(); link.CompareAndSwap(old, old.WithMark(old.Mark()+1)) {
					done++
				}
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, goroutines*each, link.Load().Mark())
}

func TestGuardShowsWhatItAcquired(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		h := f.Handle()
		defer h.Release()
		p := f.nodes.New(h).WithMark(3)
		var link reclaim.ConcurrentPtr[node]
		link.Store(p)
		g := f.nodes.Guard(h)
		defer g.Release()
		same := g

		assert.Nil(t, g.Get())
		assert.Equal(t, p, g.Acquire(&link))
		assert.Equal(t, p, same.Ptr(), "a copy is the same guard")
		assert.Same(t, p.Get(), g.Get())
		assert.False(t, g.AcquireIfEqual(&link, p.WithMark(0)))
		assert.Zero(t, g.Ptr(), "a failed AcquireIfEqual empties the guard")
		assert.True(t, g.AcquireIfEqual(&link, p))
		assert.Equal(t, p, g.Ptr())
		same.Reset()
		assert.Zero(t, g.Ptr())

		g.Retire()
		assert.Equal(t, counts{live: 1}, f.counts(), "an empty guard retires nothing")
		g.Acquire(&link)
		g.Retire()
		assert.Zero(t, g.Ptr())
		assert.Zero(t, f.counts().live)
	})
}

func TestWordActsAsAnAtomicUint64(t *testing.T) {
	var w reclaim.Word
	assert.Zero(t, w.Load())
	w.Store(1 << 40)
	assert.EqualValues(t, uint64(1<<40+2), w.Add(2))
	assert.EqualValues(t, uint64(1<<40+2), w.Swap(5))
	assert.False(t, w.CompareAndSwap(4, 6))
	assert.True(t, w.CompareAndSwap(5, 6))
	assert.EqualValues(t, 6, w.Load())
	w.StoreRelease(9)
	assert.EqualValues(t, 9, w.Load())
}
