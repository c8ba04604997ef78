package main

import (
	"fmt"
	"os"
	"strings"
)

// recordsFile says why some mutants are harmless.
const recordsFile = "internal/tools/mutate/harmless.txt"

// readRecords returns the names in a file of records. A record is one or more names, each
// on its line, and then their reason, indented by a tab. A line that starts with # is a comment.
func readRecords(file string) (map[string]bool, error) {
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	names, unexplained := map[string]bool{}, ""
	for line := range strings.SplitSeq(string(text)+"\n", "\n") {
		switch {
		case strings.TrimSpace(line) == "" && unexplained != "":
			return nil, fmt.Errorf("%s has no reason for: %s", file, unexplained)
		case line == "" || line[0] == '#':
		case line[0] == '\t':
			unexplained = ""
		case names[line]:
			return nil, fmt.Errorf("%s has two records of: %s", file, line)
		default:
			names[line], unexplained = true, line
		}
	}
	return names, nil
}
