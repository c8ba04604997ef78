package testenv

import (
	"fmt"
	"os"
	"testing"
)

// ResidentBytes returns the resident memory of the process.
func ResidentBytes(t *testing.T) int64 {
	t.Helper()
	var size, resident int64
	statm, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(statm), &size, &resident)
	}
	if err != nil {
		t.Fatal(err)
	}
	return resident * int64(os.Getpagesize())
}
