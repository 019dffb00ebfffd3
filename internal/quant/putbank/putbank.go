// Package putbank prices any number of puts on one rebalanced fund, from paths that they share. It serves the funds
// that have no independent periods, as on a smile.
//
// Maturities are cut into fixed bands, and each band has its own bank of paths. The paths are not kept. On some days of
// the band they are summed, replicate by replicate, into a table of the put's value by strike, in which each put is
// then looked up. A bank depends on the fund, the market and the goal alone, so no price depends on another put.
package putbank

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/fundpaths"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

// The methods of a price that comes from a bank, on a smile and without one.
const (
	Name          = "local-vol, shared paths"
	LognormalName = "shared paths"
)

// A Case is a fund in one market. The view holds exactly the fund's assets, on [hybrid.FundTerms], and
// the fund's rebalancings fall on whole days and reach the [Horizon] of every put.
type Case struct {
	hybrid.View
	Fund growth.Fund
}

// A Goal says how many paths to draw.
type Goal struct {
	// Tolerance is the error asked of a put struck at the fund's forward, as a share of its price.
	Tolerance float64
	MaxPaths  int64
	Seed      uint64
}

// Resources say where banks are built. They change no price.
type Resources struct {
	Cache *Cache
	// Workers is the number of goroutines that draw one bank.
	Workers int
	Memory  sim.Memory
}

// Accuracy is what a bank came to.
type Accuracy struct {
	Paths int64 `json:"paths"`
	// Error is the figure that the tolerance is set against, as a root mean square over the band's maturities.
	Error float64 `json:"error"`
	// Limited is set if the bound on work or on paths came before the tolerance.
	Limited bool `json:"limited,omitempty"`
}

// A Put is on a holding in the fund. Its Day is counted from the date of the first case.
type Put struct {
	Day           int
	Value, Strike float64
}

// A Price has its replicates' deviations, and in Residual what the time steps leave.
type Price struct {
	sim.Mean
	Residual float64
}

// A Pricer prices puts in a base case and in scenarios of it, on the same draws. Goroutines may not share one.
type Pricer struct {
	goal Goal
	Resources
	cases []*subject
	// banks has an entry for each case, in each band that has been asked for.
	banks map[Band][]result
}

// A subject is a case, with what is worked out from it once.
type subject struct {
	Case
	variant
	process *growth.Process
	// rebalances holds the days of rebalancing, counted from its own date.
	rebalances []int
	// alone serves the bands in which it cannot keep the first case's grid.
	alone *Pricer
}

// A result is a bank, or why there is none.
type result struct {
	*bank
	err error
}

// New returns a Pricer. The first case is the base, whose grids, draws and numbers of paths the others keep.
func New(cases []Case, g Goal, r Resources) *Pricer {
	p, laws := &Pricer{goal: g, Resources: r, banks: map[Band][]result{}}, fundpaths.Laws{}
	for _, c := range cases {
		s := &subject{Case: c, process: growth.New(c.View, c.Fund)}
		for _, t := range c.Fund.Rebalances {
			s.rebalances = append(s.rebalances, fundpaths.Days(t))
		}
		s.variant = variantOf(c, int(c.Model.Date-cases[0].Model.Date), laws)
		p.cases = append(p.cases, s)
	}
	return p
}

// Price returns a put's price in one of the cases, after whose date it must mature.
func (p *Pricer) Price(ctx context.Context, which int, put Put) (Price, error) {
	s := p.cases[which]
	b, err := p.bankFor(ctx, which, put.Day)
	if err != nil || put.Strike == 0 {
		return Price{}, err
	}
	t := fundpaths.Years(put.Day - s.elapsed)
	prepaid, strike := put.Value*s.process.PrepaidAt(t), put.Strike*s.process.Discount(t)
	if prepaid == 0 {
		return Price{Mean: sim.Mean{Value: strike}}, nil
	}
	return b.put(put.Day-s.elapsed, math.Log(strike/prepaid), prepaid), nil
}

// Accuracies returns those of the base case's banks so far.
func (p *Pricer) Accuracies() map[Band]Accuracy {
	out := map[Band]Accuracy{}
	for band, results := range p.banks {
		if base := results[0]; base.err == nil {
			out[band] = base.Accuracy
		}
	}
	return out
}

// hasQuanto reports whether the fund's mean is unknown.
func (s *subject) hasQuanto() bool { return s.Frame != nil && !s.Frame.GrowTogether() }

// bankFor returns the bank in which a case finds the puts that mature on a day.
func (p *Pricer) bankFor(ctx context.Context, which, day int) (*bank, error) {
	band := BandOf(day)
	if p.banks[band] == nil {
		p.banks[band] = p.banksOf(ctx, band)
	}
	if r := p.banks[band][which]; r.bank != nil || r.err != nil {
		return r.bank, r.err
	}
	// The case is too far from the base to keep its grid, so it is a base of its own.
	s := p.cases[which]
	if s.alone == nil {
		s.alone = New([]Case{s.Case}, p.goal, p.Resources)
	}
	return s.alone.bankFor(ctx, 0, day-s.elapsed)
}
