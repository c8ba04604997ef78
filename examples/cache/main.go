// Cache is an HTTP server that serves a large file through a cache of its blocks. A block is
// read from the file into the cache's memory, and goes from there to the response, with no
// copy of its own in between and no lock held. The part to copy is blocks.go.
//
//	go run github.com/reclaim/reclaim/examples/cache
//
// It listens on the loopback interface, serves a temporary file of eight times the cache's
// size to its own clients, which check every byte, prints the cache's figures, and shuts down.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
)

func main() {
	const fileSize, requests = 128<<20 + 1000, 500
	stats, err := run(fileSize, requests)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d clients got %d right answers each, from a file of %d MiB\n%+v\n", clients, requests, fileSize>>20, stats)
}

func run(fileSize int64, requests int) (stats bytecache.Stats, err error) {
	file, err := os.CreateTemp("", "blocks")
	if err != nil {
		return stats, err
	}
	defer func() { err = errors.Join(err, file.Close(), os.Remove(file.Name())) }()
	if err := writeContent(file, fileSize); err != nil {
		return stats, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return stats, err
	}

	// Under hazard pointers a slow client holds back its own block, and nothing else.
	domain := reclaim.NewDomain(hazard.New())
	cache := bytecache.New(domain, fileSize/8)
	server := &http.Server{Handler: &blockServer{file, fileSize, cache}, ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }() // the clients notice a failure

	err = load("http://"+listener.Addr().String(), fileSize, requests)
	if failure := server.Shutdown(context.Background()); failure != nil {
		return stats, errors.Join(err, failure)
	}
	stats = cache.Stats()
	cache.Close()
	return stats, errors.Join(err, domain.Leaks(), domain.Close())
}
