package main

import "slices"

func explored(run string) tests { return tests{"./reclaimtest/internal/explored", run} }

var faults = slices.Concat(coreFaults, memoryFaults, containerFaults, rcuFaults)
