//go:build !race && !reclaimsim

package contract

import (
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/hazard"
	"github.com/reclaim/reclaim/tests/testkit/sandbox"
)

// A filter cannot be taken off again, so the test runs in a process of its own.
func TestLateRefusalOfMembarrierShowsAndSparesLaterDomains(t *testing.T) {
	const child = "RECLAIM_TEST_CHILD"
	scheme := hazard.New(hazard.WithScanThreshold(1))
	early := newFixture(t, scheme)
	if early.fence != "membarrier" {
		t.Skip("the system refuses membarrier already")
	}
	if os.Getenv(child) == "" {
		cmd := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$", "-test.v")
		cmd.Env = append(os.Environ(), child+"=1")
		output, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s", output)
		require.Contains(t, string(output), "--- PASS")
		return
	}
	assert.Equal(t, "atomic", newFixture(t, scheme, reclaim.WithPortableFences()).fence)
	require.NoError(t, sandbox.RefuseMembarrier())

	portable := newFixture(t, scheme, reclaim.WithPortableFences())
	portable.stalledReader().leave()
	portable.drain()
	require.NoError(t, portable.Close())
	assert.Equal(t, "membarrier", early.Stats().Fence, "a portable domain has made the call")

	r := early.stalledReader()
	assert.Equal(t, "stop-the-world", early.Stats().Fence)
	assert.Equal(t, counts{pending: 1}, early.counts())
	r.leave()
	early.drain()
	early.assertAllFreed(1)
	assert.Equal(t, "atomic", newFixture(t, scheme).fence)
}
