// Treehash hashes the files of a directory tree on a work-stealing scheduler, and checks the result
// against that of a plain walk. The workers share their tasks through a lockfree.Deque each, and
// report through one lockfree.SegQueue. The scheduler is in scheduler.go.
//
//	go run github.com/reclaim/reclaim/examples/treehash [directory]
//
// Only regular files count, and symbolic links inside the tree are not followed.
package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/lockfree"
	"github.com/reclaim/reclaim/stampit"
)

func main() {
	log.SetFlags(0)
	root := "."
	if len(os.Args) > 2 {
		log.Fatal("usage: treehash [directory]")
	} else if len(os.Args) == 2 {
		root = os.Args[1]
	}
	got, err := hashInParallel(reclaim.NewDomain(stampit.New()), root, runtime.GOMAXPROCS(0))
	if err != nil {
		log.Fatal(err)
	}
	want, err := hashInOrder(root)
	if err != nil {
		log.Fatal(err)
	}
	if !maps.Equal(got, want) {
		log.Fatal("a plain walk has another result; has the tree changed meanwhile?")
	}
	fmt.Printf("%x  %d files, the same as by a plain walk\n", got.total(), len(got))
}

// sums has the hash of each file, by its path from the root.
type sums map[string][sha256.Size]byte

func (s sums) total() []byte {
	h := sha256.New()
	for _, path := range slices.Sorted(maps.Keys(s)) {
		h.Write(fmt.Appendf(nil, "%x %q\n", s[path], filepath.ToSlash(path)))
	}
	return h.Sum(nil)
}

type task struct {
	path string
	mode fs.FileMode
}

type result struct {
	path string
	sum  [sha256.Size]byte
	err  error
}

func hashInParallel(d *reclaim.Domain, root string, workers int) (sums, error) {
	results := lockfree.NewSegQueue[result](d)
	defer results.Close()
	finished := make(chan struct{})
	defer func() { <-finished }()
	go func() {
		defer close(finished)
		defer results.CloseSend()
		runTasks(d, workers, task{".", fs.ModeDir}, func(t task, spawn func(task)) {
			if t.mode.IsRegular() {
				sum, err := hashFile(filepath.Join(root, t.path))
				results.Enqueue(result{t.path, sum, err})
			} else if err := spawnEntries(root, t.path, spawn); err != nil {
				results.Enqueue(result{err: err})
			}
		})
	}()
	all, failures := sums{}, []error(nil)
	for {
		r, err := results.DequeueWait(context.Background())
		if errors.Is(err, lockfree.ErrSendClosed) {
			return all, errors.Join(failures...)
		}
		if r.err != nil {
			failures = append(failures, r.err)
		} else {
			all[r.path] = r.sum
		}
	}
}

func spawnEntries(root, directory string, spawn func(task)) error {
	entries, err := os.ReadDir(filepath.Join(root, directory))
	for _, e := range entries {
		if e.IsDir() || e.Type().IsRegular() {
			spawn(task{filepath.Join(directory, e.Name()), e.Type()})
		}
	}
	return err
}

func hashInOrder(root string) (sums, error) {
	all := sums{}
	root, err := filepath.EvalSymlinks(root)
	if err != nil {
		return nil, err
	}
	return all, filepath.WalkDir(root, func(path string, e fs.DirEntry, err error) error {
		if err != nil || !e.Type().IsRegular() {
			return err
		}
		name, err := filepath.Rel(root, path)
		if err == nil {
			all[name], err = hashFile(path)
		}
		return err
	})
}

func hashFile(path string) (sum [sha256.Size]byte, err error) {
	file, err := os.Open(path)
	if err != nil {
		return sum, err
	}
	h := sha256.New()
	_, err = io.Copy(h, file)
	return [sha256.Size]byte(h.Sum(nil)), errors.Join(err, file.Close())
}
