package main

import (
	"encoding/json"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"time"

	"golang.org/x/sys/cpu"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/report"
	"github.com/reclaim/reclaim/bench/internal/workload"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

// serverVariable in the environment holds a serverJob, and makes this program the
// child process of the experiment "service".
const serverVariable = "RECLAIM_BENCH_SERVER"

const (
	servers           = 2
	requestOperations = 10
	requestGarbage    = 2048

	onHeap      = "stampit"
	offHeap     = "stampit-offheap"
	prefetching = "stampit-prefetch"
)

// The units of the service's results.
const (
	throughput      = "requests/s"
	medianLatency   = "p50-ns"
	tailLatency     = "p99.9-ns"
	fullCollection  = "full-gc-ms"
	resident        = "resident-MB"
	peakResident    = "peak-MB"
	settledResident = "settled-MB"
	cycles          = "collections"
	fillTime        = "fill-ms"
)

type serverJob struct {
	Contender   string
	Entries     uint64
	Duration    time.Duration
	Collections uint32
	Profile     string
}

type serverResult struct {
	Requests int64
	Metrics  []report.Metric
}

func (r *serverResult) add(value float64, unit string) {
	r.Metrics = append(r.Metrics, report.Metric{Value: value, Unit: unit})
}

func serverMain(encoded string) error {
	var job serverJob
	if err := json.Unmarshal([]byte(encoded), &job); err != nil {
		return fmt.Errorf("%s: %w", serverVariable, err)
	}
	start := time.Now()
	request, err := job.fill()
	if err != nil {
		return err
	}
	var result serverResult
	result.add(milliseconds(time.Since(start)), fillTime)
	// Start from the map alone, without the tables that it outgrew.
	debug.FreeOSMemory()
	if err := profiled(job.Profile, func() error { job.serve(request, &result); return nil }); err != nil {
		return err
	}

	// The first call also finishes whatever cycle is under way.
	runtime.GC()
	var pauses report.Sample
	for range 3 {
		start := time.Now()
		runtime.GC()
		pauses = append(pauses, milliseconds(time.Since(start)))
	}
	result.add(pauses.Median(), fullCollection)
	debug.FreeOSMemory()
	if settled, ok := megabytes("VmRSS"); ok {
		peak, _ := megabytes("VmHWM")
		result.add(settled, settledResident)
		result.add(peak, peakResident)
	}
	runtime.KeepAlive(request)
	return json.NewEncoder(os.Stdout).Encode(result)
}

func (job serverJob) fill() (workload.Request, error) {
	switch job.Contender {
	case onHeap:
		return workload.OurMap(reclaim.NewDomain(stampit.New()), job.Entries), nil
	case offHeap:
		return workload.OurMap(reclaim.NewDomain(stampit.New()), job.Entries, lockfree.WithArenaOptions(reclaim.WithOffHeap())), nil
	case prefetching:
		return workload.OurPrefetchingMap(reclaim.NewDomain(stampit.New()), job.Entries), nil
	case "xsync":
		return workload.XsyncMap(job.Entries), nil
	case "sharded":
		return workload.ShardedMap(job.Entries), nil
	case "syncmap":
		return workload.SyncMap(job.Entries), nil
	}
	return nil, fmt.Errorf("no contender %q", job.Contender)
}

type server struct {
	latencies report.Histogram
	// garbage makes each request's buffer escape to the heap.
	garbage *[requestGarbage]byte
	_       cpu.CacheLinePad
}

func (s *server) loop(w *workload.Worker, request workload.Request) {
	origin := time.Now()
	for r := w.Random; w.Next(); {
		before := time.Since(origin)
		for range workload.Batch {
			r = request(r, requestOperations)
			s.garbage = new([requestGarbage]byte)
			now := time.Since(origin)
			s.latencies.Add(now - before)
			before = now
		}
	}
}

// serve runs in legs, and reads the resident memory between them.
func (job serverJob) serve(request workload.Request, result *serverResult) {
	// The limit ends a run in which the collector is turned off.
	const legs, legLimit = 10, 200
	all := make([]server, servers)
	body := func(w *workload.Worker) { all[w.Index].loop(w, request) }

	// Until the first collection the heap grows, and pays for fresh pages.
	for leg, first := 0, memStats().NumGC; leg < legs && memStats().NumGC == first; leg++ {
		workload.Run(body, servers, job.Duration/legs)
	}
	clear(all)

	var elapsed time.Duration
	var sizes report.Sample
	first := memStats().NumGC
	for leg := 0; leg < legs || leg < legLimit && memStats().NumGC-first < job.Collections; leg++ {
		t := workload.Run(body, servers, job.Duration/legs)
		result.Requests += t.Operations
		elapsed += t.Elapsed
		if size, ok := megabytes("VmRSS"); ok {
			sizes = append(sizes, size)
		}
	}
	result.add(float64(memStats().NumGC-first), cycles)
	result.add(float64(result.Requests)/elapsed.Seconds(), throughput)
	var latencies report.Histogram
	for i := range all {
		latencies.Merge(&all[i].latencies)
	}
	result.add(float64(latencies.Quantile(0.5)), medianLatency)
	result.add(float64(latencies.Quantile(0.999)), tailLatency)
	if len(sizes) > 0 {
		result.add(sizes.Mean(), resident)
	}
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// megabytes reads one of the process's memory figures, where the system has them.
func megabytes(key string) (size float64, ok bool) {
	_, err := fmt.Sscanf(procField("/proc/self/status", key), "%f kB", &size)
	return size * 1024 / 1e6, err == nil
}
