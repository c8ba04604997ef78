// Package caches measures byte caches under one skewed load.
//
// Unlike package workload it calls each contender through an interface. An operation here
// takes a cache miss or more, beside which that call is small, and the same for all.
package caches

import (
	"bytes"
	"context"
	"errors"
	"time"
	"unsafe"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/allegro/bigcache/v3"
	"github.com/coocood/freecache"
	"github.com/maypok86/otter/v2"

	"github.com/reclaim/reclaim"
	"github.com/reclaim/reclaim/bench/internal/schemes"
	"github.com/reclaim/reclaim/bytecache"
)

// Peers names the other libraries.
var Peers = []string{"fastcache", "freecache", "bigcache", "otter"}

// A cache is a contender. get shows the value to c, in the cheapest way that it has.
type cache interface {
	get(c *client, key []byte) bool
	set(key, value []byte) error
}

// open returns a peer, or a bytecache on the scheme of that name.
func open(name string, data Data) (cache, error) {
	switch name {
	case "fastcache":
		return fast{fastcache.New(int(data.Capacity)), data.MaxValue >= 63<<10}, nil
	case "freecache":
		return free{freecache.NewCache(int(data.Capacity))}, nil
	case "bigcache":
		// Its queues start at their full size, so it leaves no garbage from growing them.
		config := bigcache.DefaultConfig(24 * time.Hour)
		config.Shards, config.CleanWindow, config.Verbose = min(256, int(data.Capacity>>20)), 0, false
		config.HardMaxCacheSize, config.MaxEntrySize = int(data.Capacity>>20), data.MaxValue
		config.MaxEntriesInWindow = int(data.Capacity) / data.MaxValue
		c, err := bigcache.New(context.Background(), config)
		return big{c}, err
	case "otter":
		c, err := otter.New(&otter.Options[string, []byte]{
			MaximumWeight: uint64(data.Capacity),
			Weigher:       func(key string, value []byte) uint32 { return uint32(len(key) + len(value)) },
		})
		return onHeap{c}, err
	}
	list, err := schemes.Select(name)
	if err != nil {
		return nil, err
	}
	return ours{bytecache.New(reclaim.NewDomain(list[0].Default), data.Capacity)}, nil
}

// ours makes plain calls, with no handle or region of its own.
type ours struct{ *bytecache.Cache }

func (o ours) get(c *client, key []byte) bool { return o.View(key, c.read) }
func (o ours) set(key, value []byte) error    { return o.Set(key, value) }

// fast needs other methods for entries of 64 KiB, which Set would drop.
type fast struct {
	*fastcache.Cache
	large bool
}

func (f fast) get(c *client, key []byte) (ok bool) {
	if f.large {
		c.buffer = f.GetBig(c.buffer[:0], key)
		ok = len(c.buffer) > 0
	} else {
		c.buffer, ok = f.HasGet(c.buffer[:0], key)
	}
	if ok {
		c.read(c.buffer)
	}
	return ok
}

func (f fast) set(key, value []byte) error {
	if f.large {
		f.SetBig(key, value)
	} else {
		f.Set(key, value)
	}
	return nil
}

type free struct{ *freecache.Cache }

func (f free) get(c *client, key []byte) bool {
	return f.GetFn(key, func(value []byte) error { c.read(value); return nil }) == nil
}

// set takes the refusal of a large entry for an eviction.
func (f free) set(key, value []byte) error {
	if err := f.Set(key, value, 0); err != nil && !errors.Is(err, freecache.ErrLargeEntry) {
		return err
	}
	return nil
}

type big struct{ *bigcache.BigCache }

// asString spares the peers with string keys a copy, in calls that do not keep the key.
func asString(key []byte) string { return unsafe.String(unsafe.SliceData(key), len(key)) }

func (b big) get(c *client, key []byte) bool {
	value, err := b.Get(asString(key))
	if err == nil {
		c.read(value)
	}
	return err == nil
}

func (b big) set(key, value []byte) error { return b.Set(asString(key), value) }

// onHeap keeps what it is given, so its set makes the copies that the others make inside.
type onHeap struct{ *otter.Cache[string, []byte] }

func (o onHeap) get(c *client, key []byte) bool {
	value, ok := o.GetIfPresent(asString(key))
	if ok {
		c.read(value)
	}
	return ok
}

func (o onHeap) set(key, value []byte) error {
	o.Set(string(key), bytes.Clone(value))
	return nil
}
