package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"sync"
)

const clients = 8

// byteAt is the file's content, so that a client can check any part of it.
func byteAt(offset int64) byte { return byte(uint64(offset) * 0x9E3779B97F4A7C15 >> 56) }

func writeContent(file *os.File, size int64) error {
	w := bufio.NewWriter(file)
	for offset := range size {
		_ = w.WriteByte(byteAt(offset)) // Flush has the error
	}
	return w.Flush()
}

// load has each client fetch so many parts. Most lie in the first sixteenth of the file,
// which fits in the cache, and the rest scan all of it.
func load(url string, size int64, requests int) error {
	transport := &http.Transport{MaxIdleConnsPerHost: clients}
	defer transport.CloseIdleConnections()
	errs := make([]error, clients)
	var group sync.WaitGroup
	for i := range clients {
		group.Go(func() {
			for n := 0; n < requests && errs[i] == nil; n++ {
				offset := rand.Int64N(size / 16)
				if n%4 == 0 {
					offset = rand.Int64N(size)
				}
				errs[i] = check(&http.Client{Transport: transport}, url, offset, min(rand.Int64N(4*blockSize), size-offset))
			}
		})
	}
	group.Wait()
	return errors.Join(errs...)
}

// check fetches a part of the file, and compares every byte.
func check(client *http.Client, url string, offset, length int64) error {
	response, err := client.Get(fmt.Sprintf("%s?offset=%d&length=%d", url, offset, length))
	if err != nil {
		return err
	}
	body, err := io.ReadAll(response.Body)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK || int64(len(body)) != length {
		return fmt.Errorf("got %s with %d bytes, want %d bytes", response.Status, len(body), length)
	}
	for i, b := range body {
		if b != byteAt(offset+int64(i)) {
			return fmt.Errorf("byte %d of the file is wrong", offset+int64(i))
		}
	}
	return nil
}
