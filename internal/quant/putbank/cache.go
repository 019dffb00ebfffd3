package putbank

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/market"
)

type digest [sha256.Size]byte

// digestOf hashes parts that have passed the market's checks, so that JSON can hold them.
func digestOf(parts ...any) (d digest) {
	h := sha256.New()
	if err := json.NewEncoder(h).Encode(parts); err != nil {
		panic(fmt.Sprintf("putbank: a case was not checked: %v", err))
	}
	h.Sum(d[:0])
	return d
}

// A variant is equal for cases that have the same banks, on one base's grid. Spots and fees are no part of it,
// nor are curves unless the fund holds a quanto.
type variant struct {
	// law is equal for cases that can follow the same paths, and holdings for those that grow alike on them.
	law, holdings digest
	// elapsed counts the days from the base's date.
	elapsed int
}

// smileDigests saves hashing a smile again for each of the scenarios that share it.
type smileDigests map[*market.Smile]digest

func variantOf(c Case, elapsed int, known smileDigests) variant {
	m := c.Drivers()
	m.Date, m.Rate, m.Assets = 0, nil, slices.Clone(m.Assets)
	var smiles []byte
	for i := range m.Assets {
		a := &m.Assets[i]
		smile, ok := known[a.Smile]
		if !ok {
			smile = digestOf(a.Smile)
			known[a.Smile] = smile
		}
		smiles = append(smiles, smile[:]...)
		a.Spot, a.Dividend, a.Smile = 0, nil, nil
	}
	var mixture string
	var yields []market.RateCurve
	if c.Frame != nil {
		mixture, yields = c.Frame.Mixture(), c.Frame.CarryCurves()
	}
	for i := 0; !c.Fund.Reinvested && i < len(c.Model.Assets); i++ {
		yields = append(yields, c.Model.Assets[i].Dividend)
	}
	return variant{digestOf(m, smiles, mixture), digestOf(c.Fund.Targets, c.Fund.Currents, c.Fund.Reinvested, yields), elapsed}
}

// A key names a bank by all that it depends on. Its family stands for the base case, the band and the goal.
type key struct {
	family digest
	variant
}

func familyOf(base *subject, band Band, g Goal) digest {
	rebalances := base.rebalancesBefore(band.last())
	return digestOf(base.law, base.holdings, append([]int{}, rebalances...), band, g)
}

// A Cache keeps banks from one block of puts to the next. What it holds never changes a price. Goroutines may share one.
type Cache struct {
	mu           sync.Mutex
	banks        map[key]*bank
	bytes, limit int
	// busy has a channel for each family that is being drawn, which closes when that ends.
	busy map[digest]chan struct{}
}

// NewCache returns a cache that holds about so many bytes at most.
func NewCache(bytes int) *Cache {
	return &Cache{banks: map[key]*bank{}, busy: map[digest]chan struct{}{}, limit: bytes}
}

// hold waits until no other goroutine is drawing a family's banks, and keeps the others waiting until release.
func (c *Cache) hold(ctx context.Context, family digest) (release func(), err error) {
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
