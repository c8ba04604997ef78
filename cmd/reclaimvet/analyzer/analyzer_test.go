package analyzer_test

import (
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/reclaim/reclaim/cmd/reclaimvet/analyzer"
)

// Each category has a package of its name, in which a function without a "want"
// comment is right. One run covers them all, since loading takes most of the time.
func TestReportsEachMistakeAndNothingElse(t *testing.T) {
	categories := []string{"leak", "ended", "stale", "escape", "unguarded", "ownlink", "retired", "shared", "copied"}
	for _, result := range analysistest.Run(t, analysistest.TestData(), analyzer.Analyzer, categories...) {
		for _, finding := range result.Diagnostics {
			if want := result.Pass.Pkg.Name(); finding.Category != want {
				t.Errorf("%q has category %q, want %q", finding.Message, finding.Category, want)
			}
		}
	}
}

func TestOnlyACommentWithAReasonSilences(t *testing.T) {
	analysistest.Run(t, analysistest.TestData(), analyzer.Analyzer, "silenced")
}

func TestFollowsTheLibraryThroughOtherPackages(t *testing.T) {
	analysistest.Run(t, analysistest.TestData(), analyzer.Analyzer, "stack", "indirect")
}
