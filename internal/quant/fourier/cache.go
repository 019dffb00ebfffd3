package fourier

import (
	"crypto/sha256"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/growth"
)

// A Cache holds periods' transforms by their content, so that blocks of
// policies and scenarios share whatever they have in common: a shock to a spot
// changes one period, and a shock to rates none. A transform depends on its key
// alone, so what the cache holds never changes a price. Goroutines may share a Cache.
type Cache struct {
	mu           sync.Mutex
	transforms   map[cacheKey][]complex128
	bytes, limit int
}

type cacheKey struct {
	period [sha256.Size]byte
	plan   Plan
}

// NewCache returns a cache that holds about so many bytes at most.
func NewCache(bytes int) *Cache {
	return &Cache{transforms: map[cacheKey][]complex128{}, limit: bytes}
}

func (c *Cache) get(t *transformer, period *growth.Period, plan Plan) ([]complex128, error) {
	key := cacheKey{period.Fingerprint(), plan}
	c.mu.Lock()
	found := c.transforms[key]
	c.mu.Unlock()
	if found != nil {
		return found, nil
	}
	made, err := t.transforms(period, plan)
	if err != nil {
		return nil, err
	}
	size := func(x []complex128) int { return 16*len(x) + 200 }
	c.mu.Lock()
	defer c.mu.Unlock()
	// Scenarios come round in a cycle, which evicting at random survives and evicting the oldest does not.
	for k, x := range c.transforms {
		if c.bytes+size(made) <= c.limit {
			break
		}
		c.bytes -= size(x)
		delete(c.transforms, k)
	}
	if c.transforms[key] == nil {
		c.transforms[key] = made
		c.bytes += size(made)
	}
	return made, nil
}
