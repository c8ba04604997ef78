//go:build !reclaimcheck && !reclaimsim

package reclaim

import (
	"unsafe"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/member"
)

// These stand in for check_on.go, and take no space and no time.

const checked = false

type (
	memberRef    = Member
	memberChecks struct{}
	use          struct{}
	call         = *Handle
)

func (h *Handle) member() *Member       { return (*Member)(unsafe.Pointer(h)) }
func (h *Handle) core() *member.Member  { return (*member.Member)(unsafe.Pointer(h)) }
func handleOf(m *member.Member) *Handle { return (*Handle)(unsafe.Pointer(m)) }
func (h *Handle) enter() *Handle        { return h }
func (h *Handle) leave()                {}

func (h *Handle) newUse(string) use                    { return use{} }
func (use) check()                                     {}
func (use) end() bool                                  { return true }
func (use) enter(*member.Record, *atomicx.Uint64) call { return nil }

func (m *Member) withChecks(h member.Hooks) member.Hooks {
	h.Describe = func() string { return "" }
	return h
}

func (d *Domain) describeHeld() string { return "" }
func (d *Domain) describeLive() string { return "" }
