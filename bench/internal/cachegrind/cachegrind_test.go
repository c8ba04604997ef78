package cachegrind

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTotalOfInstructionsIsRead(t *testing.T) {
	for profile, want := range map[string]int64{
		"cmd: ./counted summary: 7\nevents: Ir\nfl=???\nfn=???\n0 41\nsummary: 5000000041\n": 5_000_000_041,

		"events: Bc Ir Bi \nsummary: 1 2 3": 2,
	} {
		got, err := parse(profile)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestProfileWithoutATotalIsRefused(t *testing.T) {
	for profile, want := range map[string]string{
		"":                             "no event Ir",
		"events: Dr\nsummary: 5\n":     "no event Ir",
		"events: Ir\nfn=???\n0 41\n":   "the totals []",
		"events: Dr Ir\nsummary: 5\n":  `the totals ["5"]`,
		"events: Ir\nsummary: 1,024\n": `"1,024" is not a count`,
		"events: Ir\nsummary: 0\n":     `"0" is not a count`,
	} {
		_, err := parse(profile)
		assert.ErrorContains(t, err, want)
	}
}

func TestMissingValgrindIsNamed(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	_, err := Find()
	assert.ErrorIs(t, err, ErrMissing)
}
