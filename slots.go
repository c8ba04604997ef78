package reclaim

// A member's slots are two at home, which serve whichever guard or pair opens when
// no other is open, and as many more as it has ever needed, on a free list.

func (a *arena) homeIsFree(h *Handle) bool {
	return a.admits(h) && h.member().guards == 0 && h.member().home[0].arena == a
}

// While no hook is due, a single guard opens and closes without a call. That is more
// code than the inliner allows one function, so its parts are passed to these two. A
// call to a parameter is charged little, and is then inlined too.

func openGuard(a *arena, h *Handle, isQuick func(*arena, *Handle) bool, quickly func(*Handle) *slot, slowly func(*arena, *Handle) *slot) *slot {
	if isQuick(a, h) {
		return quickly(h)
	}
	return slowly(a, h)
}

func releaseGuard(s *slot, quickly func(*slot) bool, slowly func(*slot)) {
	if !quickly(s) {
		slowly(s)
	}
}

func (a *arena) opensQuickly(h *Handle) bool {
	return h != nil && h.member().guards|h.member().hooksDue == 0 && h.member().home[0].arena == a &&
		h.member().state.Own() == a.key.Load()
}

func (h *Handle) openHome() *slot {
	m := h.member()
	m.home[0].shield.StoreRelease(m.firstShield.Load())
	m.guards = 1
	return &m.home[0]
}

func (s *slot) releaseQuickly() bool {
	m := s.member
	if m.guards|m.hooksDue != 1 || s != &m.home[0] || s.shield.Own() == unused {
		return false
	}
	s.vacate()
	m.guards = 0
	return true
}

// guard opens a guard on a's nodes.
func (a *arena) guard(h *Handle) *slot {
	if !a.homeIsFree(h) {
		return a.guardSlowly(h)
	}
	s := h.openHome()
	if m := h.member(); !m.opensOnLease() {
		m.firstGuard()
	}
	return s
}

// guardPair is guard twice over, in one call.
func (a *arena) guardPair(h *Handle) (*slot, *slot) {
	if !a.homeIsFree(h) {
		return a.guardSlowly(h), a.guardSlowly(h)
	}
	m := h.member()
	shield := m.firstShield.Load()
	m.home[0].shield.StoreRelease(shield)
	m.home[1].shield.StoreRelease(shield)
	if m.guards = 2; m.hooksDue != 0 && !m.opensOnLease() {
		m.firstGuard()
	}
	return &m.home[0], &m.home[1]
}

func (a *arena) guardSlowly(h *Handle) *slot {
	if !a.admits(h) {
		a.refuse(h, false)
	}
	m := h.member()
	var s *slot
	switch {
	case m.guards == 0:
		if m.slotCount == 0 {
			m.adopt(&m.home[0])
			m.adopt(&m.home[1])
		}
		s = &m.home[0]
		m.home[1].serve(a)
	case m.home[1].arena == a && m.home[1].shield.Own() == unused:
		s = &m.home[1]
	case m.freeSlots == nil:
		s = new(slot)
		m.adopt(s)
	default:
		s, m.freeSlots = m.freeSlots, m.freeSlots.nextFree
	}
	s.serve(a)
	s.shield.StoreRelease(m.firstShield.Load())
	if m.guards++; m.guards == 1 && !m.opensOnLease() {
		m.firstGuard()
	}
	return s
}

func (s *slot) serve(a *arena) {
	if s.arena != a {
		s.arena = a
		s.arenaID.StoreRelease(a.id)
	}
}

func (s *slot) vacate() {
	s.target.StoreLight(0)
	s.shield.StoreRelease(unused)
}

func (s *slot) close() {
	m := s.member
	s.drop(m, (*slot).lowerShield)
	s.shield.StoreRelease(unused)
	if s != &m.home[0] && s != &m.home[1] {
		s.nextFree, m.freeSlots = m.freeSlots, s
	}
}

func (s *slot) closeWith(t *slot) {
	if s == t || t.member != s.member || t.shield.Own() == unused {
		panic("reclaim: ReleaseWith needs two open guards of one handle; a guard was released twice, or is another handle's")
	}
	s.close()
	t.close()
}

func (s *slot) release() {
	m := s.member
	if s == &m.home[0] && s.shield.Own()&m.toLower == 0 {
		s.vacate()
	} else {
		s.close()
	}
	if m.guards--; m.guards == 0 && m.hooksDue != 0 && !m.closesOnLease() {
		m.lastGuard()
	}
	m.finish()
}

// releaseWith is release twice over, with finalizers only after both.
func (s *slot) releaseWith(t *slot) {
	m := s.member
	if first, second := &m.home[0], &m.home[1]; (s == first && t == second || s == second && t == first) &&
		(first.shield.Own()|second.shield.Own())&m.toLower == 0 {
		first.vacate()
		second.vacate()
	} else {
		s.closeWith(t)
	}
	if m.guards -= 2; m.guards == 0 && m.hooksDue != 0 && !m.closesOnLease() {
		m.lastGuard()
	}
	m.finish()
}

// setUpSlots derives from the plan what the member's guards have to do.
func (m *Member) setUpSlots() {
	m.gate, m.firstShield, m.toLower = &gates.shut, &gates.open, ^uint64(0)
	switch {
	case m.protection == ByEra:
		if m.gate = &m.clock.word; m.light {
			m.firstShield, m.toLower = m.gate, unused
		}
	case m.protection == ByRegion || m.protection == ByAddress && m.light:
		m.gate = &gates.open
	}
}

// adopt makes a new slot the member's, and shows it to scans.
func (m *Member) adopt(s *slot) {
	s.shield.Init(unused)
	s.member, s.gate, s.older = m, m.gate, m.slots.Load()
	m.slots.Store(s)
	m.domain.slots.Add(1)
	if m.slotCount++; m.slotCount > maxKeptSlots {
		m.tidy = true
	}
}
