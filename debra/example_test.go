package debra_test

import (
	"fmt"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/debra"
)

// Checking a handle at every outermost guard frees garbage sooner than the default does.
func Example() {
	d := reclaim.NewDomain(debra.New(debra.WithCheckInterval(1)))
	nodes := reclaim.NewArena[string](d, reclaim.WithFinalizer(func(_ *reclaim.Handle, name *string) {
		fmt.Println("freed", *name)
	}))

	h := d.Handle()
	p := nodes.New(h)
	*p.Get() = "the old node"
	nodes.Retire(h, p)
	h.Release()
	fmt.Println(d.Close())
	// Output:
	// freed the old node
	// <nil>
}
