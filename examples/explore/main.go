// Explore shows the schedule explorer finding a bug in a stack whose pop reads a
// node without a guard. Ordinary tests of this stack pass nearly every time.
//
//	go run -tags reclaimsim ./examples/explore
package main

import (
	"errors"
	"fmt"
	"log"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/reclaimtest/eager"
)

type popFunc func(*stack, *reclaim.Handle) (int, bool)

// twoPops has two threads pop one value each.
func twoPops(pop popFunc) func(*reclaimtest.Sim, *reclaim.Domain) {
	return func(sim *reclaimtest.Sim, d *reclaim.Domain) {
		s := &stack{nodes: reclaim.NewArena[node](d)}
		sum := 0
		for value := 1; value <= 2; value++ {
			h := d.Handle()
			s.push(h, value)
			sim.Go(func() {
				defer h.Release()
				popped, _ := pop(s, h)
				sum += popped
			})
		}
		sim.Wait()
		if sum != 3 {
			sim.Failf("the values add up to %d", sum)
		}
	}
}

func main() {
	config := reclaimtest.Config{Preemptions: 1}

	n, err := eager.Explore(config, twoPops((*stack).buggyPop))
	if _, found := errors.AsType[*reclaimtest.Failure](err); !found {
		log.Fatal("the bug was not found: ", err)
	}
	fmt.Printf("Without a guard, schedule %d fails:\n\n%v\n\n", n, err)

	if n, err = eager.Explore(config, twoPops((*stack).pop)); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("With a guard, all %d schedules pass.\n", n)
}
