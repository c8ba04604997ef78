//go:build !linux || !amd64

package main

import "errors"

func execRefused([]string) error { return errors.New("needs linux/amd64") }
