package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"

	"github.com/reclaim/reclaim/bench/internal/report"
)

// service measures a large map that serves requests among ordinary garbage.
func (s *suite) service() error {
	names := []string{onHeap, offHeap, prefetching, "xsync", "sharded"}
	if s.syncMap {
		names = append(names, "syncmap")
	}
	var contenders []contender
	for _, name := range names {
		job := serverJob{Contender: name, Entries: s.entries, Duration: s.serve, Collections: s.collections}
		if s.cpuProfile != "" {
			job.Profile = s.cpuProfile + "." + name
		}
		contenders = append(contenders, contender{name, job.inChild})
	}
	rounds := max(s.longRounds, min(s.rounds, 3)) // one round's ratio can be off by a third
	s.expect(len(contenders) * rounds)
	all, err := s.compare("Service/impl=", rounds, contenders)
	if err != nil {
		return err
	}
	s.report.Section("A large Map in a service")
	s.report.Textf("A map of %d entries, filled from empty, each contender in a process of its own. %d goroutines serve requests of "+
		"%d operations and %d bytes of garbage, for at least %v and %d collections. %s is one runtime.GC afterwards. "+
		"Resident memory is the mean while serving, the peak, and what is left after debug.FreeOSMemory; only Linux reports it.",
		s.entries, servers, requestOperations, requestGarbage, s.serve, s.collections, fullCollection)
	s.report.Table(all.table(contenders, throughput, medianLatency, tailLatency, fullCollection, resident, peakResident, settledResident, cycles, fillTime))
	s.report.Textf("With Prefetch, the throughput is %v times the sharded map's.", all[prefetching][throughput].Over(all["sharded"][throughput]))
	theirs := all["xsync"]
	for _, name := range []string{onHeap, offHeap, prefetching} {
		ours, who := all[name], fmt.Sprintf("Service on %s: ", name)
		s.report.Target(who+"throughput over xsync's", ours[throughput].Over(theirs[throughput]), report.AtLeast(1.8))
		s.report.Target(who+"xsync's 99.9th percentile over ours", theirs[tailLatency].Over(ours[tailLatency]), report.AtLeast(5))
		s.report.Target(who+"xsync's full collection over ours", theirs[fullCollection].Over(ours[fullCollection]), report.AtLeast(20))
		s.report.Target(who+"resident memory over xsync's", ours[resident].Over(theirs[resident]), report.AtMost(0.75))
	}
	return nil
}

func (job serverJob) inChild() (outcome, error) { return inChild(serverVariable, job) }

// inChild runs the job in a new process, so that the heap and the resident memory
// are the contender's alone.
func inChild[J any](variable string, job J) (outcome, error) {
	self, err := os.Executable()
	if err != nil {
		return outcome{}, err
	}
	encoded, err := json.Marshal(job)
	if err != nil {
		return outcome{}, err
	}
	cmd := exec.Command(self)
	cmd.Env, cmd.Stderr = append(os.Environ(), variable+"="+string(encoded)), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return outcome{}, err
	}
	var result serverResult
	err = json.Unmarshal(out, &result)
	return outcome{result.Requests, result.Metrics}, err
}
