package bytecache

import (
	"bytes"
	"math/bits"
	"runtime"
	"unsafe"

	"github.com/reclaim/reclaim/internal/container/resume"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/sim"
	"github.com/reclaim/reclaim/internal/container/hashtable"
)

// A store is all of a cache but its lifetime. It does not refer to the Cache, so it can
// close one that was dropped.
type store struct {
	domain *reclaim.Domain
	nodes  *reclaim.FlexArena[entry]
	table  *hashtable.Table[entry]
	hasher hashtable.Hasher[string]
	shards []shard // a power of two
	// dues has the due of each shard's wheel, on few cache lines.
	dues  []atomicx.Uint64
	reads readCounts

	maxBytes int64
	// reserve is the part of maxBytes that eviction leaves for pending nodes and free
	// slots, so that a write seldom meets the arena's limit.
	reserve int64
	// grain is by how many bytes a shard may differ from its part of the totals.
	grain int64
	// smallBytes is the share of the small queues.
	smallBytes int64
	stampShift int

	_      atomicx.Pad
	totals struct {
		// The sums of the shards' parts.
		entries, bytes, small, unread, written atomicx.Uint64
		charged                                atomicx.Uint64 // bytes outside the nodes
		turns                                  atomicx.Uint64 // calls of longerShard
		swept                                  atomicx.Uint64 // entries removed by deleteExpired
	}
	_       atomicx.Pad
	limit   limitState
	_       atomicx.Pad
	fills   budget
	_       atomicx.Pad
	sets    budget
	_       atomicx.Pad
	notices notices
	_       atomicx.Pad
	// holds counts the reasons to keep the arena open; see close.go.
	holds atomicx.Uint64
	_     atomicx.Pad
}

const (
	reserveShare = 10
	maxShards    = 64
	// minShardBytes keeps the queues of a shard long enough to mean something.
	minShardBytes = 1 << 20
	// indexBytes is set aside for each entry even if the table takes less, so that the
	// table finds room to double in a cache that is full.
	indexBytes = 32
)

func newStore(d *reclaim.Domain, maxBytes int64) *store {
	s := &store{domain: d, maxBytes: maxBytes, reserve: maxBytes / reserveShare, hasher: hashtable.NewHasher[string]()}
	s.nodes = reclaim.NewFlexArena[entry](d, reclaim.WithOffHeap(), reclaim.WithMaxBytes(maxBytes),
		reclaim.WithGracefulClose(), reclaim.WithPatience(0))
	s.holds.Store(1)
	s.table = hashtable.New(hashtable.Config[entry]{
		Guard: s.nodes.Guard, Charge: s.charge, OffHeap: s.nodes.OffHeap(), Closed: useAfterClose,
		Hash:    func(n node) uint64 { return s.hash(s.keyOf(n)) },
		SameKey: func(a, b node) bool { return bytes.Equal(s.keyOf(a), s.keyOf(b)) },
	})
	processors := int64(runtime.GOMAXPROCS(0))
	if sim.Enabled {
		processors = 1 // a run must repeat exactly, on any machine
	}
	s.shards = make([]shard, powerOfTwo(min(4*processors, maxShards, maxBytes/minShardBytes)))
	s.dues = make([]atomicx.Uint64, len(s.shards))
	for i := range s.shards {
		s.shards[i].init(&s.dues[i])
	}
	s.smallBytes, s.stampShift = (maxBytes-s.reserve)/smallShare, stampShiftFor(maxBytes)
	s.grain = maxBytes / 512 / int64(len(s.shards))
	s.reads = make(readCounts, powerOfTwo(min(128*processors, maxBytes>>12)))
	fixed := unsafe.Sizeof(*s) + uintptr(len(s.shards))*unsafe.Sizeof(shard{}) + uintptr(len(s.reads))*unsafe.Sizeof(s.reads[0])
	_ = s.charge(int64(fixed)) // a small part of any limit
	return s
}

// powerOfTwo rounds n down to one, and 0 up.
func powerOfTwo(n int64) int { return 1 << bits.Len64(uint64(n)/2) }

func (s *store) hash(key []byte) uint64 {
	if sim.Enabled {
		return s.hasher.Hash(string(key)) // the explorer's hasher keeps its keys
	}
	// The compiler cannot see that the runtime's hash only reads, and so would copy the key of each
	// caller that passes []byte(s). No stack can move between these two lines.
	address := uintptr(unsafe.Pointer(unsafe.SliceData(key)))
	return s.hasher.Hash(unsafe.String(*(**byte)(unsafe.Pointer(&address)), len(key)))
}

func (s *store) keyOf(n node) []byte { return s.contentsOf(n.Get()).key() }

// find reports whether key has an entry, expired or not. If so, g holds it.
func (s *store) find(h *reclaim.Handle, g guard, hash uint64, key []byte) (hashtable.Place[entry], bool) {
	return s.table.Find(h, g, hash, func(n node) bool { return s.contentsOf(n.Get()).hasKey(key) })
}

// prefetchEntry asks for the fixed part and the key of the entry that hash most likely has.
func (s *store) prefetchEntry(hash uint64) {
	if _, n, _ := s.table.Glance(hash); !n.IsNil() {
		hashtable.PrefetchNode(n, 0)
		hashtable.PrefetchNode(n, bytesAt+expires)
	}
}

// excess returns by how many bytes the entries are over their share of the limit.
func (s *store) excess() int64 {
	t := &s.totals
	return int64(t.bytes.Load()+max(t.charged.Load(), indexBytes*t.entries.Load())) + s.displaced() + s.reserve - s.maxBytes
}

// retire retires both nodes, even if a finalizer panics.
func (s *store) retire(h *reclaim.Handle, dead [2]node) {
	if !dead[1].IsNil() {
		defer s.nodes.Retire(h, dead[1])
	}
	if !dead[0].IsNil() {
		s.nodes.Retire(h, dead[0])
	}
}

// retireUnder retires a node while g is open. If that is g's own, as it nearly always is,
// finalizers wait for g's release. One that writes to the cache then does not find our guard in
// its way.
func (s *store) retireUnder(h *reclaim.Handle, g guard, n node) {
	if g.Ptr().WithMark(0) == n {
		g.RetireDeferred()
	} else {
		s.nodes.Retire(h, n)
	}
}

// checkHandle refuses a bad handle and a closed cache.
func (s *store) checkHandle(h *reclaim.Handle) { s.nodes.Retire(h, node{}) }

// clear is for a caller that has a hold.
func (s *store) clear(h *reclaim.Handle) {
	s.checkHandle(h)
	for i := range s.shards {
		s.shards[i].loads.outdateAll()
	}
	s.discard(h, s.table.Clear())
}

// discard takes the entries that the table has given up out of the order. The caller has
// a hold.
func (s *store) discard(h *reclaim.Handle, all *hashtable.Detached[entry]) {
	resume.RunToEnd(s.domain, h, func(h *reclaim.Handle, _ bool) {
		for n := all.Next(h); !n.IsNil(); n = all.Next(h) {
			s.retire(h, s.reorder(s.hash(s.keyOf(n)), n, node{}, 0))
		}
	})
}
