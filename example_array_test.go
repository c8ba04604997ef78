package reclaim_test

import (
	"fmt"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
)

// Readers share a table of counters, which a writer replaces as a whole.
func ExampleArrayArena() {
	type table struct{ version int }
	type counter struct {
		name  string
		count reclaim.Word
	}
	d := reclaim.NewDomain(stampit.New())
	tables := reclaim.NewArrayArena[table, counter](d)
	defer tables.Close()
	var current reclaim.ConcurrentPtr[table]

	h := d.Handle()
	defer h.Release()
	fresh := tables.New(h, 2)
	fresh.Get().version = 1
	tables.Elements(fresh)[0].name, tables.Elements(fresh)[1].name = "hits", "misses"
	tables.Retire(h, current.Swap(fresh))

	g := tables.Guard(h)
	defer g.Release()
	counters := tables.Elements(g.Acquire(&current))
	fmt.Println(g.Get().version, len(counters), counters[1].name, counters[1].count.Add(1))
	// Output: 1 2 misses 1
}
