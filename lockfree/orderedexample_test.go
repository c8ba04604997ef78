package lockfree_test

import (
	"fmt"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

func ExampleOrderedMap() {
	asks := lockfree.NewOrderedMap[int, string](reclaim.NewDomain(stampit.New()))
	defer asks.Close()
	asks.Store(103, "carol")
	asks.Store(101, "alice")
	asks.Store(102, "bob")

	for price, seller := range asks.Descend(102) {
		fmt.Println(price, seller)
	}
	fmt.Println(asks.PopMin())
	// Output:
	// 102 bob
	// 101 alice
	// 101 alice true
}

func ExampleNewOrderedMapFunc() {
	agenda := lockfree.NewOrderedMapFunc[time.Time, string](reclaim.NewDomain(stampit.New()), time.Time.Compare)
	defer agenda.Close()
	noon := time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)
	agenda.Store(noon.Add(6*time.Hour), "dinner")
	agenda.Store(noon.Add(-4*time.Hour), "breakfast")

	for at, what := range agenda.Ascend(noon) {
		fmt.Println(at.Format(time.Kitchen), what)
	}
	// Output: 6:00PM dinner
}

func ExampleOrderedMapView() {
	d := reclaim.NewDomain(stampit.New())
	squares := lockfree.NewOrderedMap[int, int](d)
	defer squares.Close()

	h := d.Handle()
	defer h.Release()
	view := squares.On(h)
	for i := range 1000 {
		view.Store(i, i*i)
	}
	fmt.Println(view.Max())
	// Output: 999 998001 true
}

func ExampleOrderedLoan() {
	pages := lockfree.NewOrderedMap[int, [4096]byte](reclaim.NewDomain(stampit.New()))
	defer pages.Close()
	pages.Store(7, [4096]byte{42})

	if loan, ok := pages.Borrow(7); ok {
		defer loan.Release()
		pages.Delete(7)
		fmt.Println(loan.Value()[0])
	}
	// Output: 42
}
