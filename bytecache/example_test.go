package bytecache_test

import (
	"context"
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

func ExampleCache_GetOrLoad() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20, bytecache.WithTTL(time.Minute))
	defer c.Close()
	for range 2 {
		row, err := c.GetOrLoad(context.Background(), nil, []byte("user 7"), func() ([]byte, error) {
			fmt.Println("asking the database")
			return []byte("Ada"), nil
		})
		fmt.Println(string(row), err)
	}
	// Output:
	// asking the database
	// Ada <nil>
	// Ada <nil>
}

func ExampleCache_Update() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20)
	defer c.Close()
	for _, owner := range []string{"first", "second"} {
		fmt.Println(c.Update([]byte("lock"), func(_ []byte, found bool) ([]byte, bool) { return []byte(owner), !found }))
	}
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleEntry() {
	d := reclaim.NewDomain(hazard.New())
	old, next := bytecache.New(d, 64<<20), bytecache.New(d, 128<<20)
	defer old.Close()
	defer next.Close()
	_ = old.SetWithTTL([]byte("session"), []byte("data"), time.Hour)
	for e := range old.Entries() {
		_ = next.SetWithTTL(e.Key, e.Value, e.TTL)
	}
	ttl, ok := next.TTL([]byte("session"))
	fmt.Println(ttl.Round(time.Hour), ok)
	// Output: 1h0m0s true
}

func ExampleCause() {
	c := bytecache.New(reclaim.NewDomain(hazard.New()), 64<<20, bytecache.WithOnEvict(func(key, _ []byte, cause bytecache.Cause) {
		fmt.Println(string(key), cause)
	}))
	defer c.Close()
	_ = c.SetWithTTL([]byte("token"), nil, 0)
	c.DeleteExpired()
	// Output: token expired
}
