// Stack builds a lock-free stack from an arena, a link and a guard, and runs it on
// every scheme. The stack is in stack.go.
//
//	go run github.com/reclaim/reclaim/examples/stack
package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"sync"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

const goroutines = 4

func main() {
	for _, s := range schemes.All {
		d := reclaim.NewDomain(s.Default)
		popped := churn(d, 100_000)
		if err := d.Drain(context.Background()); err != nil {
			log.Fatal(err)
		}
		stats := d.Stats()
		fmt.Printf("%-10s %d values popped, %d nodes freed, %d live\n", s.Name, len(popped), stats.Freed, stats.Live)
		if err := d.Close(); err != nil {
			log.Fatal(err)
		}
	}
}

// churn has several goroutines push the numbers below n, each followed by a pop.
// It returns what they popped.
func churn(d *reclaim.Domain, n int) []int {
	s := newStack[int](d)
	popped := make([][]int, goroutines)
	var wg sync.WaitGroup
	for id := range goroutines {
		wg.Go(func() {
			h := d.Handle() // one for each goroutine
			defer h.Release()
			for i := id; i < n; i += goroutines {
				s.push(h, i)
				if value, ok := s.pop(h); ok {
					popped[id] = append(popped[id], value)
				}
			}
		})
	}
	wg.Wait()
	return slices.Concat(popped...)
}
