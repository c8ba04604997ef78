package bytecache

import "github.com/reclaim/reclaim"

// A reach is what the domain's scheme lets one reader keep from being freed.
type reach uint8

const (
	unknownReach reach = iota
	oneEntry           // only the entry that it reads
	manyEntries
)

// probeReach finds the reach by trying, as the cache knows no scheme. In an arena of two nodes it
// guards one and retires the other. There is room for a third only if the guard kept just its own.
func probeReach(d *reclaim.Domain, h *reclaim.Handle) reach {
	a := reclaim.NewArena[uint64](d, reclaim.WithMaxNodes(2), reclaim.WithPatience(0))
	defer a.Close()
	guarded, other := a.New(h), a.New(h)
	g := a.Guard(h)
	defer g.Release()
	g.Protect(guarded)
	defer g.Retire()
	a.Retire(h, other)
	third, err := a.TryNew(h)
	if err != nil {
		return manyEntries
	}
	a.Free(h, third)
	return oneEntry
}
