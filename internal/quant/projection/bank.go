// Package projection values unit-linked policies, each on its own terms, from a bank of paths that they share.
//
// The funds and the deflator are drawn together, on a grid that depends on the funds and the market alone. Each policy takes
// the part of the bank that its id picks, so no price depends on another policy, and a total has the error of the whole bank.
// Deaths and lapses are weights, not draws. The bank is not kept: a batch of policies draws the tiles that it needs.
package projection

import (
	"context"
	"errors"
	"sync"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/market"
)

// Name is the method of a price that comes from a bank.
const Name = "projected, shared paths"

// A Fund is one as it stands in some market. Its rebalancings fall on whole days, and reach the horizon of every band.
type Fund struct {
	hybrid.Holdings
	growth.Fund
}

// A Case is the funds in one market.
type Case struct {
	Model market.Model
	// Funds has an entry for each of the bank's. It is nil for one that cannot be valued in this market.
	Funds []*Fund
	Life  life.Scenario
}

// A Bank is some funds in a base case and in scenarios of it. Many goroutines may use one at once.
type Bank struct {
	goal   Goal
	smiles bool
	cases  []*subject

	grids     memo[Band, *grid]
	assets    memo[pathsKey, *fundpaths.Assets]
	views     memo[fundKey, fundView]
	followers memo[curveKey, *fundpaths.Fund]
	curves    memo[curveKey, []float32]

	// lenders are the scenarios' assets so far, by band. Each step of an explain changes one of the last one's surfaces.
	mu      sync.Mutex
	lenders [len(bandYears)][]*fundpaths.Assets
}

// A subject is a case, with what is worked out from it once.
type subject struct {
	Case
	timing
	// view has all of its funds' assets, and places says where each fund's are.
	view   hybrid.View
	places [][]int
	law    fundpaths.Digest
	curve  fundpaths.Digest
	err    error
}

// elapsed returns the days from its grid's origin to its own date.
func (s *subject) elapsed() int { return int(s.today - s.origin) }

// A scenario keeps its base's grid for up to keptDays, by when the gaps are still under a week.
const keptDays = 100

// NewBank returns a bank. The first case is the base, whose draws the others keep. smiles says whether those count.
func NewBank(cases []Case, smiles bool, g Goal) *Bank {
	b, laws := &Bank{goal: g, smiles: smiles}, fundpaths.Laws{}
	for _, c := range cases {
		s := &subject{Case: c, timing: timing{cases[0].Model.Date, c.Model.Date, c.Life}}
		if s.elapsed() > keptDays {
			s.origin = s.today
		}
		if s.err = s.see(smiles); s.err == nil {
			s.law, s.curve = laws.Of(s.view), fundpaths.DigestOf(s.view.Model.Rate, s.elapsed())
		}
		b.cases = append(b.cases, s)
	}
	return b
}

func (s *subject) see(smiles bool) error {
	if s.elapsed() < 0 {
		return errors.New("a scenario cannot take a projected policy back to an earlier day")
	}
	var all []hybrid.Holdings
	for _, f := range s.Funds {
		if f == nil {
			f = &Fund{}
		}
		all = append(all, f.Holdings)
	}
	var err error
	s.view, s.places, err = hybrid.OfFunds(s.Model, smiles, all...)
	return err
}

func (b *Bank) grid(ctx context.Context, band Band) (*grid, error) {
	return b.grids.get(ctx, band, func() (*grid, error) {
		perFold, _ := b.goal.fineness()
		return new(newGrid(band, perFold, fundpaths.Pillars(b.cases[0].view.Drivers()))), nil
	})
}

// A pathsKey is equal for cases whose assets follow the same paths.
type pathsKey struct {
	band    Band
	law     fundpaths.Digest
	elapsed int
}

func (s *subject) pathsKey(band Band) pathsKey { return pathsKey{band, s.law, s.elapsed()} }

func (b *Bank) assetsOf(ctx context.Context, s *subject, band Band) (*fundpaths.Assets, error) {
	if s.err != nil {
		return nil, s.err
	}
	return b.assets.get(ctx, s.pathsKey(band), func() (*fundpaths.Assets, error) {
		if base := b.cases[0]; base.err == nil && s.pathsKey(band) != base.pathsKey(band) {
			return b.scenarioAssets(ctx, s, band)
		}
		g, err := b.grid(ctx, band)
		if err != nil {
			return nil, err
		}
		_, level := b.goal.fineness()
		return fundpaths.New(ctx, s.view, fundpaths.NewSharedGrid(g.nodes[1:], level))
	})
}

func (b *Bank) scenarioAssets(ctx context.Context, s *subject, band Band) (*fundpaths.Assets, error) {
	base, err := b.assetsOf(ctx, b.cases[0], band)
	if err != nil {
		return nil, err
	}
	b.mu.Lock()
	lenders := b.lenders[band]
	b.mu.Unlock()
	assets, err := base.Scenario(ctx, s.view, s.elapsed(), lenders...)
	if err == nil && ctx.Err() == nil {
		b.mu.Lock()
		defer b.mu.Unlock()
		b.lenders[band] = append(b.lenders[band], assets)
	}
	return assets, err
}

type fundKey struct {
	s    *subject
	fund int
}

// A fundView is one fund's own view of a case, with a digest of all that its growth on given paths depends on.
type fundView struct {
	hybrid.View
	holdings fundpaths.Digest
}

func (b *Bank) viewOf(ctx context.Context, s *subject, fund int) (fundView, error) {
	return b.views.get(ctx, fundKey{s, fund}, func() (fundView, error) {
		f := s.Funds[fund]
		v, _, err := hybrid.OfFunds(s.Model, b.smiles, f.Holdings)
		if err != nil {
			return fundView{}, err
		}
		var carry fundpaths.Digest
		if v.Frame != nil && !v.Frame.GrowTogether() { // a quanto's drift depends on the vols
			carry = s.law
		}
		layout := []int{len(s.view.Model.Assets), s.elapsed()}
		return fundView{v, fundpaths.DigestOf(fundpaths.HoldingsOf(v, f.Fund), carry, f.Fee, f.Rebalances, s.places[fund], layout)}, nil
	})
}

// A curveKey names what is worked out for a band from a fund's holdings, or from the rates.
type curveKey struct {
	band Band
	of   fundpaths.Digest
}

// A follower is one fund in one case.
type follower struct {
	*fundpaths.Fund
	// prepaid has today's value of receiving, on each day of the grid, a holding that is worth 1 today.
	prepaid []float32
}

func (b *Bank) follower(ctx context.Context, s *subject, fund int, band Band, assets *fundpaths.Assets) (f follower, err error) {
	v, err := b.viewOf(ctx, s, fund)
	if err != nil {
		return f, err
	}
	key, process := curveKey{band, v.holdings}, func() *growth.Process { return growth.New(v.View, s.Funds[fund].Fund) }
	f.Fund, err = b.followers.get(ctx, key, func() (*fundpaths.Fund, error) { return assets.Among(process(), s.places[fund]), nil })
	if err == nil {
		f.prepaid, err = b.curves.get(ctx, key, func() ([]float32, error) { return s.byDay(band, process().PrepaidAt), nil })
	}
	return f, err
}

func (b *Bank) discounts(ctx context.Context, s *subject, band Band) ([]float32, error) {
	return b.curves.get(ctx, curveKey{band, s.curve}, func() ([]float32, error) { return s.byDay(band, s.view.Model.Rate.Discount), nil })
}

// byDay returns a function of the years ahead, on each day of the band that is still to come.
func (s *subject) byDay(band Band, at func(years float64) float64) []float32 {
	out := make([]float32, band.Horizon()+1)
	for day := s.elapsed() + 1; day < len(out); day++ {
		out[day] = float32(at(fundpaths.Years(day - s.elapsed())))
	}
	return out
}
