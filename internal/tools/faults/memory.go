package main

var memoryFaults = []fault{
	{"a full arena refuses on one count of its garbage", "limit.go",
		"d.totals().retired == before.freed", "before.pending() == 0",
		explored("NewGarbage")},
	{"a closed arena goes under its guards", "upkeep.go",
		"if m.guardsOn(a) {", "if m.guardsOn(a) && false {",
		explored("ClosedArena")},
	{"a closed arena goes without a heavy fence", "upkeep.go",
		"if d.plan.Counted && d.light {", "if false {",
		explored("ClosedCell/asymmetric")},
	{"a slab is trimmed without a compare-and-swap", "internal/slab/trim.go",
		"s.available.CompareAndSwap(uint64(s.slots), dead)", "s.available.Swap(dead) != dead",
		explored("SlabsAreTrimmed")},
}
