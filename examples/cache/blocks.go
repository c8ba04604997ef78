package main

import (
	"context"
	"encoding/binary"
	"io"
	"log"
	"net/http"
	"strconv"
	"time"

	"github.com/reclaim/reclaim/bytecache"
)

const (
	blockSize = 64 << 10
	// A client that reads nothing holds one block, and no longer than this.
	writeTimeout = 30 * time.Second
)

// A blockServer serves parts of a file that does not change, through a cache of its blocks.
type blockServer struct {
	file  io.ReaderAt
	size  int64
	cache *bytecache.Cache
}

// ServeHTTP answers ?offset=N&length=M with those bytes of the file.
func (s *blockServer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	offset, badOffset := strconv.ParseInt(r.FormValue("offset"), 10, 64)
	length, badLength := strconv.ParseInt(r.FormValue("length"), 10, 64)
	if badOffset != nil || badLength != nil || offset < 0 || length < 0 || length > s.size-offset {
		http.Error(w, "want an offset and a length within the file", http.StatusBadRequest)
		return
	}
	w.Header().Set("Content-Type", "application/octet-stream")
	w.Header().Set("Content-Length", strconv.FormatInt(length, 10))
	for end := offset + length; offset < end; {
		from := offset % blockSize
		to := min(blockSize, from+end-offset)
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout)) // not every writer has one
		if err := s.writeBlock(r.Context(), w, offset/blockSize, from, to); err != nil {
			log.Printf("block %d: %v", offset/blockSize, err)
			panic(http.ErrAbortHandler) // the status may have gone out already
		}
		offset += to - from
	}
}

// writeBlock writes part of a block straight from the cache's memory. However slow the client
// is, the loan blocks no other request, and the block may be evicted meanwhile. Of the requests
// that miss one block together, one reads the file.
func (s *blockServer) writeBlock(ctx context.Context, w io.Writer, block, from, to int64) error {
	var key [8]byte
	binary.BigEndian.PutUint64(key[:], uint64(block))
	start := block * blockSize
	loan, err := s.cache.BorrowOrFill(ctx, key[:], int(min(blockSize, s.size-start)), func(value []byte) error {
		if n, err := s.file.ReadAt(value, start); n < len(value) {
			return err
		}
		return nil
	})
	if err != nil {
		return err
	}
	defer loan.Release()
	_, err = w.Write(loan.Bytes()[from:to])
	return err
}
