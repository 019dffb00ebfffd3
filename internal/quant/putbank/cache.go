package putbank

import (
	"context"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
)

// A variant is equal for cases that have the same banks, on one base's grid. Spots and fees are no part of it,
// nor are curves unless the fund holds a quanto.
type variant struct {
	// law is equal for cases that can follow the same paths, and holdings for those that grow alike on them.
	law, holdings fundpaths.Digest
	// elapsed counts the days from the base's date.
	elapsed int
}

func variantOf(c Case, elapsed int, laws fundpaths.Laws) variant {
	return variant{laws.Of(c.View), fundpaths.HoldingsOf(c.View, c.Fund), elapsed}
}

// A key names a bank by all that it depends on. Its family stands for the base case, the band and the goal.
type key struct {
	family fundpaths.Digest
	variant
}

func familyOf(base *subject, band Band, g Goal) fundpaths.Digest {
	rebalances := base.rebalancesBefore(band.last())
	return fundpaths.DigestOf(base.law, base.holdings, append([]int{}, rebalances...), band, g)
}

// A Cache keeps banks from one block of puts to the next. What it holds never changes a price. Goroutines may share one.
type Cache struct {
	mu           sync.Mutex
	banks        map[key]*bank
	bytes, limit int
	// busy has a channel for each family that is being drawn, which closes when that ends.
	busy map[fundpaths.Digest]chan struct{}
}

// NewCache returns a cache that holds about so many bytes at most.
func NewCache(bytes int) *Cache {
	return &Cache{banks: map[key]*bank{}, busy: map[fundpaths.Digest]chan struct{}{}, limit: bytes}
}

// hold waits until no other goroutine is drawing a family's banks, and keeps the others waiting until release.
func (c *Cache) hold(ctx context.Context, family fundpaths.Digest) (release func(), err error) {
	for {
		c.mu.Lock()
		done, taken := c.busy[family]
		if !taken {
			done = make(chan struct{})
			c.busy[family] = done
		}
		c.mu.Unlock()
		if !taken {
			return func() {
				c.mu.Lock()
				defer c.mu.Unlock()
				delete(c.busy, family)
				close(done)
			}, nil
		}
		select {
		case <-done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (c *Cache) get(k key) *bank {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.banks[k]
}

// put adds a bank that the cache lacks.
func (c *Cache) put(k key, b *bank) {
	c.mu.Lock()
	defer c.mu.Unlock()
	// Funds come round in a cycle, which evicting at random survives and evicting the oldest does not.
	for other, old := range c.banks {
		if c.bytes+b.bytes() <= c.limit {
			break
		}
		c.bytes -= old.bytes()
		delete(c.banks, other)
	}
	c.banks[k] = b
	c.bytes += b.bytes()
}
