//go:build !reclaimcheck && !reclaimsim

package retire

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/alloc"
	"github.com/reclaim/reclaim/internal/tally"
)

func newLocals() (first, second *Local) {
	s := &Shared{Book: new(tally.Book), WorkLimit: 100}
	s.Init()
	return &Local{Shared: s}, &Local{Shared: s}
}

func TestScanSharesWhatIsHeldAndReadiesTheRest(t *testing.T) {
	owner, scanner := newLocals()
	for address := range uintptr(10) {
		owner.Keep(owner.Admit(new(alloc.Class), address, 1), 0)
	}
	scanner.StealFrom(owner)
	require.Zero(t, owner.Kept())
	start, found := scanner.StartScan(100)
	require.True(t, found)
	scanner.EndScan(start, func(n alloc.Node, _ uint64) bool { return n.Address() < 3 })
	require.Len(t, scanner.ready, 7)
	owner.FreeShared(0)
	require.Len(t, owner.ready, 3)
}

func TestCollectionIsDueForHeavyNodesAndForOrphans(t *testing.T) {
	l, other := newLocals()
	for i := range 8 {
		l.Keep(l.Admit(new(alloc.Class), 8, heavyBytes/4), 0)
		require.Equal(t, i%4 == 3, l.MayOweHelp() && l.CollectionDue())
	}
	for range minOrphans {
		l.Keep(l.Admit(new(alloc.Class), 8, alloc.LightNode), 0)
	}
	require.False(t, l.MayOweHelp())
	l.Orphan()
	require.True(t, other.MayOweHelp() && other.CollectionDue())
	require.False(t, other.CollectionDue())
}
