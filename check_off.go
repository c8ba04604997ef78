//go:build !reclaimcheck && !reclaimsim

package reclaim

import (
	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/core/guard"
)

// These stand in for check_on.go, and take no space and no time.

const checked = false

type (
	memberRef    = Member
	memberChecks struct{}
	use          struct{}
)

func allocateMember() *Member {
	h := new(Handle)
	h.ref.handle = h
	return &h.ref
}

func (h *Handle) member() *Member { return &h.ref }
func (m *Member) lend() *Handle   { return m.handle }
func (m *Member) notePin()        {}
func (h *Handle) expire()         {}
func (h *Handle) enter() *Handle  { return h }
func (h *Handle) leave()          {}

func (h *Handle) newUse(string) use                      { return use{} }
func (use) check()                                       {}
func (use) end() bool                                    { return true }
func (use) enter(*guard.Record, *atomicx.Uint64) *Handle { return nil }

func (memberChecks) describe(bool) string { return "" }
func (d *Domain) describeHeld() string    { return "" }
func (d *Domain) describeLive() string    { return "" }
