package simulation

// A Way is how a thread protects its reads.
type Way string

// The ways. A lock needs no scheme.
const (
	InRegions  Way = "regions"
	PlainCalls Way = "plain"
	BySnapshot Way = "snapshot"
	UnderLock  Way = "rwmutex"
)

// A Load is the work of one count of cache-line transfers. Each call reads a node that all threads share.
type Load struct {
	Way Way
	// Retires makes each call also replace a node that no other thread reads.
	Retires bool
}

// SchemeLoads lists the loads that run on each scheme.
var SchemeLoads = []Load{
	{InRegions, false}, {PlainCalls, false}, {BySnapshot, false},
	{InRegions, true}, {PlainCalls, true}, {BySnapshot, true},
}

// Traffic is the outcome of one count of cache-line transfers.
type Traffic struct {
	Load
	Scheme           string // empty under a lock
	Threads          int
	Calls, Transfers int
	Freed            int64
}
