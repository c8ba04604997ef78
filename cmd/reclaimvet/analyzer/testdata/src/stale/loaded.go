package stale

import "github.com/reclaim/reclaim/bytecache"

func loaded(c *bytecache.Cache) (byte, error) {
	loan, err := c.BorrowOrFill(nil, nil, 1, func([]byte) error { return nil })
	if err != nil {
		return 0, err
	}
	value := loan.Bytes()
	loan.Release()
	return value[0], nil // want `used after its protection ended`
}
