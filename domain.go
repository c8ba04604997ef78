package reclaim

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/reclaim/reclaim/internal/core/alloc"
	"github.com/reclaim/reclaim/internal/core/maintain"
	"github.com/reclaim/reclaim/internal/core/member"
	"github.com/reclaim/reclaim/internal/core/retire"
	"github.com/reclaim/reclaim/internal/core/stall"
	"github.com/reclaim/reclaim/internal/core/tally"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/option"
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
	// Each part keeps what all members read apart from what they write.
	plan       Plan
	heavyFence bool
	roster     member.Roster
	_          atomicx.Pad
	keeper     maintain.Keeper
	_          atomicx.Pad
	book       tally.Book
	_          atomicx.Pad
	retired    retire.Shared
	arenas     alloc.Registry

	leased              atomicx.Uint64 // 1 if a lease may have begun since a nearly full arena collected
	putOff, putOffBytes atomicx.Uint64 // see AddPending
	// mu is the domain's lock. It guards bookkeeping that no lock-free call waits for:
	// dropping members, visiting them, summing their counts, and giving memory back.
	mu atomicx.Mutex
}

// Option is an option of [NewDomain].
type Option func(*domainConfig)

type domainConfig struct {
	portable   bool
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
func WithPortableFences() Option { return func(c *domainConfig) { c.portable = true } }

// NewDomain returns a domain that reclaims by the given scheme.
func NewDomain(scheme Scheme, opts ...Option) *Domain {
	if scheme == nil {
		panic("reclaim.NewDomain: nil scheme; pass one such as stampit.New()")
	}
	c := option.Apply("reclaim.NewDomain", domainConfig{workLimit: retire.MaxKept}, opts)
	d := &Domain{plan: scheme.NewPlan(), heavyFence: !c.portable && atomicx.HeavyFenceWorks()}
	d.plan.check()
	d.book.Budget.Limit = uint64(c.byteBudget)
	d.roster.Init(member.Settings{
		Mode: member.Mode(d.plan.Protection), Clock: d.plan.Clock.inner(), HeavyFence: d.heavyFence,
		Arenas: &d.arenas, Retired: &d.retired, Lock: &d.mu, Join: d.newMember, Crowded: d.keeper.Wake,
	})
	d.retired = retire.Shared{Book: &d.book, WorkLimit: c.workLimit}
	d.retired.Init()
	d.arenas = alloc.Registry{Book: &d.book, Users: &d.roster, Wake: d.keeper.Wake, HeaderWords: d.plan.headerWords(), Counted: d.plan.Counted}
	d.keeper.Init(maintain.Settings{Domain: (*parts)(d), Book: &d.book, Scheme: d.plan.Name, HeavyFence: d.heavyFence, StallAfter: c.stallAfter})
	if c.onStall != nil {
		d.keeper.OnStall = func(r stall.Report) { c.onStall(Stall(r)) }
	}
	return d
}

// Drain returns once every node retired before the call is freed, with all that
// their finalizers retire in turn. It reaches the garbage of released handles and
// of held ones, runs finalizers itself, and gives empty slabs back.
//
// What a finalizer retires through a handle other than the one it is given looks
// like anyone's later garbage. Drain is sure to free that too only if no handle is
// held and no other Drain runs.
//
// It waits for the readers that hold those nodes back, the caller included, and
// sometimes for the readers and finalizers of nodes retired while it waits. If ctx
// ends first, the error wraps ctx.Err() and names the handle in the way. If Close
// gets there first, Drain returns nil.
func (d *Domain) Drain(ctx context.Context) error {
	d.mustBeOpen()
	return d.keeper.Drain(ctx)
}

// ErrBusy is wrapped by the error of a [Domain.Close] that finds handles held.
var ErrBusy = maintain.ErrBusy

// Close waits for the timer, frees all retired nodes, and gives all memory back.
// Nodes that were never retired go without finalizer. After that only Stats and
// Close may be called; any other use of the domain or its arenas panics.
//
// If a handle is held, as one is while a Drain sweeps, or a [Domain.KeepOpen] is running,
// Close frees nothing and returns an error that wraps [ErrBusy].
func (d *Domain) Close() error {
	err := d.keeper.Close()
	if checked && errors.Is(err, ErrBusy) {
		return fmt.Errorf("%w%s", err, d.describeHeld())
	}
	return err
}

// KeepOpen calls f, and makes [Domain.Close] fail meanwhile, as a held handle does. Unlike a
// handle, it holds no garbage back under any scheme. It is for slow work on a node that is not
// shared yet. It panics if the domain is closed.
func (d *Domain) KeepOpen(f func()) {
	option.Required("reclaim.Domain.KeepOpen", f == nil)
	// Seal sets its phase and then reads the count. So it sees ours, or we wait for its outcome.
	d.keeper.KeptOpen.Add(1)
	defer d.keeper.KeptOpen.Sub(1)
	d.roster.AwaitSeal()
	d.mustBeOpen()
	f()
}

// AddCleanup is [runtime.AddCleanup] for a structure whose nodes are in d. Some time after
// the garbage collector has found owner unreachable, the domain's timer or a Drain calls f
// with a handle, so that f can retire the structure's nodes and close its arena. If the
// domain is closed first, f is not called.
//
// f must not refer to owner, or owner never becomes unreachable. f must not release the
// handle, call Drain or close the domain. Each method of owner that uses the arena must end
// with [runtime.KeepAlive] of owner, or f could run while the method does. If the structure
// is closed explicitly, call Stop on the returned Cleanup.
func AddCleanup[T any](d *Domain, owner *T, f func(*Handle)) runtime.Cleanup {
	option.Required("reclaim.AddCleanup", f == nil)
	return runtime.AddCleanup(owner, d.keeper.Later, func() {
		if h := d.ownHandle(); h != nil {
			defer h.Release()
			f(h)
		}
	})
}

func (d *Domain) mustBeOpen() {
	if d.roster.Closed() {
		panic(member.ClosedDomain)
	}
}
