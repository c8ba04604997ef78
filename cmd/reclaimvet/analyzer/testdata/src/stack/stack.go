// Package stack is a user's structure, which the cases of the other packages share.
package stack

import (
	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/rcu"
)

type Node struct {
	Value int
	Array [8]byte
	Next  reclaim.ConcurrentPtr[Node]
}

type (
	Handle = reclaim.Handle
	Guard  = reclaim.GuardPtr[Node]
	Ptr    = reclaim.MarkedPtr[Node]
)

var (
	Domain  *reclaim.Domain
	Nodes   *reclaim.Arena[Node]
	Flex    *reclaim.FlexArena[Node]
	Arrays  *reclaim.ArrayArena[Node, int]
	Top     reclaim.ConcurrentPtr[Node]
	Map     *lockfree.Map[int, Node]
	Ordered *lockfree.OrderedMap[int, Node]
	Group   *rcu.Group
	Cache   *bytecache.Cache
)

func Push(h *Handle) { Top.Store(Nodes.New(h)) } // want Push:`borrows \[0\]`

func Finish(h *Handle) { h.Release() }

type Of[T any] struct{ nodes *reclaim.Arena[T] }

func (s *Of[T]) Push(h *Handle) { s.nodes.New(h) } // want Push:`borrows \[1\]`

func Open() *reclaim.Domain { return Domain }
