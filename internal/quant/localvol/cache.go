package localvol

import (
	"context"
	"encoding/binary"
	"math"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A Cache keeps surfaces and their tables for other contracts on the same symbols. An entry depends on its key alone,
// so it changes no path. The zero value is empty, a nil one keeps nothing, and many goroutines may use one at once.
type Cache struct {
	mu       sync.Mutex
	surfaces map[string]*surfaceEntry
	assets   map[assetKey]asset
	bytes    int
}

// cacheBytes is about the most that a Cache holds. It then starts again.
const cacheBytes = 128 << 20

// A surfaceEntry owns a copy of its asset, which a caller may yet change in place.
type surfaceEntry struct {
	asset   market.Asset
	surface *smile.Surface
}

type assetKey struct {
	// like is the surface whose course the solver took, if any.
	surface, like      *surfaceEntry
	grid               string
	level              int
	lamperti, fineOnly bool
}

// asset returns [newAsset]'s result. like is zero, or an asset of the same grid and options.
func (c *Cache) asset(ctx context.Context, a market.Asset, g grid, o Options, like asset) (asset, error) {
	if c == nil {
		own := newSurfaceEntry(a, g.end())
		return newAsset(ctx, own.asset, own.surface, g, o, like)
	}
	key := assetKey{surface: c.surface(a, g.end()), grid: g.key(), level: o.Level, lamperti: o.Lamperti, fineOnly: o.FineOnly}
	if like.fine != nil {
		key.like = c.surface(market.Asset{Vol: like.vol, Smile: like.smile}, g.end())
	}
	c.mu.Lock()
	found, known := c.assets[key]
	c.mu.Unlock()
	if known {
		return found, nil
	}
	found, err := newAsset(ctx, key.surface.asset, key.surface.surface, g, o, like)
	if err == nil {
		c.keep(found.fine.bytes()+found.coarse.bytes()+len(key.grid), func() { c.assets[key] = found })
	}
	return found, err
}

func newSurfaceEntry(a market.Asset, horizon float64) *surfaceEntry {
	own := market.Model{Assets: []market.Asset{{Vol: a.Vol, Smile: a.Smile}}}.Clone().Assets[0]
	return &surfaceEntry{own, smile.New(own, horizon)}
}

func (c *Cache) surface(a market.Asset, horizon float64) *surfaceEntry {
	key := smile.Key(a, horizon)
	c.mu.Lock()
	entry := c.surfaces[key]
	c.mu.Unlock()
	if entry == nil {
		const bytesByKeyByte = 12 // a slice holds about that many numbers for each coefficient
		entry = newSurfaceEntry(a, horizon)
		c.keep(bytesByKeyByte*len(key), func() { c.surfaces[key] = entry })
	}
	return entry
}

// keep makes room for an entry of so many bytes, and has store add it. One that would fill much of the cache is left out.
func (c *Cache) keep(bytes int, store func()) {
	if bytes > cacheBytes/4 {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.surfaces == nil || c.bytes+bytes > cacheBytes {
		c.surfaces, c.assets, c.bytes = map[string]*surfaceEntry{}, map[assetKey]asset{}, 0
	}
	c.bytes += bytes
	store()
}

// key names the times of both grids.
func (g grid) key() string {
	var key []byte
	for _, t := range append(at(g.times, g.coarse), g.times...) {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(t))
	}
	return string(binary.AppendUvarint(key, uint64(len(g.coarse))))
}

func (c chain) bytes() (n int) {
	for _, s := range c {
		n += 8 * (len(s.log.values) + len(s.shift.values))
	}
	return n
}
