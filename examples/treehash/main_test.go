package main

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/stampit"
	"github.com/reclaim/reclaim/tests/testkit/schemes"
)

func TestEachFileIsHashedOnEveryScheme(t *testing.T) {
	root, want := t.TempDir(), sums{}
	for i := range 300 { // enough in one directory for a deque to grow
		path, content := filepath.Join(fmt.Sprint(i%2), fmt.Sprint(i%3/2), fmt.Sprint(i)), fmt.Append(nil, "file ", i)
		require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(root, path)), 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(root, path), content, 0o600))
		want[path] = sha256.Sum256(content)
	}
	got, err := hashInOrder(root)
	require.NoError(t, err)
	require.Equal(t, want, got)
	for _, s := range schemes.All {
		d := reclaim.NewDomain(s.Eager)
		got, err := hashInParallel(d, root, 5)
		require.NoError(t, err)
		require.Equal(t, want, got, s.Name)
		require.NoError(t, d.Close())
	}
}

func TestMissingDirectoryIsAnError(t *testing.T) {
	_, err := hashInParallel(reclaim.NewDomain(stampit.New()), filepath.Join(t.TempDir(), "missing"), 2)
	require.ErrorIs(t, err, fs.ErrNotExist)
}
