package bytecache_test

import (
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bytecache"
	"github.com/reclaim/reclaim/hazard"
)

func ExampleCache() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20)
	defer c.Close()
	if err := c.Set([]byte("greeting"), []byte("hello")); err != nil {
		log.Fatal(err)
	}
	c.View([]byte("greeting"), func(value []byte) { fmt.Printf("%s\n", value) })
	// Output: hello
}

func ExampleCache_Fill() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20)
	defer c.Close()
	file := strings.NewReader("one two three")
	err := c.Fill([]byte("block 1"), 3, func(block []byte) error {
		_, err := file.ReadAt(block, 4)
		return err
	})
	block, _ := c.Get(nil, []byte("block 1"))
	fmt.Println(string(block), err)
	// Output: two <nil>
}

func ExampleLoan() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20)
	_ = c.Set([]byte("page"), []byte("still here"))
	if loan, ok := c.Borrow([]byte("page")); ok {
		defer loan.Release()
		c.Close()
		fmt.Printf("%s\n", loan.Bytes())
	}
	// Output: still here
}

func ExampleCacheView() {
	d := reclaim.NewDomain(hazard.New())
	c := bytecache.New(d, 64<<20)
	defer c.Close()
	h := d.Handle()
	defer h.Release()
	view := c.On(h)
	for _, key := range []string{"a", "b", "a"} {
		_ = view.Set([]byte(key), nil)
	}
	fmt.Println(view.Len())
	// Output: 2
}

func ExampleOption() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20, bytecache.WithTTL(time.Hour))
	defer c.Close()
	_ = c.Set([]byte("fresh"), nil)
	_ = c.SetWithTTL([]byte("stale"), nil, -time.Second)
	fmt.Println(c.DeleteExpired(), c.Len())
	// Output: 1 1
}

func ExampleStats() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20)
	defer c.Close()
	_ = c.Set([]byte("a"), []byte("1"))
	c.Get(nil, []byte("a"))
	c.Get(nil, []byte("b"))
	stats := c.Stats()
	fmt.Println(stats.Hits, stats.Misses, stats.Entries)
	// Output: 1 1 1
}
