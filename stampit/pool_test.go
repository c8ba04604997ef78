package stampit

import (
	"math"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/garbage"
	"github.com/reclaim/reclaim/tests/testkit/testenv"
)

// starts are where the pool's counters begin: as in use, and just below their limits.
var starts = map[string]scheme{
	"fresh":    {firstStamp: stampStep},
	"wrapping": {firstStamp: math.MaxUint64 - 2*stampStep + 1, firstTag: math.MaxUint32 - 2},
}

func eachStart(t *testing.T, f func(*testing.T, *pool)) {
	for name, s := range starts {
		t.Run(name, func(t *testing.T) { f(t, newPool(s.firstStamp, s.firstTag)) })
	}
}

// pushed enters a new block, and returns it with its stamp.
func pushed(p *pool) (index, uint64) {
	i := p.newBlock()
	p.push(i)
	return i, p.at(i).stamp.Load()
}

// newestFirst follows the prev links.
func newestFirst(p *pool) (blocks []index) {
	for i := p.at(head).prev.load().target(); i != tail; i = p.at(i).prev.load().target() {
		blocks = append(blocks, i)
	}
	return blocks
}

// The eight steps are those of the paper's first figure.
func TestPoolFollowsThePapersExample(t *testing.T) {
	eachStart(t, func(t *testing.T, p *pool) {
		mayFree := func(node uint64) bool { return !garbage.After(node, p.lowestStamp()) }

		t1, s1 := pushed(p)
		t2, s2 := pushed(p)
		n1 := p.nextStamp()
		t3, s3 := pushed(p)
		n2 := p.nextStamp()
		require.Equal(t, []index{t3, t2, t1}, newestFirst(p))
		require.Equal(t, []uint64{s1 + stampStep, s1 + 2*stampStep, s3, s3 + stampStep}, []uint64{s2, s3, n1, n2})

		require.False(t, p.remove(t2), "an older thread is inside")
		require.Equal(t, []index{t3, t1}, newestFirst(p))
		require.Equal(t, s1, p.lowestStamp())
		require.False(t, mayFree(n1))

		require.True(t, p.remove(t1))
		require.Equal(t, s3, p.lowestStamp())
		require.True(t, mayFree(n1))
		require.False(t, mayFree(n2))

		require.True(t, p.remove(t3))
		require.Empty(t, newestFirst(p))
		require.True(t, mayFree(n2))
	})
}

func TestTailDoesNotLagInAnEmptyPool(t *testing.T) {
	eachStart(t, func(t *testing.T, p *pool) {
		older, _ := pushed(p)
		newer, _ := pushed(p)
		p.remove(newer)
		p.remove(older)
		require.Equal(t, p.nextStamp(), p.lowestStamp())
	})
}

func TestTailNeverPassesABlockInThePool(t *testing.T) {
	eachStart(t, func(t *testing.T, p *pool) {
		var done sync.WaitGroup
		for range 2*runtime.GOMAXPROCS(0) + 4 {
			done.Go(func() {
				i, seen := p.newBlock(), p.lowestStamp()
				for range testenv.Scale(20000) {
					p.push(i)
					if rand.IntN(8) == 0 {
						runtime.Gosched()
					}
					stamp, lowest := p.at(i).stamp.Load(), p.lowestStamp()
					if garbage.After(lowest, stamp) || garbage.After(seen, lowest) || !garbage.After(p.nextStamp(), stamp) {
						t.Errorf("tail went from %d to %d, with a block at %d and the head at %d", seen, lowest, stamp, p.nextStamp())
						return
					}
					seen = lowest
					p.remove(i)
				}
			})
		}
		done.Wait()
		require.Empty(t, newestFirst(p))
		require.Equal(t, p.nextStamp(), p.lowestStamp())
	})
}

func TestBlocksAreReused(t *testing.T) {
	eachStart(t, func(t *testing.T, p *pool) {
		const threads = 20
		for range 3 {
			distinct := map[index]bool{}
			for range threads {
				i, _ := pushed(p)
				distinct[i] = true
			}
			require.Len(t, distinct, threads)
			for i := range distinct {
				p.remove(i)
				p.freeBlock(i)
			}
			require.EqualValues(t, firstThread+threads, p.made.Load())
		}
	})
}

// Where a line has 32 bytes, as on 32-bit ARM, the block's seven words need two.
func TestBlockFillsOneCacheLine(t *testing.T) {
	require.Equal(t, max(atomicx.CacheLine, 64), unsafe.Sizeof(block{}))
}
