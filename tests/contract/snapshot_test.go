package contract

import (
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

const snapshotsWork = !atomicx.Race && !testenv.Checked

func TestSnapshotCopiesWhatTheLinkHoldsWithOrWithoutTheOption(t *testing.T) {
	onEach(t, func(t *testing.T, f *fixture) {
		for _, opts := range [][]reclaim.ArenaOption{nil, {reclaim.WithSnapshots()}} {
			nodes, got := reclaim.NewArena[int](f.Domain, opts...), -1
			var link reclaim.ConcurrentPtr[int]
			link.Store(link.Load().WithMark(3))
			assert.Equal(t, link.Load(), nodes.Snapshot(&link, &got))
			assert.Equal(t, -1, got)

			var p reclaim.MarkedPtr[int]
			f.with(func(h *reclaim.Handle) { p = nodes.New(h).WithMark(5) })
			*p.Get() = 42
			link.Store(p)
			assert.False(t, nodes.SnapshotIfCheap(&link, p.WithMark(0), &got))
			assert.Equal(t, -1, got)
			if !testenv.Checked { // whose explorer variant takes snapshots
				assert.Equal(t, snapshotsWork && opts != nil, nodes.SnapshotIfCheap(&link, p, new(int)))
			}
			assert.Equal(t, p, nodes.Snapshot(&link, &got))
			assert.Equal(t, 42, got)
			assert.Zero(t, f.Stats().Handles)

			assert.Contains(t, panicOf(func() { nodes.Snapshot(nil, &got) }), "given nil")
			assert.Contains(t, panicOf(func() { nodes.Snapshot(&link, nil) }), "given nil")
			nodes.Close()
			assert.False(t, nodes.SnapshotIfCheap(&link, p, &got))
			assert.Contains(t, panicOf(func() { nodes.Snapshot(&link, &got) }), "closed arena")
		}
		assert.Contains(t, panicOf(func() { reclaim.NewFlexArena[int](f.Domain, reclaim.WithSnapshots()) }), "option of an Arena")
	})
}

// A label is whole if all its parts tell one number, which is not 0.
type label struct {
	number int
	text   string
	digits []byte
	again  [20]int
}

func (l *label) write(number int) {
	l.number, l.text, l.digits = number, strconv.Itoa(number), strconv.AppendInt(nil, int64(number), 10)
	for i := range l.again {
		l.again[i] = number
	}
}

func (l *label) whole() bool {
	return l.number > 0 && l.text == strconv.Itoa(l.number) && string(l.digits) == l.text && l.again[0] == l.number && l.again[19] == l.number
}

type numbers [24]int

func (n *numbers) write(number int) {
	for i := range n {
		n[i] = number
	}
}

func (n *numbers) whole() bool { return n[0] > 0 && n[11] == n[0] && n[23] == n[0] }

// readBesideTides has readers copy from many links, while a writer fills them, empties them, has
// the slabs given back and collected, and at last closes the arena under them.
func readBesideTides[T any, P interface {
	*T
	write(int)
	whole() bool
}](t *testing.T, f *fixture, opts ...reclaim.ArenaOption) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(8)) // so that the kernel stops readers in mid-copy
	nodes := reclaim.NewArena[T](f.Domain, append(opts, reclaim.WithSnapshots(), reclaim.WithSpareBytes(0))...)
	var links [300]reclaim.ConcurrentPtr[T]
	var readers sync.WaitGroup
	var focus atomic.Int64
	for range 3 {
		readers.Go(func() {
			assert.Contains(t, panicOf(func() {
				for i := 0; ; i++ {
					var got T
					if p := nodes.Snapshot(&links[focus.Load()], &got); !p.IsNil() && !P(&got).whole() {
						t.Errorf("a snapshot returned %v", got)
					}
					if i%1000 == 0 {
						runtime.Gosched()
					}
				}
			}), "closed arena")
		})
	}
	for round := range 5 {
		f.with(func(h *reclaim.Handle) {
			for i := range 10 * len(links) {
				var p reclaim.MarkedPtr[T]
				if round%2 == 0 {
					p = nodes.New(h)
					P(p.Get()).write(1 + i)
				}
				focus.Store(int64(i / 10))
				nodes.Retire(h, links[i/10].Swap(p))
			}
		})
		if round%2 == 1 {
			f.drain()
			runtime.GC()
		}
	}
	nodes.Close()
	f.drain()
	runtime.GC()
	readers.Wait()
	f.drain()
	require.Zero(t, nodes.ReservedBytes())
}

func TestSnapshotIsNeverTornFinalizedOrAnothers(t *testing.T) {
	onEachEager(t, func(t *testing.T, f *fixture) {
		readBesideTides[label](t, f)
		readBesideTides[label](t, f, reclaim.WithFinalizer(func(_ *reclaim.Handle, l *label) { l.number = 0 }))
		readBesideTides[numbers](t, f, reclaim.WithOffHeap())
	})
}

func TestSnapshotAllocatesNothing(t *testing.T) {
	if !snapshotsWork {
		t.Skip("this build takes a guard, and allocates for its own checks")
	}
	inBubble(t, func(t *testing.T, f *fixture) {
		nodes := reclaim.NewArena[label](f.Domain, reclaim.WithSnapshots())
		var link reclaim.ConcurrentPtr[label]
		f.with(func(h *reclaim.Handle) { link.Store(nodes.New(h)) })
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			var got label
			nodes.Snapshot(&link, &got)
		}))
	})
}

func TestSnapshotOffTheHeapNeedsNoGuardWhereAddressesArePlenty(t *testing.T) {
	if !snapshotsWork || runtime.GOOS != "linux" {
		t.Skip("this build takes a guard")
	}
	nodes := reclaim.NewArena[int](newFixture(t, fixedPlan{Join: atOnce}).Domain, reclaim.WithSnapshots(), reclaim.WithOffHeap())
	var link reclaim.ConcurrentPtr[int]
	assert.Equal(t, strconv.IntSize == 64, nodes.SnapshotIfCheap(&link, link.Load(), new(int)))
}
