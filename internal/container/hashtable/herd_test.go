package hashtable

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/hazard"
)

// storeStopping stores the keys below n, each on a goroutine of its own. One whose charge stops
// accepts is held there until all have been started. It returns the most bytes that were ever
// charged, and the size of the table before the held ones went on.
func (m *rig) storeStopping(n int, stops func(bytes int64) bool) (peak int64, size int) {
	var group sync.WaitGroup
	next, goOn := make(chan struct{}), make(chan struct{})
	m.config.Charge = func(bytes int64) error {
		err := m.charge(bytes)
		select {
		case <-goOn:
		default:
			if peak = max(peak, m.charged.Load()); stops(bytes) {
				next <- struct{}{}
				<-goOn
			}
		}
		return err
	}
	for key := range n {
		group.Go(func() {
			m.store(key)
			select {
			case next <- struct{}{}:
			case <-goOn:
			}
		})
		<-next
	}
	size = m.size()
	close(goOn)
	group.Wait()
	return peak, size
}

// Each writer that begins to allocate a certain table stops there, as if it had lost its processor.
func TestStoppedResizersTakeAtMostTwiceTheMemoryOfOneWriter(t *testing.T) {
	const buckets = 512 // which the table has, and is to double
	onRig(t, hazard.New(), func(t *testing.T, open opener) {
		for _, load := range []int{5, 7, 14} {
			entries := buckets * maxLoad * load / 4
			alone, crowded, stopped := open(Config[pair]{}), open(Config[pair]{}), 0
			one, _ := alone.storeStopping(entries, func(int64) bool { return false })
			alone.requireSound(entries)
			many, size := crowded.storeStopping(entries, func(bytes int64) bool {
				if bytes == 2*buckets*lineBytes {
					stopped++
				}
				return bytes == 2*buckets*lineBytes
			})
			t.Logf("%d entries: %d bytes alone, and %d with %d stopped", entries, one, many, stopped)
			require.Equal(t, buckets, size)
			assert.LessOrEqual(t, many, 2*one)
			crowded.requireSound(entries)
		}
	})
}

func TestTableGrowsPastAStoppedResizer(t *testing.T) {
	const entries = 1800 * maxLoad / 2
	onEachRig(t, func(t *testing.T, open opener) {
		m, stopped := open(Config[pair]{}), false
		_, size := m.storeStopping(entries, func(bytes int64) bool {
			first := !stopped && bytes == 256*lineBytes
			stopped = stopped || first
			return first
		})
		require.True(t, stopped)
		assert.Equal(t, 1024, size)
		m.requireSound(entries)
	})
}

func TestResizeThatIsCutShortGivesUpItsClaim(t *testing.T) {
	onEachRig(t, func(t *testing.T, open opener) {
		const size = manyBuckets / 2 // so that every insertion sees to the table
		const first = maxLoad*size + 1
		m := open(Config[pair]{})
		m.storeAll(first - 1)
		m.config.Charge = func(bytes int64) error {
			if bytes == 2*size*lineBytes {
				panic("cut short")
			}
			return m.charge(bytes)
		}
		require.Panics(t, func() { m.store(first - 1) })
		m.config.Charge = m.charge
		m.storeAll(first + first/16)
		assert.Equal(t, 2*size, m.size())
		m.requireSound(first + first/16)
	})
}

// Each writer that lacks an overflow line allocates one block.
func TestOverflowBlocksAreSmallAndCoverEachLineOnce(t *testing.T) {
	const lines = 1<<13 - 1
	var charged, largest int64
	a := firstArray(&Config[int]{Charge: func(bytes int64) error {
		charged, largest = charged+bytes, max(largest, bytes)
		return nil
	}})
	seen := map[*line[int]]bool{}
	for range lines {
		l, _, err := a.newLine(false)
		require.NoError(t, err)
		seen[l] = true
	}
	assert.Len(t, seen, lines)
	assert.EqualValues(t, []int64{lines * lineBytes, 512 * lineBytes}, []int64{charged, largest})
	require.NoError(t, a.reserveLines(lines+1))
	assert.EqualValues(t, (2*lines+1)*lineBytes, charged)
	a.abandon()
	assert.Zero(t, charged)

	k, i, shift := locate(nextMask)
	assert.Equal(t, []int{30, 1023, 20}, []int{k, i, shift}, "the last segment has 1,024 blocks")
}
