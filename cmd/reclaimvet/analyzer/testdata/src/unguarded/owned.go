package unguarded

import . "stack"

func onlyWriter() int { return Top.Load().GetOwned().Value }

func closeAll(h *Handle) {
	for p := Top.Load(); !p.IsNil(); {
		next := p.GetOwned().Next.Load()
		Nodes.Retire(h, p)
		p = next
	}
}

func ownsOnlyTheFirst() int {
	return Top.Load().GetOwned().Next.Load().Get().Value // want `came from Load.*GetOwned`
}
