package main

import "slices"

func explored(run string) tests { return tests{"./tests/explored", run} }

var faults = slices.Concat(coreFaults, handshakeFaults, memoryFaults, snapshotFaults, containerFaults, arrayFaults, orderedFaults, rcuFaults, cacheFaults)
