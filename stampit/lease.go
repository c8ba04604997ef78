package stampit

import "github.com/reclaim/reclaim"

// A lease leaves a thread's block in the pool between its calls, and the domain opens and
// closes the thread's guards by itself.
//
// A thread that is held back recalls all leases, fences, and asks whether each owner is idle.
// If not, it leaves the block alone; the owner finds the recall when its guard closes. If so,
// the owner finds the recall before it reads any node. Then both may want the block, and one
// compare-and-swap decides. An owner that loses takes a new block.

const (
	// The flags in a block's lease word.
	granted  = 1
	recalled = 2

	// isListed, in block.listed, stands beside the index of the next block.
	isListed = 1 << 32

	maxLeaseLength = 1 << 24
	// maxKeptOnLease is the longest list that a thread takes into its next lease. To
	// free its own nodes keeps their memory in its own processor's cache.
	maxKeptOnLease = 2048
)

// startLease enters the pool, and stays.
func (t *thread) startLease() {
	b := t.pool.at(t.block)
	t.pool.push(t.block)
	// The grant forgets earlier recalls, so it comes before anyone can see the lease.
	t.member.Lease(reclaim.Lease{Guards: t.leaseLength, Recallable: true})
	t.lease = b.stamp.Load() + granted
	b.lease.StoreRelease(t.lease)
	t.pool.list(t.block)
}

// endLease reports whether the thread had a lease, and still has its block in the pool.
func (t *thread) endLease() bool {
	if t.lease == 0 {
		return false
	}
	word, lease := &t.pool.at(t.block).lease, t.lease
	t.lease = 0
	t.pace.count(t.leaseLength - t.member.Lease(reclaim.Lease{}))
	t.member.KeepNext(0, nil)
	// The block may be another thread's by now, but not with our stamp.
	if word.CompareAndSwap(lease, 0) || word.CompareAndSwap(lease-granted+recalled, 0) {
		return true
	}
	t.takeBlock()
	return false
}

func (p *pool) hasLeases() bool { return index(p.leases.Load()) != tail }

// list puts a block on the stack of leases, unless it is there. The lease word is
// written first, and recallLeases unlists a block before it reads that word. So either
// we list the block again, or that call sees the lease.
func (p *pool) list(i index) {
	b := p.at(i)
	if !b.listed.CompareAndSwap(0, isListed) {
		return
	}
	for {
		top := p.leases.Load()
		if b.listed.StoreRelease(isListed | top); p.leases.CompareAndSwap(top, uint64(i)) {
			return
		}
	}
}

// A recall names a block, its owner, and the value of its lease word once recalled.
type recall struct {
	block index
	owner *reclaim.Member
	lease uint64
}

// recallLeases ends all leases. It takes the blocks of idle owners out of the pool,
// and the other owners leave when their guards close. Each lease is met only once.
func (t *thread) recallLeases() {
	p := t.pool
	if !p.hasLeases() {
		return
	}
	t.recalled = t.recalled[:0]
	for i := index(p.leases.Swap(uint64(tail))); i != tail; {
		b := p.at(i)
		next := index(b.listed.Swap(0))
		// The owner is that of the lease, if the lease is still the same afterwards.
		lease := b.lease.Load()
		r := recall{i, b.owner.Load(), lease - granted + recalled}
		if lease&granted != 0 && b.lease.CompareAndSwap(lease, r.lease) {
			r.owner.Recall()
			t.recalled = append(t.recalled, r)
		}
		i = next
	}
	if len(t.recalled) > 0 {
		t.member.Fence()
	}
	for _, r := range t.recalled {
		if r.owner.Idle() && p.at(r.block).lease.CompareAndSwap(r.lease, 0) {
			p.remove(r.block)
			p.freeBlock(r.block)
		}
	}
	clear(t.recalled) // or it would keep dropped members alive
}
