package lockfree_test

import (
	"fmt"
	"slices"
	"sync"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

func ExampleQueue() {
	q := lockfree.NewQueue[string](reclaim.NewDomain(stampit.New()))
	defer q.Close()

	q.Enqueue("first")
	q.Enqueue("second")
	for v, ok := q.Dequeue(); ok; v, ok = q.Dequeue() {
		fmt.Println(v)
	}
	// Output:
	// first
	// second
}

// A goroutine with many operations to do borrows one handle for all of them, and
// groups them in regions.
func ExampleQueue_On() {
	d := reclaim.NewDomain(stampit.New())
	q := lockfree.NewQueue[int](d)
	defer q.Close()

	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			h := d.Handle()
			defer h.Release()
			defer h.Enter().Leave()
			for i := range 100 {
				q.On(h).Enqueue(i)
			}
		})
	}
	wg.Wait()

	sum := 0
	for v, ok := q.Dequeue(); ok; v, ok = q.Dequeue() {
		sum += v
	}
	fmt.Println(sum)
	// Output: 19800
}

func ExampleStack() {
	s := lockfree.NewStack[int](reclaim.NewDomain(stampit.New()))
	defer s.Close()

	s.Push(1)
	s.Push(2)
	fmt.Println(s.Pop())
	fmt.Println(s.Pop())
	fmt.Println(s.Pop())
	// Output:
	// 2 true
	// 1 true
	// 0 false
}

func ExampleSet() {
	s := lockfree.NewSet[string](reclaim.NewDomain(stampit.New()))
	defer s.Close()

	fmt.Println(s.Add("pear"), s.Add("apple"), s.Add("fig"), s.Add("pear"))
	s.Remove("fig")
	fmt.Println(slices.Collect(s.All()))
	// Output:
	// true true true false
	// [apple pear]
}

func ExampleMap() {
	ports := lockfree.NewMap[string, int](reclaim.NewDomain(stampit.New()))
	defer ports.Close()

	ports.Store("http", 80)
	fmt.Println(ports.LoadOrStore("http", 8080))
	fmt.Println(ports.LoadOrStore("ssh", 22))
	ports.Delete("http")
	for name, port := range ports.All() {
		fmt.Println(name, port)
	}
	// Output:
	// 80 true
	// 22 false
	// ssh 22
}

// A loan reads a large value in place, and stays valid when its key is deleted.
func ExampleMap_Borrow() {
	d := reclaim.NewDomain(hazard.New())
	pages := lockfree.NewMap[int, [4096]byte](d)
	defer pages.Close()
	pages.Store(7, [4096]byte{'h', 'i'})

	if loan, ok := pages.Borrow(7); ok {
		defer loan.Release()
		pages.Delete(7)
		fmt.Printf("%s, %d pending\n", loan.Value()[:2], d.Stats().Pending)
	}
	// Output: hi, 1 pending
}

// A limit on nodes makes a bounded container.
func ExampleWithArenaOptions() {
	d := reclaim.NewDomain(stampit.New())
	s := lockfree.NewStack[int](d, lockfree.WithArenaOptions(reclaim.WithOffHeap(), reclaim.WithMaxNodes(2)))
	defer s.Close()

	fmt.Println(s.TryPush(1), s.TryPush(2))
	fmt.Println(s.TryPush(3))
	s.Pop()
	fmt.Println(s.TryPush(3))
	// Output:
	// <nil> <nil>
	// reclaim: arena is at its limit
	// <nil>
}

func ExampleMap_Compute() {
	domain := reclaim.NewDomain(stampit.New())
	stock := lockfree.NewMap[string, int](domain)
	defer stock.Close()

	stock.Store("pears", 2)
	takeOne := func(left int, _ bool) (int, lockfree.ComputeOp) {
		if left <= 1 {
			return 0, lockfree.DeleteOp
		}
		return left - 1, lockfree.UpdateOp
	}
	fmt.Println(stock.Compute("pears", takeOne))
	fmt.Println(stock.Compute("pears", takeOne))
	// Output:
	// 1 true
	// 0 false
}

func ExampleComputeOp() {
	domain := reclaim.NewDomain(stampit.New())
	best := lockfree.NewMap[string, int](domain)
	defer best.Close()

	for _, score := range []int{3, 8, 5} {
		best.Compute("ada", func(old int, loaded bool) (int, lockfree.ComputeOp) {
			if loaded && old >= score {
				return 0, lockfree.CancelOp
			}
			return score, lockfree.UpdateOp
		})
	}
	fmt.Println(best.Load("ada"))
	// Output: 8 true
}

func ExampleWithRelease() {
	domain := reclaim.NewDomain(stampit.New())
	files := lockfree.NewMap[string, string](domain, lockfree.WithRelease(func(_, file string) {
		fmt.Println("closing", file)
	}))

	files.Store("log", "monday.log")
	if loan, ok := files.Borrow("log"); ok {
		files.Delete("log")
		fmt.Println("still writing to", *loan.Value())
		loan.Release()
	}
	files.Close()
	if err := domain.Close(); err != nil {
		fmt.Println(err)
	}
	// Output:
	// still writing to monday.log
	// closing monday.log
}

func ExampleMap_LoadMany() {
	stock := lockfree.NewMap[string, int](reclaim.NewDomain(stampit.New()), lockfree.WithCapacity(1000))
	defer stock.Close()
	stock.Store("bolts", 120)
	stock.Store("nuts", 80)

	wanted := []string{"nuts", "rivets", "bolts"}
	counts, found := make([]int, len(wanted)), make([]bool, len(wanted))
	fmt.Println(stock.LoadMany(wanted, counts, found), counts, found)
	// Output: 2 [80 0 120] [true false true]
}
