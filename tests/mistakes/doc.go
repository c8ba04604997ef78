// Package mistakes keeps the table in docs/verification.md true, which says what tool
// catches each of the usual mistakes.
package mistakes
