package reclaimtest

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"time"
)

// signsOfLife returns the function that follows a search, or nil unless this is a test that
// runs under -v. It asks the flag, so that a program which explores need not link package testing.
func signsOfLife(name string) func(schedules, preemptions int) {
	if v := flag.Lookup("test.v"); v == nil || v.Value.String() == "false" {
		return nil
	}
	return reportEvery(5*time.Second, os.Stderr, name) // an example's output is left alone
}

func reportEvery(interval time.Duration, out io.Writer, name string) func(schedules, preemptions int) {
	began := time.Now()
	last := began
	return func(schedules, preemptions int) {
		if now := time.Now(); now.Sub(last) >= interval {
			last = now
			_, _ = fmt.Fprintf(out, "exploring %s: %d schedules have passed in %v, now at Preemptions: %d\n",
				cmp.Or(name, "a test"), schedules, now.Sub(began).Round(time.Second), preemptions)
		}
	}
}
