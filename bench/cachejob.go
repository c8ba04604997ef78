package main

import (
	"encoding/json"
	"fmt"
	"os"
	"time"

	"github.com/reclaim/reclaim/bench/internal/caches"
)

// cacheVariable in the environment holds a cacheJob, and makes this program the child
// process of the experiment "cache".
const cacheVariable = "RECLAIM_BENCH_CACHE"

// The units of the cache's results, besides those of the service and the phases' names.
const (
	hitRatio   = "hit-%"
	farLatency = "p99.99-ns"
)

// A cachePhase is one timing. Its throughput has its name in the unit.
type cachePhase struct {
	Name string
	Mix  caches.Mix
}

func (p cachePhase) unit() string { return p.Name + "-Mops/s" }

// A cacheJob warms one contender with its first phase, and then times them all in order.
type cacheJob struct {
	Contender string
	Data      caches.Data
	WarmUp    int64
	Phases    []cachePhase
	Duration  time.Duration
	Profile   string
}

func (job cacheJob) inChild() (outcome, error) { return inChild(cacheVariable, job) }

func cacheMain(encoded string) error {
	var job cacheJob
	if err := json.Unmarshal([]byte(encoded), &job); err != nil {
		return fmt.Errorf("%s: %w", cacheVariable, err)
	}
	load, err := caches.NewLoad(job.Contender, job.Data)
	if err == nil {
		err = load.Warm(job.Phases[0].Mix, job.WarmUp)
	}
	if err != nil {
		return err
	}
	var result serverResult
	if err := profiled(job.Profile, func() error { return job.measure(load, &result) }); err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(result)
}

func (job cacheJob) measure(load *caches.Load, result *serverResult) error {
	for i, phase := range job.Phases {
		r, err := load.Run(phase.Mix, job.Duration)
		if err != nil {
			return fmt.Errorf("%s: %w", phase.Name, err)
		}
		if phase.Mix.Timed {
			result.add(float64(r.Latencies.Quantile(0.5)), medianLatency)
			result.add(float64(r.Latencies.Quantile(0.999)), tailLatency)
			result.add(float64(r.Latencies.Quantile(0.9999)), farLatency)
			continue
		}
		if result.add(float64(r.Operations)/r.Elapsed.Seconds()/1e6, phase.unit()); i > 0 {
			continue
		}
		result.Requests = r.Operations
		result.add(100*r.HitRatio, hitRatio)
		if now, ok := megabytes("VmRSS"); ok {
			result.add(now, resident)
		}
	}
	return nil
}
