package lockfree_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
)

type page [256]int32

func pageOf(n int) (p page) {
	for i := range p {
		p[i] = int32(n)
	}
	return p
}

func TestAThousandLoansSurviveReplacementAndDeletion(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		const n = 1000
		m := newMap[int, page](d)
		h := d.Handle()
		view, loans := m.On(h), make([]lockfree.Loan[int, page], n)
		for k := range loans {
			view.Store(k, pageOf(k))
			loans[k], _ = view.Borrow(k)
		}
		for k := range n {
			if k%2 == 0 {
				view.Delete(k)
			} else {
				view.Store(k, pageOf(-k))
			}
		}
		stats := d.Stats()
		assert.EqualValues(t, n, stats.Pending)
		assert.Zero(t, stats.Freed)

		for _, k := range rand.Perm(n) {
			require.True(t, *loans[k].Value() == pageOf(k), "loan %d changed", k)
			loans[k].Release()
			view.Store(n+k, pageOf(-1)) // takes any slot that was freed too soon
		}
		h.Release()
		assert.EqualValues(t, n, drain(t, d).Freed)
	})
}

func TestLoanIsTheStoredValueItself(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, page](d)
		m.Store(0, pageOf(7))
		before, _ := m.Borrow(0)
		defer before.Release()
		for k := range 100 {
			m.Store(k+1, page{})
		}
		after, _ := m.Borrow(0)
		defer after.Release()
		assert.Same(t, before.Value(), after.Value(), "growth must not move a value")
	})
}

func TestLoanOutlivesClose(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, page](d, lockfree.WithArenaOptions(reclaim.WithOffHeap()))
		m.Store(1, pageOf(1))
		loan, _ := m.Borrow(1)
		m.Close()
		assert.ErrorIs(t, d.Close(), reclaim.ErrBusy)
		assert.Equal(t, pageOf(1), *loan.Value())
		loan.Release()
		assert.Zero(t, drain(t, d).ReservedBytes)
	})
}

func TestMisusedLoanPanics(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, int](d)
		m.Store(1, 1)
		for style := range 3 {
			withMap(style, d, m, func(m mapMethods[int, int]) {
				missing, ok := m.Borrow(2)
				require.False(t, ok)
				assert.Contains(t, panicOf(func() { missing.Value() }), "found nothing")
				assert.Contains(t, panicOf(missing.Release), "found nothing")

				loan, _ := m.Borrow(1)
				loan.Release()
				assert.Contains(t, panicOf(func() { loan.Value() }), "released")
				assert.Contains(t, panicOf(loan.Release), "released")
			})
		}
	})
}
