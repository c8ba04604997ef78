package flow

import (
	"go/token"

	"github.com/reclaim/reclaim/cmd/reclaimvet/internal/api"
)

// An id names an object of one state.
type id int32

// These ids mean the same in every state.
const (
	unknown id = iota
	yes
	no
	firstObject
)

func truth(b bool) id {
	if b {
		return yes
	}
	return no
}

// A class says what an object stands for, and what its target is.
type class uint8

const (
	otherClass    class = iota
	resourceClass       // the target is the handle that it was opened on
	viewClass           // a container bound to a handle, which is the target
	nodeClass           // all the MarkedPtrs to one node, whatever their marks
	callbackClass       // the running call of a View, Read or Fill callback
	pointerClass        // a pointer or slice into the target: a node, loan or callback
	carrierClass        // a struct, array or slice that contains such a pointer
	variableClass       // a local that has an address; the target is its content
)

// An object is what a path knows about a value. It is comparable, so that states
// are too. Of the three parts at its end, only the one for its class is set.
type object struct {
	class  class
	born   token.Pos // where the function made it, if it did
	target id

	resource resource
	node     node
	variable variable
}

// A resource is a handle, guard, region, loan or section.
type resource struct {
	kind       api.Kind
	owed       bool      // ending it is up to this function
	ended      token.Pos // where that happened
	holds      id        // a guard's node
	ownsHandle bool      // a guard from BorrowGuard, whose handle the function has discarded
	aliased    bool      // other code can reach this guard, and may move it in any call
	lent       goroutine // the one that has this handle now
}

// A goroutine is one that the function has started and not yet waited for.
type goroutine struct {
	started token.Pos
	waits   bool // it receives from a channel, and so may be waiting for its turn
}

// An origin says what makes it safe to look inside a node. A later one asks less.
type origin uint8

const (
	loaded   origin = iota // nothing does
	acquired               // a guard, while it holds the node
	claimed                // its author's word, by GetOwned, until the function retires it
	owned                  // the function made or unlinked it, and has yet to retire it
	trusted                // something out of the function's sight
)

type node struct {
	origin  origin
	isNil   id
	dropped token.Pos // where a guard last let go of it
	retired token.Pos
}

type variable struct {
	handedOver bool // other code may end any resource that is put here
	volatile   bool // other code may write it, so its content is not known
}
