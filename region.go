package reclaim

// RegionGuard is an open region of a handle, from [Handle.Enter].
type RegionGuard struct {
	use    regionUse
	handle *Handle
}

// Enter opens a region. Under a region-based scheme the guards inside share one
// entry and exit, which makes a run of operations cheaper; in return, nothing
// retired meanwhile may be freed before the region ends. A region protects no
// node. Regions nest, and a guard may outlive the region it began in.
func (h *Handle) Enter() RegionGuard {
	if checked {
		defer h.enter().leave()
	}
	m := h.held()
	m.regions++
	m.suspendLease()
	if m.noteHooksDue(); m.regions == 1 && m.guards == 0 {
		m.pin()
	}
	return RegionGuard{newRegionUse(), h}
}

// Leave closes the region, once. It may free nodes, and so run finalizers.
func (r RegionGuard) Leave() {
	if checked {
		defer r.handle.enter().leave()
	}
	m := r.handle.held()
	if m.regions == 0 || r.use.left() {
		panic("reclaim: region left twice")
	}
	m.regions--
	m.suspendLease()
	if m.noteHooksDue(); m.regions == 0 && m.guards == 0 {
		fire(m.hooks.Unpin)
		m.finish()
	}
}

// Quiesce tells the scheme that the handle holds no node. A handle that stays
// held and unused should call it now and then under package qsbr; the other
// schemes have no need. It does nothing while a guard or region is open.
func (h *Handle) Quiesce() {
	if checked {
		defer h.enter().leave()
	}
	h.held().quiesce()
}

// fire calls a hook if there is one. Going through it also keeps the callers
// below within the inliner's budget.
func fire(hook func()) {
	if hook != nil {
		hook()
	}
}

func (m *Member) quiesce() {
	if m.hooks.Quiesce != nil && !m.Pinned() {
		m.hooks.Quiesce()
	}
}

func (m *Member) noteHooksDue() {
	h := &m.hooks
	m.hooksDue = 0
	if h.FirstGuard != nil || h.LastGuard != nil || h.Protect != nil || m.regions == 0 && (checked || h.Pin != nil || h.Unpin != nil || h.Release != nil) {
		m.hooksDue = -1
	}
}

func (m *Member) pin() {
	if checked {
		m.notePin()
	}
	fire(m.hooks.Pin)
}

func (m *Member) firstGuard() {
	if m.lease.Guards != 0 { // its check has failed
		m.word.StoreRelease(m.lease.Outside)
		m.suspendLease()
	}
	if m.regions == 0 {
		m.pin()
	}
	fire(m.hooks.FirstGuard)
}

func (m *Member) lastGuard() {
	fire(m.hooks.LastGuard)
	if m.regions == 0 {
		fire(m.hooks.Unpin)
	}
}
