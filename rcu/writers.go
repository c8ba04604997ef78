package rcu

import "github.com/reclaim/reclaim"

// writers keeps the arena of a cell or a group open until the last call that writes has ended.
// A guard would do that too, but would hold back the older values that the write could free.
type writers struct{ word reclaim.Word }

// The word counts the writers above a flag.
const closed, oneWriter = 1, 2

// enter counts the caller in, and reports whether that came before close. leave must follow
// either way.
func (w *writers) enter() bool { return w.word.Add(oneWriter)&closed == 0 }

func (w *writers) leave(arena interface{ Close() }) {
	if w.word.Add(^uint64(oneWriter-1)) == closed {
		arena.Close()
	}
}

// close is called once, by a writer.
func (w *writers) close() { w.word.Add(closed) }
