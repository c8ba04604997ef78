// Tour makes plain calls on the containers, and runs the three workloads of the Stamp-it
// paper, on all eight schemes. It checks the results, and prints what each scheme cost.
// It takes about five seconds, and exits with status 1 if a check fails.
//
//	go run github.com/reclaim/reclaim/examples/tour
//
// The runs are too short to rank schemes that come out close. For steadier figures,
// make them longer with -time; -goroutines sets how many work at once.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"runtime"
	"time"

	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

// A stop is one workload of the tour.
type stop struct {
	title string
	setUp setUpFunc
}

var plainStops = []stop{
	{"Map: plain calls, 10% stores", newMap},
	{"OrderedMap: plain calls, 10% stores", newOrderedMap},
	{"SegQueue: plain calls, an enqueue and then a dequeue", newSegQueue},
	{"Deque: plain calls, a deque for each goroutine, half of the takes try to steal", newDeques},
	{"bytecache: plain calls on values of up to 1 KB, 10% sets", newByteCache},
}

// The paper's workloads hold a handle, and put a region around each run of operations.
var stops = []stop{
	{"Queue: half enqueues, half dequeues", newQueue},
	{"List: a set of 10 out of 20 keys, 80% updates", newList},
	{"HashMap: a cache of 1 KiB results, lent 1,000 at a time", newHashMap},
}

func main() {
	log.SetFlags(0)
	c := config{minRounds: 1}
	flag.IntVar(&c.goroutines, "goroutines", 4, "how many goroutines work at once")
	flag.DurationVar(&c.duration, "time", 60*time.Millisecond, "how long each of the 64 runs lasts")
	flag.Parse()
	if c.goroutines < 1 {
		log.Fatal("-goroutines must be at least 1")
	}
	if err := tour(os.Stdout, c, append(plainStops, stops...)); err != nil {
		log.Fatal(err)
	}
}

const legend = `
ns/op             elapsed time, divided by the operations of all goroutines
reclaimed         nodes freed while the workload ran
peak unreclaimed  the most nodes seen retired and not yet freed

With more goroutines than cores, some wait for their turn in mid-call. Under a
region-based scheme that holds back all garbage, and the peaks show it.
`

// tour prints a table for each stop, and returns all failures.
func tour(out io.Writer, c config, stops []stop) error {
	var errs []error
	printf := func(format string, args ...any) {
		_, err := fmt.Fprintf(out, format, args...)
		errs = append(errs, err)
	}

	printf("%d goroutines, GOMAXPROCS=%d\n", c.goroutines, runtime.GOMAXPROCS(0))
	for _, stop := range stops {
		printf("\n%s\n", stop.title)
		printf("  %-10s %8s %11s %17s  %s\n", "scheme", "ns/op", "reclaimed", "peak unreclaimed", "checks")
		for _, s := range schemes.All {
			r, err := measure(s.Default, stop.setUp, c)
			verdict := "ok"
			if err != nil {
				verdict = "FAILED"
				errs = append(errs, fmt.Errorf("%s, on %s: %w", stop.title, s.Name, err))
			}
			printf("  %-10s %8.1f %11d %17d  %s\n", s.Name, r.nsPerOp, r.reclaimed, r.peak, verdict)
		}
	}
	printf("%s", legend)
	return errors.Join(errs...)
}
