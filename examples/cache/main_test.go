package main

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
)

func TestClientsGetTheFileWhileBlocksAreEvicted(t *testing.T) {
	stats, err := run(16<<20+1000, 30)
	require.NoError(t, err)
	assert.Positive(t, stats.Evictions)
	assert.LessOrEqual(t, stats.ReservedBytes, stats.MaxBytes)
}

func serverOf(t *testing.T, content string, size int64) *blockServer {
	cache := bytecache.New(reclaim.NewDomain(hazard.New()), 1<<20)
	t.Cleanup(cache.Close)
	return &blockServer{strings.NewReader(content), size, cache}
}

func TestOnlyPartsOfTheFileAreServed(t *testing.T) {
	s := serverOf(t, "0123456789", 10)
	get := func(query string) *httptest.ResponseRecorder {
		w := httptest.NewRecorder()
		s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/?"+query, nil))
		return w
	}
	assert.Equal(t, "789", get("offset=7&length=3").Body.String())
	for _, query := range []string{"", "offset=8&length=3", "offset=-1&length=1", "offset=1&length=9223372036854775807"} {
		assert.Equal(t, http.StatusBadRequest, get(query).Code, query)
	}
}

func TestBlockThatCannotBeReadIsNotCached(t *testing.T) {
	s := serverOf(t, "short", 10)
	assert.ErrorIs(t, s.writeBlock(t.Context(), io.Discard, 0, 0, 1), io.EOF)
	assert.Zero(t, s.cache.Len())
}
