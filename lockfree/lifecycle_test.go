package lockfree_test

import (
	"runtime"
	"testing"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

// panicOf returns the message that f panics with.
func panicOf(f func()) (message string) {
	defer func() { message, _ = recover().(string) }()
	f()
	return ""
}

func TestCloseRetiresEveryNodeAndGivesMemoryBack(t *testing.T) {
	onEachKind(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		const n = 200
		for style := range 3 {
			b := k.open(d)
			for i := range n {
				b.add(i)
			}
			require.Equal(t, n+k.sentinels, d.Stats().Live)
			inStyle(style, d, b, b.on, func(b bag[int]) { b.close(); b.close() })

			stats := drain(t, d)
			assert.Zero(t, stats.Live)
			assert.Equal(t, int64(style+1)*(n+k.sentinels), stats.Freed)
			assert.Zero(t, stats.ReservedBytes)
		}
	})
}

func TestUseAfterClosePanics(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		b := k.open(d)
		b.add(1)
		b.close()
		for range 2 { // before and after the memory has gone
			for style := range 3 {
				inStyle(style, d, b, b.on, func(b bag[int]) {
					assert.Contains(t, panicOf(func() { b.add(2) }), "closed")
					assert.Contains(t, panicOf(func() { _ = b.tryAdd(2) }), "closed")
					assert.Contains(t, panicOf(func() { b.take(1) }), "closed")
				})
			}
			drain(t, d)
		}
	})
}

func TestUseAfterClosePanicsInAFinalizerToo(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		b, finalized := k.open(d), make(chan struct{})
		others := reclaim.NewArena[int](d, reclaim.WithFinalizer(func(h *reclaim.Handle, _ *int) {
			assert.Contains(t, panicOf(func() { b.on(h).add(2) }), "closed")
			assert.Contains(t, panicOf(func() { b.on(h).take(1) }), "closed")
			close(finalized)
		}))
		b.close()
		h := d.Handle()
		others.Free(h, others.New(h))
		h.Release()
		<-finalized
	})
}

func TestReadsAfterClosePanic(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		s, m := newSet[int](d), newMap[int, int](d)
		s.Close()
		m.Close()
		for name, use := range map[string]func(){
			"Set.Contains":    func() { s.Contains(1) },
			"Set.All":         func() { s.All()(func(int) bool { return true }) },
			"Map.Load":        func() { m.Load(1) },
			"Map.LoadOrStore": func() { m.LoadOrStore(1, 1) },
			"Map.Borrow":      func() { m.Borrow(1) },
			"Map.Clear":       m.Clear,
			"Map.Swap":        func() { m.Swap(1, 1) },
			"Map.Compute":     func() { m.Compute(1, step) },
			"Map.Len":         func() { m.Len() },
			"Map.All":         func() { m.All()(func(int, int) bool { return true }) },
		} {
			assert.Contains(t, panicOf(use), "closed", name)
		}
	})
}

func TestUseAfterTheDomainClosedPanics(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		b := k.open(d)
		b.add(1)
		require.NoError(t, d.Close())
		assert.Contains(t, panicOf(func() { b.add(2) }), "closed domain")
		assert.Contains(t, panicOf(func() { b.take(1) }), "closed domain")
		assert.Contains(t, panicOf(func() { k.open(d) }), "closed domain")
	})
}

func TestBadHandleIsRefusedAndNothingIsLost(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		b := k.open(d)
		b.add(1)
		live := d.Stats().Live
		foreign := newDomain(t, stampit.New()).Handle()
		defer foreign.Release()
		released := d.Handle()
		released.Release()

		for mistake, h := range map[string]*reclaim.Handle{"another domain": foreign, "released": released, "nil handle": nil} {
			view := b.on(h)
			assert.Contains(t, panicOf(func() { view.add(2) }), mistake)
			assert.Contains(t, panicOf(func() { view.take(1) }), mistake)
			assert.Contains(t, panicOf(view.close), mistake)
		}
		assert.Equal(t, live, d.Stats().Live)
		b.mustTake(t, 1)
	})
}

func TestViewPinsNothingBetweenCalls(t *testing.T) {
	onEachKind(t, func(t *testing.T, d *reclaim.Domain, k kind[int]) {
		h := d.Handle()
		view := k.open(d).on(h)
		view.add(1)
		view.mustTake(t, 1)
		view.take(1)
		assert.NotPanics(t, h.Release, "a guard or region was left open")
		assert.EqualValues(t, 1, drain(t, d).Freed)
	})
}

// watched returns the i'th of some distinct strings, and a weak pointer that
// tells whether anything still holds its bytes.
func watched(i int) (string, weak.Pointer[byte]) {
	bytes := make([]byte, 64) // too large to share a block with other objects
	bytes[0] = byte(i)
	return unsafe.String(&bytes[0], len(bytes)), weak.Make(&bytes[0])
}

func countAlive(values []weak.Pointer[byte]) (n int) {
	runtime.GC()
	for _, v := range values {
		if v.Value() != nil {
			n++
		}
	}
	return n
}

func TestNoRemovedValueIsAliveAfterDrain(t *testing.T) {
	onAllKinds(t, func(t *testing.T, d *reclaim.Domain, k kind[string]) {
		const n, removed = 40, 25
		b := k.open(d)
		values := make([]weak.Pointer[byte], n)
		for i := range values {
			var v string
			v, values[i] = watched(i)
			b.add(v)
		}
		for i := range removed {
			equal, _ := watched(i)
			b.mustTake(t, equal)
		}
		drain(t, d)
		assert.Equal(t, n-removed, countAlive(values))

		b.close()
		drain(t, d)
		assert.Zero(t, countAlive(values))
		runtime.KeepAlive(b)
	})
}

func TestNoReplacedOrRefusedValueIsAliveAfterDrain(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, string](d)
		var values []weak.Pointer[byte]
		for i := range 10 {
			stored, first := watched(i)
			refused, second := watched(i)
			m.Store(0, stored)
			m.LoadOrStore(0, refused)
			values = append(values, second, first)
		}
		drain(t, d)
		assert.Equal(t, 1, countAlive(values))
		assert.NotNil(t, values[len(values)-1].Value())
		runtime.KeepAlive(m)
	})
}
