package lockfree_test

import (
	"os/exec"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

func TestEachUseOfACopySaysThatItIsOne(t *testing.T) {
	for name, open := range makers(true) {
		t.Run(name, func(t *testing.T) {
			d := newDomain(t, stampit.New())
			on, h := open(d, &account{owed: make([]atomic.Int32, 100)}, nil), d.Handle()
			defer h.Release()
			for _, s := range []subject{on(nil), on(h)} {
				for i, call := range s.calls {
					assert.Contains(t, panicOf(func() { call(1) }), "copied container", "call %d", i)
				}
				assert.Contains(t, panicOf(s.close), "copied container")
				runtime.GC()
			}
		})
	}
}

func TestRefusedCopyLeavesTheOriginalAsItWas(t *testing.T) {
	onEachScheme(t, func(t *testing.T, d *reclaim.Domain) {
		m := newMap[int, int](d)
		m.Store(1, 1)
		assert.Panics(t, copyIf(true, m).Clear)
		assert.Panics(t, copyIf(true, m).Close)
		assert.Equal(t, 1, m.Len())
	})
}

func TestZeroContainerSaysThatItNeedsItsConstructor(t *testing.T) {
	assert.Contains(t, panicOf(func() { new(lockfree.Queue[int]).Dequeue() }), "constructor")
	assert.Contains(t, panicOf(func() { new(lockfree.Map[int, int]).Load(1) }), "constructor")
	assert.Contains(t, panicOf(new(lockfree.Set[int]).Close), "constructor")
}

func TestVetReportsACopyOfEachContainer(t *testing.T) {
	goTool, err := exec.LookPath("go")
	if err != nil {
		t.Skip("there is no go command")
	}
	report, err := exec.CommandContext(t.Context(), goTool, "vet", "-copylocks", "./testdata/copies").CombinedOutput()
	require.Error(t, err)
	for _, field := range []string{"queue", "stack", "set", "hashed", "ordered", "segments", "deque"} {
		assert.Contains(t, string(report), "assignment copies lock value to s."+field+":")
	}
}
