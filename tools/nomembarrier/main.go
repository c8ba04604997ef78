// Command nomembarrier runs a program to which the kernel refuses membarrier(2),
// as some sandboxes do. It tests the library's fallback:
//
//	go build -o /tmp/nomembarrier ./tools/nomembarrier
//	go test -exec /tmp/nomembarrier ./...
//
// It works on linux/amd64, the only platform where the library makes the call.
package main

import (
	"fmt"
	"os"
)

func main() {
	if len(os.Args) < 2 {
		fmt.Fprintln(os.Stderr, "usage: nomembarrier program [argument ...]")
		os.Exit(2)
	}
	fmt.Fprintln(os.Stderr, "nomembarrier:", execRefused(os.Args[1:]))
	os.Exit(1)
}
