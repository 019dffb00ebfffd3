package fourier

import (
	"context"
	"crypto/sha256"
	"sync"
)

// A Cache holds periods' transforms by their content, so that blocks of
// policies and scenarios share whatever they have in common: a shock to a spot
// changes one period, and a shock to rates none. A transform depends on its key
// alone, so what the cache holds never changes a price. Goroutines may share a Cache.
type Cache struct {
	mu           sync.Mutex
	entries      map[cacheKey]entry
	bytes, limit int
}

type cacheKey struct {
	period [sha256.Size]byte
	plan   Plan
	// span is zero for a period, and is set for a kind of period.
	span span
}

// An entry is a period's transforms, or a kind's fit.
type entry struct {
	transforms []complex128
	fit        polynomial
}

func (e entry) bytes() int {
	const overhead = 200
	size := 16*len(e.transforms) + overhead
	for _, row := range e.fit {
		size += 8 * len(row)
	}
	return size
}

// NewCache returns a cache that holds about so many bytes at most.
func NewCache(bytes int) *Cache {
	return &Cache{entries: map[cacheKey]entry{}, limit: bytes}
}

// get returns a key's entry, which it builds if it lacks it.
func (c *Cache) get(ctx context.Context, key cacheKey, build func() (entry, error)) (entry, error) {
	c.mu.Lock()
	found, ok := c.entries[key]
	c.mu.Unlock()
	if err := ctx.Err(); ok || err != nil {
		return found, err
	}
	made, err := build()
	if err != nil {
		return entry{}, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	// Scenarios come round in a cycle, which evicting at random survives and evicting the oldest does not.
	for k, e := range c.entries {
		if c.bytes+made.bytes() <= c.limit {
			break
		}
		c.bytes -= e.bytes()
		delete(c.entries, k)
	}
	if _, ok := c.entries[key]; !ok {
		c.entries[key] = made
		c.bytes += made.bytes()
	}
	return made, nil
}
