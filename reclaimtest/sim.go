package reclaimtest

import (
	"context"
	"fmt"
	"strings"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/base/sim"
)

// Sim is one run of an explored test.
type Sim struct {
	domains []*reclaim.Domain
	threads []func()
}

// Domain returns a new domain, which is checked for leaks at the end of the run: by
// then every handle must be released, and every node retired or freed.
func (s *Sim) Domain(scheme reclaim.Scheme, opts ...reclaim.Option) *reclaim.Domain {
	d := reclaim.NewDomain(scheme, opts...)
	s.domains = append(s.domains, d)
	return d
}

// Go adds a thread, which starts at the next Wait. Only thread 0 calls it.
func (s *Sim) Go(f func()) { s.threads = append(s.threads, f) }

// Wait runs the added threads, and returns when they and all timers have ended. Only
// thread 0 calls it.
func (s *Sim) Wait() {
	for _, f := range s.threads {
		sim.Go(f)
	}
	s.threads = nil
	sim.Wait()
}

// Yield lets the next thread run. A loop that waits for another thread must call it.
func (s *Sim) Yield() { sim.Yield() }

// Steps returns how many atomic operations the calling thread has done.
func (s *Sim) Steps() int { return sim.Steps() }

// Failf ends the run with a failure.
func (s *Sim) Failf(format string, args ...any) { sim.Fail(fmt.Sprintf(format, args...)) }

func (s *Sim) finish() {
	s.Wait()
	for _, d := range s.domains {
		if stats := d.Stats(); stats.Handles == 0 && stats.Pending > 0 {
			// A scheme that keeps a node for ever shows as livelock here.
			if err := d.Drain(context.Background()); err != nil {
				s.Failf("leak: %v", err)
			}
		}
		if err := d.Leaks(); err != nil {
			s.Failf("%s", strings.TrimPrefix(err.Error(), "reclaim: "))
		}
		if err := d.Close(); err != nil {
			s.Failf("leak: %v", err)
		}
	}
}
