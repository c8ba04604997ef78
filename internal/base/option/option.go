// Package option checks the arguments of functional options, so that every
// package refuses a bad one in the same words.
package option

import "fmt"

// AtLeast panics unless value is at least low.
func AtLeast[N ~int | ~int64](name string, value, low N) {
	if value < low {
		panic(fmt.Sprintf("%s(%v) is out of range: must be at least %v", name, value, low))
	}
}

// Required panics if the function given to an option is missing.
func Required(name string, missing bool) {
	if missing {
		panic(name + ": nil function")
	}
}

// Apply returns the defaults with the options applied in order.
func Apply[C any, O ~func(*C)](name string, defaults C, opts []O) C {
	for _, o := range opts {
		if o == nil {
			panic(name + ": nil option")
		}
		o(&defaults)
	}
	return defaults
}
