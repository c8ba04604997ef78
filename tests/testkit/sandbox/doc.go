// Package sandbox restricts the calling process as some sandboxes do, on linux/amd64.
package sandbox
