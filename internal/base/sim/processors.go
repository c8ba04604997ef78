package sim

import "cmp"

// sharedProcessors is how many of Go's processors the threads of a run share, unless it is
// watched. A thread that finds none free runs on a further one, as after GOMAXPROCS was raised.
const sharedProcessors = 2

// Processors returns how many processors the run has, or 0 outside a run.
func Processors() int {
	if r := current.Load(); r != nil {
		return cmp.Or(r.machine, sharedProcessors)
	}
	return 0
}

type processor struct {
	last   *thread // the thread that ran here last
	pinned bool
}

// takes reports whether t can run on p now. A switch of goroutines is a fence, so a thread
// with stores in its buffer has not left its processor.
func (p *processor) takes(t *thread) bool {
	return p.last == nil || p.last == t || !p.pinned && len(p.last.delayed) == 0
}

// Pin gives the running thread the first processor that is free, until Unpin, and returns its
// index. So threads meet on one processor as often as they can.
func Pin() int {
	if r := current.Load(); r != nil {
		if r.machine > 0 {
			return r.running.id
		}
		for i := range r.cores {
			if p := &r.cores[i]; p.takes(r.running) {
				*p = processor{r.running, true}
				return i
			}
		}
	}
	return sharedProcessors
}

// Unpin ends a Pin.
func Unpin() {
	if r := current.Load(); r != nil {
		for i := range r.cores {
			if p := &r.cores[i]; p.last == r.running {
				p.pinned = false
			}
		}
	}
}
