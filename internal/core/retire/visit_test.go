package retire

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim/internal/core/handshake"
)

func TestRequestIsLeftToAWorkingHolderWhoServesItNextTime(t *testing.T) {
	l, _ := newLocals()
	keepMadeUp(l, 8, 1)
	stock, outer := l.Enter()
	round := l.Shared.NextRound()
	l.words.Raise(handshake.ShareGarbage | handshake.EmptyCaches)
	require.False(t, visit(l))

	_, inner := l.Enter()
	l.Leave(inner)
	require.False(t, visit(l), "a nested call neither serves nor ends the work")
	require.Equal(t, 1, l.Kept())
	require.Zero(t, l.EmptiedIn())
	l.Leave(outer)

	again, _ := l.Enter()
	require.Same(t, stock, again)
	require.True(t, visit(l))
	require.Zero(t, l.Kept())
	require.True(t, l.HasShared())
	require.Equal(t, round, l.EmptiedIn())
	require.Zero(t, l.words.Look())
}

func TestHolderKeepsItsStockAfterAVisitThatHasEnded(t *testing.T) {
	l, _ := newLocals()
	keepMadeUp(l, 8, 1)
	stock, round := l.Stock(), l.Shared.NextRound()
	l.words.Raise(handshake.EmptyCaches)
	require.True(t, visit(l))
	require.Equal(t, round, l.EmptiedIn())
	require.Equal(t, 1, l.Kept(), "nobody asked for the garbage")
	require.Zero(t, l.words.Look())

	again, _ := l.Enter()
	require.Same(t, stock, again)
	require.False(t, stock.Departed())
}

// visit reports whether the member has no request left after a visit.
func visit(l *Local) bool {
	l.Visit()
	return !l.words.Wanted(handshake.Requests)
}
