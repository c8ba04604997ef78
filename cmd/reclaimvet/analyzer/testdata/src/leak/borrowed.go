package leak

import "github.com/reclaim/reclaim"

func borrowedAndReleased(numbers *reclaim.Arena[int], root *reclaim.ConcurrentPtr[int]) int {
	g, _ := numbers.BorrowGuard()
	defer g.ReleaseHandle()
	return *g.Acquire(root).Get()
}

func borrowedAndReleasedOneByOne(numbers *reclaim.Arena[int]) {
	g, h := numbers.BorrowGuard()
	g.Release()
	h.Release()
}

func borrowedAndHandedOver(numbers *reclaim.Arena[int]) reclaim.GuardPtr[int] {
	g, _ := numbers.BorrowGuard()
	return g
}

func openedOneByOneAndReleasedTogether(d *reclaim.Domain, numbers *reclaim.Arena[int]) {
	numbers.Guard(d.Handle()).ReleaseHandle()
}

func borrowedAndForgotten(numbers *reclaim.Arena[int], root *reclaim.ConcurrentPtr[int]) {
	g, _ := numbers.BorrowGuard() // want "this guard is still open"
	g.Acquire(root)
}

func borrowedAndOnlyTheGuardReleased(numbers *reclaim.Arena[int]) {
	g, _ := numbers.BorrowGuard() // want "this handle is still open"
	g.Release()
}

func borrowedAPairAndReleasedAll(numbers *reclaim.Arena[int]) {
	first, second, _ := numbers.BorrowGuardPair()
	second.ReleaseHandleWith(first)
}

func borrowedAPairAndReleasedOnlyTheGuards(numbers *reclaim.Arena[int]) {
	first, second, _ := numbers.BorrowGuardPair() // want "this handle is still open"
	first.ReleaseWith(second)
}

func borrowedAPairAndForgotOne(numbers *reclaim.Arena[int], root *reclaim.ConcurrentPtr[int]) {
	first, second, _ := numbers.BorrowGuardPair() // want "this guard is still open"
	second.Acquire(root)
	defer first.ReleaseHandle()
}
