package sim

import (
	"fmt"
	"iter"
	"sync/atomic"
)

type state uint8

const (
	ended   state = iota
	ready         // running, or able to
	waiting       // the main thread, in Wait
	frozen        // stopped until all others have ended
)

type store struct {
	word  *uint64
	value uint64
}

type thread struct {
	id      int
	state   state
	timer   bool
	steps   int
	delayed []store // oldest first
	resume  func() (struct{}, bool)
	suspend func(struct{}) bool
	stop    func()
}

func (t *thread) flush() {
	for _, s := range t.delayed {
		atomic.StoreUint64(s.word, s.value)
	}
	t.delayed = t.delayed[:0]
}

// A run is one execution of the test under one schedule.
type run struct {
	config   Config
	strategy strategy
	threads  []*thread
	running  *thread
	ready    int // threads in state ready
	cores    [sharedProcessors]processor
	machine  int     // how many processors there are if each thread has its own, or 0
	watcher  Watcher // or nil
	frozen   *thread // the one thread that this run has frozen, if any
	steps    int
	asked    int      // decisions so far
	schedule schedule // those that were not 0
	failure  string
	trace    *trace // nil except in the replay of a failure
}

// abandoned is the panic that unwinds the threads of a failed run.
type abandoned struct{}

func (r *run) execute(body func()) {
	current.Store(r)
	defer current.Store(nil)
	defer func() {
		for _, t := range r.threads {
			r.running = t
			t.stop()
		}
	}()
	r.running = r.spawn(body)
	for r.running != nil && r.failure == "" {
		t := r.running
		if _, alive := t.resume(); !alive && r.failure == "" {
			t.flush()
			r.setState(t, ended)
			r.running = r.successor()
		}
	}
}

func (r *run) spawn(f func()) *thread {
	t := &thread{id: len(r.threads)}
	r.threads = append(r.threads, t)
	r.setState(t, ready)
	t.resume, t.stop = iter.Pull(func(suspend func(struct{}) bool) {
		t.suspend = suspend
		defer func() {
			if cause := recover(); cause != nil {
				r.fail(fmt.Sprint(cause))
			}
		}()
		f()
	})
	return t
}

// fail records the run's first failure.
func (r *run) fail(cause string) {
	if r.failure == "" {
		r.failure = fmt.Sprintf("thread %d: %s", r.running.id, cause)
		r.trace.add(r.running.id, "FAILS")
	}
}

// Fail ends the run with a failure.
func Fail(cause string) {
	current.Load().fail(cause)
	panic(abandoned{})
}

func (r *run) setState(t *thread, s state) {
	if t.state == ready {
		r.ready--
	}
	if s == ready {
		r.ready++
	}
	t.state = s
}

// count accounts for one operation.
func (r *run) count(op string) {
	if r.failure != "" {
		panic(abandoned{})
	}
	r.steps++
	r.running.steps++
	r.trace.add(r.running.id, op)
	if r.steps <= r.config.MaxSteps {
		return
	}
	if r.frozen != nil && r.frozen.state == frozen {
		Fail(fmt.Sprintf("not lock-free: no end after %d steps with thread %d frozen", r.config.MaxSteps, r.frozen.id))
	}
	Fail(fmt.Sprintf("livelock: no end after %d steps", r.config.MaxSteps))
}

// step is an operation, with the scheduling point before it.
func (r *run) step(op string) {
	r.maySwitch()
	r.count(op)
}

// maySwitch is a scheduling point.
func (r *run) maySwitch() {
	if t := r.running; r.ready > 1 && r.failure == "" {
		if r.config.Freeze && r.frozen == nil && r.decide(freeze, 2) == 1 {
			r.frozen = t
			r.setState(t, frozen)
			r.preempt(r.successor())
		} else if k := r.decide(preempt, r.ready); k > 0 {
			r.preempt(r.other(k - 1))
		}
	}
}

func (r *run) preempt(next *thread) {
	if len(r.running.delayed) > 0 && r.decide(flush, 2) == 1 {
		r.running.flush()
	}
	r.switchTo(next)
}

func (r *run) switchTo(next *thread) {
	t := r.running
	if next == t {
		return
	}
	r.running = next
	if !t.suspend(struct{}{}) {
		panic(abandoned{})
	}
}

// others yields the ready threads that follow the running one, in turn.
func (r *run) others(yield func(*thread) bool) {
	for i := 1; i < len(r.threads); i++ {
		if t := r.threads[(r.running.id+i)%len(r.threads)]; t.state == ready && !yield(t) {
			return
		}
	}
}

func (r *run) other(k int) *thread {
	for t := range r.others {
		if k == 0 {
			return t
		}
		k--
	}
	return nil
}

// successor picks who runs when the running thread cannot. It returns nil when
// the run is over.
func (r *run) successor() *thread {
	switch {
	case r.ready > 0:
		return r.other(r.decide(succeed, r.ready))
	case r.frozen != nil && r.frozen.state == frozen:
		r.setState(r.frozen, ready)
		return r.frozen
	case r.threads[0].state == waiting:
		r.setState(r.threads[0], ready)
		return r.threads[0]
	}
	return nil
}

// decide picks one of n options.
func (r *run) decide(q question, n int) int {
	if n == 1 {
		return 0
	}
	answer := r.strategy.answer(r, q, n)
	if answer >= n {
		r.fail("the schedule does not fit: the test is not deterministic, or has changed")
		answer = 0
	}
	if answer != 0 {
		r.schedule = append(r.schedule, decision{r.asked, answer})
	}
	r.asked++
	return answer
}
