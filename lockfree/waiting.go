package lockfree

import (
	"time"

	"github.com/reclaim/reclaim/internal/atomicx"
	"github.com/reclaim/reclaim/internal/base/patience"
)

// readersPatience is how long a replacement or a removal at a limit waits for readers to let
// go of the nodes that earlier ones retired.
const readersPatience = 200 * time.Millisecond

// progress tells the writers that wait at a map's limit that another has got its memory. They
// have then lost a race for it, and no reader is to blame. A map without [WithMaxBytes] has nil.
type progress struct {
	// word only grows. A waiter makes it odd, and the next write makes it even. So while nobody
	// waits, writers only read it.
	word atomicx.Uint64
}

// note follows a write that has taken effect.
func (p *progress) note() {
	if p == nil {
		return
	}
	if word := p.word.Load(); word&1 != 0 {
		p.word.CompareAndSwap(word, word+1)
	}
}

// watch returns a number that is not 0, and that is the same next time unless a write is noted.
func (p *progress) watch() uint64 {
	word := p.word.Load()
	if word&1 == 0 {
		p.word.CompareAndSwap(word, word+1)
	}
	return word | 1
}

// A waiter is one write's wait at a limit.
type waiter struct {
	timer patience.Timer
	seen  uint64
}

// wait lets others run, and reports true, unless no write has got through for readersPatience.
func (w *waiter) wait(p *progress) bool {
	if p != nil {
		if now := p.watch(); now != w.seen {
			*w = waiter{seen: now}
		}
	}
	return w.timer.Wait(readersPatience)
}
