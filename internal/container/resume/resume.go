// Package resume finishes a container's work that a user's function has cut short.
package resume

import "github.com/reclaim/reclaim"

// RunToEnd calls work, which must be able to carry on where it was cut short. If a user's
// function panics or calls Goexit in it, it is called again, with a handle that runs no
// finalizer. Then it must call no user's function itself.
func RunToEnd(d *reclaim.Domain, h *reclaim.Handle, work func(h *reclaim.Handle, again bool)) {
	done := false
	defer func() {
		if !done {
			quiet := d.Handle()
			defer quiet.Release()
			quiet.SkipFinalizers()
			work(quiet, true)
		}
	}()
	work(h, false)
	done = true
}
