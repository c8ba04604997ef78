package escape

import "github.com/reclaim/reclaim/bytecache"

func keptFromACache(c *bytecache.Cache) (kept []byte) {
	c.ViewMany(nil, func(_ int, value []byte) { kept = value }) // want `ViewMany`
	loan, err := c.BorrowOrFill(nil, nil, 1, func(value []byte) error {
		kept = value // want `BorrowOrFill`
		return nil
	})
	if err == nil {
		loan.Release()
	}
	return kept
}
