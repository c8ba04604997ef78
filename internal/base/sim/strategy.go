package sim

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A question is a kind of decision. Answer 0 is always the quiet one.
type question uint8

const (
	preempt question = iota // go on, or switch to the k-th other thread
	succeed                 // which thread follows one that cannot go on
	flush                   // keep or flush the stores of a preempted thread
	freeze                  // go on, or stop until all others have ended
)

type strategy interface {
	answer(r *run, q question, options int) int
}

// exhaustive walks the tree of decisions depth first, with a bound on
// preemptions (Musuvathi and Qadeer, 2007).
type exhaustive struct {
	path []branch
	used int // preemptions in this run
}

type branch struct{ taken, options int }

func (e *exhaustive) answer(r *run, q question, options int) int {
	if q == preempt && e.used == r.config.Preemptions {
		options = 1
	}
	if r.asked == len(e.path) {
		e.path = append(e.path, branch{0, options})
	}
	b := e.path[r.asked]
	if b.options != options {
		r.fail("the test is not deterministic: the same decisions led to another state")
		return 0
	}
	if q == preempt && b.taken > 0 {
		e.used++
	}
	return b.taken
}

// advance moves to the next schedule, and reports whether there is one.
func (e *exhaustive) advance() bool {
	e.used = 0
	for len(e.path) > 0 {
		last := &e.path[len(e.path)-1]
		if last.taken++; last.taken < last.options {
			return true
		}
		e.path = e.path[:len(e.path)-1]
	}
	return false
}

// pct is probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and
// Nagarakatte, 2010). Threads have random priorities and the highest runs. At a
// few random points the running thread drops below all others.
type pct struct {
	random   *rand.Rand
	priority []float64
	drops    map[int]bool // by count of preemption points
	freezeAt int
	points   int
}

// newPCT spreads the change points over a run of about length points.
func newPCT(random *rand.Rand, preemptions, length int) *pct {
	p := &pct{random: random, drops: map[int]bool{}, freezeAt: random.IntN(length)}
	for range preemptions {
		p.drops[random.IntN(length)] = true
	}
	return p
}

func (p *pct) answer(r *run, q question, _ int) int {
	switch q {
	case preempt:
		p.points++
		if !p.drops[p.points-1] {
			return 0
		}
		next := p.highest(r)
		p.priority[r.running.id] = -float64(p.points)
		return 1 + next
	case succeed:
		return p.highest(r)
	case freeze:
		if p.points == p.freezeAt {
			return 1
		}
		return 0
	default:
		return p.random.IntN(2)
	}
}

func (p *pct) highest(r *run) int {
	for len(p.priority) < len(r.threads) {
		p.priority = append(p.priority, p.random.Float64())
	}
	var top *thread
	best, k := 0, 0
	for t := range r.others {
		if top == nil || p.priority[t.id] > p.priority[top.id] {
			top, best = t, k
		}
		k++
	}
	return best
}

// A schedule lists the decisions of a run that were not 0.
type schedule []decision

type decision struct{ at, answer int }

const quietSchedule = "-"

func (s schedule) answer(r *run, _ question, _ int) int {
	if done := len(r.schedule); done < len(s) && s[done].at == r.asked {
		return s[done].answer
	}
	return 0
}

func (s schedule) String() string {
	if len(s) == 0 {
		return quietSchedule
	}
	parts := make([]string, len(s))
	for i, d := range s {
		parts[i] = fmt.Sprintf("%d:%d", d.at, d.answer)
	}
	return strings.Join(parts, ",")
}

func parseSchedule(text string) (schedule, error) {
	var s schedule
	if text == quietSchedule {
		return s, nil
	}
	previous := -1
	for part := range strings.SplitSeq(text, ",") {
		var d decision
		if _, err := fmt.Sscanf(part+"\n", "%d:%d\n", &d.at, &d.answer); err != nil || d.at <= previous || d.answer < 1 {
			return nil, fmt.Errorf("reclaimtest: %q is not a schedule: want the text from a failure, such as \"0:1,17:1\"", text)
		}
		s, previous = append(s, d), d.at
	}
	return s, nil
}
