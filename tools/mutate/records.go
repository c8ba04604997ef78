package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// recordsDir has the files that say why some mutants are harmless.
const recordsDir = "tools/mutate/harmless"

// readRecords returns the names in the files of a directory. A record is one or more names, each
// on its line as -list prints it but for the line number, and then their reason, indented by a
// tab. A line that starts with # is a comment. A dropped condition is still evaluated, and only
// its outcome is ignored.
func readRecords(dir string) (map[string]bool, error) {
	files, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var text []byte
	for _, file := range files {
		part, err := os.ReadFile(filepath.Join(dir, file.Name()))
		if err != nil {
			return nil, err
		}
		text = append(append(text, part...), '\n')
	}
	names, unexplained := map[string]bool{}, ""
	for line := range strings.SplitSeq(string(text)+"\n", "\n") {
		switch {
		case strings.TrimSpace(line) == "" && unexplained != "":
			return nil, fmt.Errorf("%s has no reason for: %s", dir, unexplained)
		case line == "" || line[0] == '#':
		case line[0] == '\t':
			unexplained = ""
		case names[line]:
			return nil, fmt.Errorf("%s has two records of: %s", dir, line)
		default:
			names[line], unexplained = true, line
		}
	}
	return names, nil
}
