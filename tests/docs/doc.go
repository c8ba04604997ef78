// Package docs checks the Markdown pages: their Go compiles and their links lead
// somewhere.
//
// A Go block that starts with a package clause is a program. It is run, and must print
// the text block that follows it. The other Go blocks of a page are declarations, which
// are compiled together, with their imports supplied.
package docs
