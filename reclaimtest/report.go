package reclaimtest

import (
	"flag"
	"fmt"
	"io"
	"os"
	"time"
)

// A progress is the sign of life of one call that explores.
type progress struct {
	out         io.Writer // nil for silence
	every       time.Duration
	began, last time.Time
}

// newProgress is silent unless this is a test that runs under -v. It asks the flag, so that a
// program which explores need not link package testing.
func newProgress() *progress {
	p := &progress{every: 5 * time.Second, began: time.Now(), last: time.Now()}
	if v := flag.Lookup("test.v"); v != nil && v.Value.String() != "false" {
		p.out = os.Stderr // an example's output is left alone
	}
	return p
}

// of returns the function that follows one search, or nil. Its lines end with where.
func (p *progress) of(where string) func(schedules, preemptions int) {
	if p.out == nil {
		return nil
	}
	return func(schedules, preemptions int) {
		if now := time.Now(); now.Sub(p.last) >= p.every {
			p.last = now
			_, _ = fmt.Fprintf(p.out, "reclaimtest: %v: %d schedules have passed, at Preemptions: %d%s\n",
				now.Sub(p.began).Round(time.Second), schedules, preemptions, where)
		}
	}
}
