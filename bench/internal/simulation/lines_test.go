package simulation

import "testing"

func TestLinesCountsATransferWhenALineChangesHands(t *testing.T) {
	const read, write = false, true
	var lines Lines
	for _, access := range []struct {
		what     string
		thread   int
		address  uintptr
		write    bool
		transfer bool
	}{
		{"the first write", 1, 0, write, false},
		{"a read of one's own line", 1, 8, read, false},
		{"a second write", 1, 0, write, false},
		{"a read of another word of the written line", 500, LineBytes - 8, read, true},
		{"the same read again", 500, LineBytes - 8, read, false},
		{"a read by the writer, which still has a copy", 1, 0, read, false},
		{"a write that takes the reader's copy", 1, 0, write, true},
		{"the reader's next read", 500, 0, read, true},
		{"a write by a thread with no copy", 2, 0, write, true},
		{"its next write", 2, 0, write, false},
		{"a read of a line that nobody wrote", 1, LineBytes, read, false},
		{"another thread's read of it", 2, LineBytes, read, false},
		{"the first write to it", 2, LineBytes, write, true},
	} {
		if got := lines.Touch(access.thread, access.address, access.write); got != access.transfer {
			t.Errorf("%s: transfer is %v", access.what, got)
		}
	}
}
