package reclaim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/garbage"
	"github.com/reclaim/reclaim/internal/option"
)

// Domain is one instance of a reclamation scheme, with its handles and arenas.
// A reader in one domain never holds back the nodes of another. All methods are
// safe for concurrent use.
//
// A domain has no goroutine of its own. While it has garbage, a timer frees
// whatever no reader holds back, within a second. A domain that is dropped
// without Close is collected like any value, but for its off-heap slabs. No pointer to
// a node keeps it from that: see [MarkedPtr].
type Domain struct {
	// Read on every borrow or retire, and seldom written.
	domainConfig
	id          uint64
	plan        Plan
	idleMembers atomicx.Cache[Member]
	seats       []seat
	roster      atomicx.Pointer[Member]
	slots       atomicx.Uint64     // guard slots of all members
	armed       atomicx.Uint64     // 1 while the timer is set or running
	generation  atomicx.Uint64     // see barrier
	orphans     atomicx.Uint64     // see orphansDue
	backlog     garbage.List[Node] // safe to free, and left to whoever has time
	budget      budget             // ends in padding

	shared garbage.List[Node]
	_      atomicx.Pad

	spareLists            garbage.Spare[Node]
	members               atomicx.Uint64 // length of the roster
	joined                atomicx.Uint64 // members ever made
	returned              atomicx.Uint64 // first releases since the last prune
	reserved              atomicx.Uint64 // bytes of all slabs
	collectors            atomicx.Uint64 // forced collections in progress
	chores                atomicx.Pointer[arena]
	cleanups              atomicx.Pointer[cleanup]
	aside                 heaps
	waiting, waitingBytes atomicx.Uint64 // see AddPending

	timer       *atomicx.Timer
	turn        atomicx.Uint64 // 1 while the timer or Close runs
	timerSweeps atomicx.Uint64 // 1 while the timer may be in a sweep
	preferred   atomicx.Uint64 // calls of Close and Drain for which the timer stands aside
	sealed      atomicx.Uint64 // 1 while no handle may be borrowed
	closed      atomicx.Uint64

	mu          atomicx.Mutex // guards the rest, and unlinking from the roster
	arenas      map[*arena]struct{}
	lastArenaID uint64
	departed    totals // of the members that were dropped
	stalls      stalls
}

// Option is an option of [NewDomain].
type Option func(*domainConfig)

type domainConfig struct {
	light      bool // use the asymmetric fence
	workLimit  int
	byteBudget int64
	stallAfter time.Duration
	onStall    func(Stall)
}

// WithByteBudget makes the domain keep the weight of its pending nodes under
// about n bytes, at least 1, as far as readers allow. From half of n on, a retire
// collects for the whole domain; it never blocks. A node weighs its size, plus
// what [WithWeight] says. The budget costs each retire a shared atomic add.
func WithByteBudget(n int64) Option {
	option.AtLeast("reclaim.WithByteBudget", n, 1)
	return func(c *domainConfig) { c.byteBudget = n }
}

// WithWorkLimit sets how many nodes are freed in one go, at least 1, by a call
// other than Drain or Close. The default is 8,192. The rest is left to later
// retires and to the timer.
func WithWorkLimit(nodes int) Option {
	option.AtLeast("reclaim.WithWorkLimit", nodes, 1)
	return func(c *domainConfig) { c.workLimit = nodes }
}

// WithStallHandler has f called once for each [Stall] that lasts for the given
// time, which is at least 0. It runs on the domain's timer, which looks ten times
// a second, so it should be brief. It must not close the domain.
func WithStallHandler(after time.Duration, f func(Stall)) Option {
	option.AtLeast("reclaim.WithStallHandler", after, 0)
	option.Required("reclaim.WithStallHandler", f == nil)
	return func(c *domainConfig) { c.stallAfter, c.onStall = after, f }
}

// WithPortableFences makes each reader pay for its own fence, through sync/atomic, as
// on all other platforms. By default, on linux/amd64, readers publish with plain stores
// and the rare reclaimer pays for it with membarrier(2), which interrupts the process's
// other running threads. Either way, a store that needs only release order is a plain
// one on amd64, whose processors give that order to every store.
func WithPortableFences() Option { return func(c *domainConfig) { c.light = false } }

var domainsMade atomicx.Uint64

// NewDomain returns a domain that reclaims by the given scheme.
func NewDomain(scheme Scheme, opts ...Option) *Domain {
	if scheme == nil {
		panic("reclaim.NewDomain: nil scheme; pass one such as stampit.New()")
	}
	d := &Domain{
		domainConfig: option.Apply("reclaim.NewDomain", domainConfig{light: true, workLimit: garbage.MaxRing}, opts),
		id:           firstDomainID + domainsMade.Add(1),
		plan:         scheme.NewPlan(),
		arenas:       map[*arena]struct{}{},
	}
	d.plan.check()
	d.light = d.light && atomicx.HeavyFenceWorks()
	d.seats = newSeats(d.light)
	d.budget.limit = uint64(d.byteBudget)
	d.shared.Init(&d.spareLists)
	d.backlog.Init(&d.spareLists)
	d.timer = atomicx.NewTimer(tickEvery, d.tick)
	return d
}

// ErrBusy is wrapped by the error of a [Domain.Close] that finds handles held.
var ErrBusy = errors.New("reclaim: domain is in use")

// Close waits for the timer, frees all retired nodes, and gives all memory back.
// Nodes that were never retired go without finalizer. After that only Stats and
// Close may be called; any other use of the domain or its arenas panics.
//
// If a handle is held, as one is while a Drain sweeps, Close frees nothing and
// returns an error that wraps [ErrBusy].
func (d *Domain) Close() error {
	d.takeTurn()
	defer d.turn.Store(0)

	for fruitless := 0; d.closed.Load() == 0; {
		if held, _ := d.countHeld(); held > 0 {
			return fmt.Errorf("%w: cannot close while handles are held (%d)", ErrBusy, held)
		}
		before := d.totals()
		if before.pending() <= 0 {
			d.seal()
			continue
		}
		if d.sweep(context.Background()); d.totals().freed != before.freed {
			fruitless = 0
		} else if fruitless++; fruitless == maxFruitless {
			return fmt.Errorf("reclaim: cannot close: scheme %q keeps %d nodes that no handle holds", d.plan.Name, before.pending())
		}
	}
	d.timer.Stop()
	return nil
}

// seal closes the domain, unless someone has used it since Close looked.
func (d *Domain) seal() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sealed.Store(1)
	d.vacateSeats()
	if d.prune(); d.roster.Load() != nil || d.sum().pending() > 0 {
		d.sealed.Store(0)
		return
	}
	d.closed.Store(1)
	d.chores.Store(nil)
	d.departed.allocated = d.departed.retired[0] + d.departed.retired[1]
	for a := range d.arenas {
		if checked {
			a.ledger.Flush()
		}
		a.release()
	}
}

const closedDomain = "reclaim: use of a closed domain"

func (d *Domain) mustBeOpen() {
	if d.closed.Load() != 0 {
		panic(closedDomain)
	}
}
