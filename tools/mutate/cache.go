package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// A cache carries what one run has found to the next.
type cache struct {
	// Tests holds while the mutants and their functions are the same, by the version of the whole test.
	Library string
	Tests   map[string][]*test
	// Results is by the name of the mutant.
	Results map[string]*result
}

// readCache returns an empty cache if the file has none.
func readCache(file string) *cache {
	c := new(cache)
	if text, err := os.ReadFile(file); err != nil || json.Unmarshal(text, c) != nil || c.Tests == nil || c.Results == nil {
		return &cache{Tests: map[string][]*test{}, Results: map[string]*result{}}
	}
	return c
}

// forgetOutdated drops what does not hold for this library. If fresh, it keeps only which
// test to try first.
func (c *cache) forgetOutdated(l *library, fresh bool) {
	var mutants strings.Builder
	for _, m := range l.mutations {
		mutants.WriteString(m.name + m.function)
	}
	if now := digest(mutants.String()); fresh || now != c.Library {
		c.Library, c.Tests = now, map[string][]*test{}
	}
	results := map[string]*result{}
	for _, m := range l.mutations {
		r := c.Results[m.name]
		if r == nil {
			r = &result{Function: m.function}
		} else if fresh || r.Function != m.function {
			r = &result{Function: m.function, Killer: r.Killer}
		}
		results[m.name] = r
	}
	c.Results = results
}

func (c *cache) write(file string) error {
	text, err := json.Marshal(c)
	if err = errors.Join(err, os.MkdirAll(filepath.Dir(file), 0o750), os.WriteFile(file+".new", text, 0o600)); err != nil {
		return err
	}
	return os.Rename(file+".new", file)
}
