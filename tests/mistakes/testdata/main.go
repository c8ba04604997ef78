// This program makes each mistake, and prints what the checked build or the explorer says.
package main

import (
	"errors"
	"fmt"
	"regexp"
	"runtime/debug"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/reclaimtest"
	"github.com/reclaim/reclaim/reclaimtest/eager"
)

type node struct {
	value int
	count reclaim.Word
	next  reclaim.ConcurrentPtr[node]
}

var sum int

// A world is a stack of three nodes. With no explorer, its threads run one after another.
type world struct {
	d     *reclaim.Domain
	nodes *reclaim.Arena[node]
	root  reclaim.ConcurrentPtr[node]
	sim   *reclaimtest.Sim
}

func (w *world) Go(f func()) {
	if w.sim != nil {
		w.sim.Go(f)
	} else {
		f()
	}
}

func (w *world) Wait() {
	if w.sim != nil {
		w.sim.Wait()
	}
}

func (w *world) push(p reclaim.MarkedPtr[node]) {
	for {
		top := w.root.Load()
		if p.Get().next.Init(top); w.root.CompareAndSwap(top, p) {
			return
		}
	}
}

func (w *world) pop() {
	g, _ := w.nodes.BorrowGuard()
	defer g.ReleaseHandle()
	for top := g.Acquire(&w.root); !top.IsNil(); top = g.Acquire(&w.root) {
		if w.root.CompareAndSwap(top, top.Get().next.Load()) {
			g.Retire()
			return
		}
	}
}

func (w *world) run(mistake func(*world), opts ...reclaim.ArenaOption) {
	w.nodes = reclaim.NewArena[node](w.d, opts...)
	h := w.d.Handle()
	for range 3 {
		w.push(w.nodes.New(h))
	}
	h.Release()
	mistake(w)
	w.Wait()
	for !w.root.Load().IsNil() {
		w.pop()
	}
}

var (
	scheme  = hazard.New(hazard.WithScanThreshold(1))
	ourLine = regexp.MustCompile(`mistakes\.go:\d+`)
	failing = regexp.MustCompile(`.*FAILS`)
)

func checked(mistake func(*world)) (report string) {
	defer func() {
		if cause := recover(); cause != nil {
			report = fmt.Sprintln(cause, string(ourLine.Find(debug.Stack())))
		}
	}()
	w := &world{d: reclaim.NewDomain(scheme)}
	w.run(mistake, reclaim.WithStrictGuards())
	return fmt.Sprint(w.d.Leaks())
}

func explored(mistake func(*world)) string {
	_, err := eager.Explore(reclaimtest.Config{Preemptions: 1}, func(s *reclaimtest.Sim, d *reclaim.Domain) {
		(&world{d: d, sim: s}).run(mistake)
	})
	if failure, ok := errors.AsType[*reclaimtest.Failure](err); ok {
		return failure.Cause + "\n" + failing.FindString(failure.Trace)
	}
	return ""
}

func main() {
	for _, mistake := range mistakes {
		if sim.Enabled {
			fmt.Println(explored(mistake))
		} else {
			fmt.Println(checked(mistake))
		}
	}
}
