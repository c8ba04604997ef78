package main

import (
	"errors"
	"log"
	"regexp"
	"slices"
	"sync"
	"time"
)

// prepare returns all tests, measured. Those that need no tag are tried in the checked build
// only on the mutants that they do not reach otherwise.
func prepare(b *bench, c *cache) (all []*test, err error) {
	start := time.Now()
	tests, err := listTests()
	if err == nil {
		err = errors.Join(measureAll(b, c, tests), c.write(*cacheFile))
	}
	if err != nil {
		return nil, err
	}
	untagged := map[string][]int{} // what each test reaches
	for _, t := range tests {
		name := t.Dir + " " + t.Name
		for _, part := range c.Tests[t.version()] {
			if all = append(all, part); t.Tag == "" {
				untagged[name] = append(untagged[name], part.Reaches...)
			} else {
				part.Reaches = slices.DeleteFunc(part.Reaches, func(id int) bool { return slices.Contains(untagged[name], id) })
			}
		}
	}
	log.Printf("%d mutants and %d tests are ready after %v", len(b.mutations), len(all), time.Since(start).Round(time.Second))
	return all, nil
}

// listTests returns the tests that the command line asks for. The explorer's build runs
// none that needs no tag.
func listTests() (all []*test, err error) {
	wanted, err := regexp.Compile(*only)
	if err != nil {
		return nil, err
	}
	untagged := map[string]bool{}
	for _, s := range suites() {
		tests, err := testsOf(s)
		if err != nil {
			return nil, err
		}
		for _, t := range tests {
			name := s.Dir + " " + t.Name
			if s.Tag == "" {
				untagged[name] = true
			}
			if wanted.MatchString(t.String()) && (s.Tag != explorer || !untagged[name]) {
				all = append(all, t)
			}
		}
	}
	return all, nil
}

// measureAll adds the tests to the cache that are not in it.
func measureAll(b *bench, c *cache, tests []*test) (failure error) {
	var (
		mu    sync.Mutex // for all but a measurement
		group sync.WaitGroup
	)
	for range *workers {
		group.Go(func() {
			mu.Lock()
			defer mu.Unlock()
			for len(tests) > 0 && failure == nil {
				t := tests[0]
				if tests = tests[1:]; c.Tests[t.version()] == nil {
					mu.Unlock()
					parts, err := b.measure(t)
					mu.Lock()
					c.Tests[t.version()], failure = parts, errors.Join(failure, err)
				}
			}
		})
	}
	group.Wait()
	return failure
}
