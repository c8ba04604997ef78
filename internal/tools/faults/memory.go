package main

var memoryFaults = []fault{
	{"a full arena refuses on one count of its garbage", "life.go",
		"d.Totals().Retired() == before.Freed()", "before.Pending() == 0",
		explored("NewGarbage")},
	{"a closed arena goes under its guards", "parts.go",
		".guards.GuardsOn(a) {", ".guards.GuardsOn(a) && false {",
		explored("ClosedArena")},
	{"a closed arena goes without a heavy fence", "parts.go",
		"if p.heavyFence {", "if false {",
		explored("ClosedCell/asymmetric")},
	{"a cache is emptied while its holder uses it", "internal/alloc/cache.go",
		"return cs.paused.Load() == 0", "return cs.paused.Load() >= 0",
		explored("CachedSlot/^hazard$")},
	{"a page goes under a late count", "internal/slab/cold.go",
		"settle != nil && !settle()", "false",
		explored("LateCount")},
	{"a slab is trimmed without a compare-and-swap", "internal/slab/trim.go",
		"s.available.CompareAndSwap(warm, dead)", "s.available.Swap(dead) != dead",
		explored("SlabsAreTrimmed")},
}
