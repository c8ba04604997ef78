package testenv

import "testing"

// SteadyAllocs returns how often op allocates in a round of 10,000 calls, once it has
// warmed up: the least count of up to 20 rounds. A round is longer than any scheme's
// batch, so an allocation for each batch shows in all of them. The growth of slabs
// and lists, or a handle that moves to another processor, shows in a few only.
//
// The count is that of the whole process, so call it in a synctest bubble. Otherwise a
// domain's timer, which allocates when it notes a stall, ticks in every round of a slow machine.
func SteadyAllocs(op func(i int)) int {
	round := func() {
		for i := range 10_000 {
			op(i)
		}
	}
	least := testing.AllocsPerRun(1, round)
	for rounds := 1; least > 0 && rounds < 20; rounds++ {
		least = min(least, testing.AllocsPerRun(1, round))
	}
	return int(least)
}
