package pages

import (
	"cmp"
	"slices"
)

// A chunk is one mapping, and knows which of its pages are free. Places in it are offsets
// in bytes.
type chunk struct {
	memory []byte
	used   int         // the bytes that are in no run
	runs   []run       // in order; two that touch have different holders
	huge   []hugeState // for each whole huge page
	// sharer, if not nil, is the one holder that begins shared huge pages here. Its memory can
	// then run on from each into the next.
	sharer *Holder
}

// A run is free pages, which read as zeros. They are spare pages of the holder. If that is nil
// they are blank: the system has them, and nobody counts them.
type run struct {
	from, to int
	holder   *Holder
}

func (r run) size() int { return r.to - r.from }

// count adds to the spare bytes of the run's holder.
func (r run) count(bytes int) {
	if r.holder != nil {
		r.holder.spare += bytes
	}
}

// after returns the index of the first run that ends after a place.
func (c *chunk) after(place int) int {
	i, _ := slices.BinarySearchFunc(c.runs, place+1, func(r run, end int) int { return cmp.Compare(r.to, end) })
	return i
}

// free makes a run of pages in use, and merges it with its neighbours.
func (c *chunk) free(r run) {
	if r.size() == 0 {
		return
	}
	c.used -= r.size()
	r.count(r.size())
	first := c.after(r.from)
	end := first
	if end < len(c.runs) && c.runs[end].from == r.to && c.runs[end].holder == r.holder {
		r.to = c.runs[end].to
		end++
	}
	if first > 0 && c.runs[first-1].to == r.from && c.runs[first-1].holder == r.holder {
		first--
		r.from = c.runs[first].from
	}
	c.runs = slices.Replace(c.runs, first, end, r)
}

// use puts pages of one run in use, and returns them.
func (c *chunk) use(from, to int) []byte {
	i := c.after(from)
	r := c.runs[i]
	c.used += to - from
	r.count(from - to)
	rest := []run{{r.from, from, r.holder}, {to, r.to, r.holder}}
	c.runs = slices.Replace(c.runs, i, i+1, slices.DeleteFunc(rest, func(r run) bool { return r.size() == 0 })...)
	return c.memory[from:to:to]
}

// handOver gives a run to another holder.
func (c *chunk) handOver(r run, to *Holder) {
	c.use(r.from, r.to)
	c.free(run{r.from, r.to, to})
}

// runsOf returns a copy of a holder's runs.
func (c *chunk) runsOf(h *Holder) (runs []run) {
	for _, r := range c.runs {
		if r.holder == h {
			runs = append(runs, r)
		}
	}
	return runs
}
