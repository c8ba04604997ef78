package silenced

import . "stack"

func withReason() (sum int) {
	sum += Top.Load().Get().Value //reclaimvet:ignore nobody else has the stack
	sum += Top.Load().Get().Value // want `came from Load`

	//reclaimvet:ignore nobody else has the stack
	sum += Top.Load().Get().Value
	sum += Top.Load().Get().Value // want `came from Load`
	return sum
}

func withoutReason() int {
	return Top.Load().Get().Value /* want `came from Load` `silences nothing without a reason` */ //reclaimvet:ignore
}

func anotherWord() int {
	return Top.Load().Get().Value /* want `came from Load` */ //reclaimvet:ignored by nobody
}
