package projected

import (
	"context"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/projection"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Trace shows where one policy's price came from.
type Trace struct {
	// Funds names those of the holdings.
	Funds []string `json:"funds"`
	// Stated is where the row says that it stood on ValueDate, Past is what it has done since, and Standing is where that leaves it.
	ValueDate market.Date  `json:"value_date"`
	Stated    life.State   `json:"stated"`
	Past      life.Passage `json:"past"`
	Standing  life.State   `json:"standing"`
	// Events are those still to come, on the paths of its price.
	Events []projection.Event `json:"events"`
}

// Trace projects one policy of the family in its base case.
func (f *Family) Trace(ctx context.Context, p *Policy, cache *Cache) (Trace, error) {
	s, err := cache.setupOf(f)
	if err != nil {
		return Trace{}, err
	}
	l, err := s.settle(p, 0)
	if err != nil {
		return Trace{}, err
	}
	t := Trace{ValueDate: p.ValueDate, Stated: p.State, Past: l.Past, Standing: l.State, Events: []projection.Event{}}
	for _, i := range p.Funds {
		t.Funds = append(t.Funds, f.Funds[i].Name)
	}
	if !l.Ended() {
		t.Events, err = s.bank.Trace(ctx, s.forProjection(p, l.State), l.State)
	}
	return t, err
}

// A second opinion draws about checkDraws prices of assets, in a bounded number of points of each replicate.
const checkDraws, fewestCheckPoints, mostCheckPoints = 1 << 24, 16, 1024

// SecondOpinion prices a policy in force again, by [projection.Plainly] and on other draws.
func (f *Family) SecondOpinion(ctx context.Context, p *Policy, cache *Cache) (price.Result, error) {
	s, err := cache.setupOf(f)
	if err != nil {
		return price.Result{}, err
	}
	l, err := s.settle(p, 0)
	if err != nil {
		return price.Result{}, err
	}
	c, assets := projection.Case{Model: f.Markets[0].Model}, 0
	for _, i := range p.Funds {
		c.Funds, assets = append(c.Funds, s.funds[0][i].future), assets+len(f.Funds[i].Weights)
	}
	draws, points := assets*len(projection.PlainDays(s.terms(p), c.Model.Date, c.Funds)), fewestCheckPoints
	for points < mostCheckPoints && 2*points*price.Replicates*draws <= checkDraws {
		points *= 2
	}
	parts, err := projection.Plainly(ctx, c, f.usesSmiles(), s.terms(p), l.State, points, ^f.Method.Seed)
	var v Value
	for part, e := range parts.Each() {
		*v.Parts.Each()[part] = partOf(e)
	}
	return price.Result{Price: v.Price(), Paths: int64(points) * price.Replicates}, err
}
