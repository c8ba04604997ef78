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
	{"a slab is trimmed without a compare-and-swap", "internal/slab/trim.go",
		"s.available.CompareAndSwap(warm, dead)", "s.available.Swap(dead) != dead",
		explored("SlabsAreTrimmed")},
}
