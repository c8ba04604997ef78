// Counted repeats one basic operation on one scheme, and prints the name of the
// fence that its domain used. The benchmark runs it under valgrind, where its own
// imports would be slow to start.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/basic"
	"github.com/reclaim/reclaim/bench/internal/schemes"
)

func main() {
	scheme := flag.String("scheme", "stampit", "`name` of the scheme")
	portable := flag.Bool("portable", false, "use the portable fences")
	operation := flag.String("operation", basic.Operations[0].Name, "`name` of the operation")
	batches := flag.Int("batches", 1, fmt.Sprintf("how many batches of %d operations to do", basic.Batch))
	flag.Parse()
	if err := repeat(*scheme, *portable, *operation, *batches); err != nil {
		fmt.Fprintln(os.Stderr, "counted:", err)
		os.Exit(1)
	}
}

func repeat(scheme string, portable bool, operation string, batches int) error {
	chosen, err := schemes.Select(scheme)
	i := slices.IndexFunc(basic.Operations, func(o basic.Operation) bool { return o.Name == operation })
	switch {
	case err != nil:
		return err
	case len(chosen) != 1:
		return errors.New("-scheme must name one scheme")
	case i < 0:
		return fmt.Errorf("no operation %q: want one of %s", operation, basic.Names())
	case batches < 1:
		return errors.New("-batches must be at least 1")
	case flag.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flag.Arg(0))
	}
	var options []reclaim.Option
	if portable {
		options = append(options, reclaim.WithPortableFences())
	}
	d := reclaim.NewDomain(chosen[0].Default, options...)
	basic.Operations[i].Run(d, batches)
	fmt.Println(d.Stats().Fence)
	return d.Close()
}
