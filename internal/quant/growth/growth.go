// Package growth cuts the life of a rebalanced fund into periods and gives the
// law of its growth over each. The periods are independent, so the fund's final
// value is its forward times a product of factors with mean 1 (van der Merwe
// and Conradie 2012, section 2.3).
package growth

import (
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/market"
)

// Fund is a fund as of the valuation date. Times are in years.
type Fund struct {
	// Targets and Currents are the weights after each rebalancing and today, in
	// the order of the model's assets. Currents is nil or zero for a fund at its targets.
	Targets, Currents []float64
	// Rebalances are the times still to come, rising.
	Rebalances []float64
	// Fee is a continuous yearly charge.
	Fee float64
	// Reinvested keeps dividends in the fund.
	Reinvested bool
}

// A Process is a fund under a model. It remembers the periods that it has
// built, so goroutines may not share one.
type Process struct {
	fund  Fund
	model market.Model
	// pillars are 0 and the times at which a forward vol or yield can change.
	pillars []float64
	// settled is when the correlations stop changing. No two periods before then have the same law.
	settled float64
	known   map[periodKey]*Period
}

// periodKey is equal for periods that have the same law.
type periodKey struct {
	from, length float64
	drifted      bool
}

// lengthUnit is what the lengths of periods are rounded to, some 7 µs, so that
// periods that differ only by rounding error are seen to be the same.
const lengthUnit = 0x1p-42

// New returns the process of a fund that holds exactly the model's assets.
func New(model market.Model, fund Fund) *Process {
	pillars := []float64{0}
	for _, a := range model.Assets {
		for i := 0; len(a.Vol) > 1 && i < len(a.Vol); i++ {
			pillars = append(pillars, a.Vol[i].Maturity)
		}
		for i := 0; !fund.Reinvested && len(a.Dividend) > 1 && i < len(a.Dividend); i++ {
			pillars = append(pillars, a.Dividend[i].Maturity)
		}
	}
	slices.Sort(pillars)
	fund.Targets, fund.Currents = proportions(fund.Targets), proportions(fund.Currents)
	return &Process{
		fund: fund, model: model, pillars: slices.Compact(pillars), settled: factor.Settled(model.Correlation), known: map[periodKey]*Period{},
	}
}

// proportions scales weights to sum to 1, since thousands of periods would compound their rounding.
func proportions(weights []float64) []float64 {
	var sum float64
	for _, w := range weights {
		sum += w
	}
	if sum == 0 {
		return nil
	}
	scaled := make([]float64, len(weights))
	for j, w := range weights {
		scaled[j] = w / sum
	}
	return scaled
}

// Weights returns the weights at the start of period i.
func (p *Process) Weights(i int) []float64 {
	if i == 0 && p.fund.Currents != nil {
		return p.fund.Currents
	}
	return p.fund.Targets
}

// Assets returns the number of assets.
func (p *Process) Assets() int { return len(p.fund.Targets) }

// Pillars returns the times at which the law of growth changes abruptly with the market, rising from 0.
func (p *Process) Pillars() []float64 { return p.pillars }

// Rebalances returns the times of rebalancing.
func (p *Process) Rebalances() []float64 { return p.fund.Rebalances }

// Index returns the number of rebalancings before time t, which is also the
// index of the period that a contract maturing at t ends in.
func (p *Process) Index(t float64) int { return sort.SearchFloat64s(p.fund.Rebalances, t) }

// Periods returns the periods up to a maturity, in order. Those with the same
// law are the same pointer.
func (p *Process) Periods(maturity float64) []*Period {
	last := p.Index(maturity)
	periods := make([]*Period, last+1)
	var previous periodKey
	for i := range periods {
		end := maturity
		if i < last {
			end = p.fund.Rebalances[i]
		}
		if key := p.key(i, end); i > 0 && key == previous {
			periods[i] = periods[i-1]
		} else {
			periods[i], previous = p.period(key), key
		}
	}
	return periods
}

// Period returns period i, ended at the given time.
func (p *Process) Period(i int, end float64) *Period { return p.period(p.key(i, end)) }

// Whole returns period i, which ends at a rebalancing.
func (p *Process) Whole(i int) *Period { return p.Period(i, p.fund.Rebalances[i]) }

func (p *Process) start(i int) float64 {
	if i == 0 {
		return 0
	}
	return p.fund.Rebalances[i-1]
}

// key moves a period that spans no pillar back to the pillar before it, but never to before the correlations settle.
func (p *Process) key(i int, end float64) periodKey {
	from := p.start(i)
	key := periodKey{from, math.Round((end-from)/lengthUnit) * lengthUnit, i == 0 && p.fund.Currents != nil}
	if next := sort.SearchFloat64s(p.pillars, end); next > 0 && p.pillars[next-1] <= from {
		key.from = max(p.pillars[next-1], min(from, p.settled))
	}
	return key
}

func (p *Process) period(key periodKey) *Period {
	period := p.known[key]
	if period == nil {
		weights := p.fund.Targets
		if key.drifted {
			weights = p.fund.Currents
		}
		period = p.newPeriod(weights, key.from, key.from+key.length)
		p.known[key] = period
	}
	return period
}

// Yield returns the share of asset j that dividends take out of the fund
// between two times, as a continuous rate times the years.
func (p *Process) Yield(j int, from, to float64) float64 {
	if p.fund.Reinvested {
		return 0
	}
	q := p.model.Assets[j].Dividend
	return q.Integral(to) - q.Integral(from)
}

// Reinvested is like Yield, for the dividends that stay in the fund.
func (p *Process) Reinvested(j int, from, to float64) float64 {
	q := p.model.Assets[j].Dividend
	return q.Integral(to) - q.Integral(from) - p.Yield(j, from, to)
}

// Retained returns the Retained of period i ended at the given time, without building the period.
func (p *Process) Retained(i int, end float64) float64 {
	if p.fund.Reinvested {
		return 1
	}
	var retained float64
	for j, w := range p.Weights(i) {
		retained += w * math.Exp(-p.Yield(j, p.start(i), end))
	}
	return retained
}

// Discount returns today's value of 1 paid at time t.
func (p *Process) Discount(t float64) float64 { return p.model.Rate.Discount(t) }

// AfterFee returns the share of the fund that its fee leaves at time t.
func (p *Process) AfterFee(t float64) float64 { return math.Exp(-p.fund.Fee * t) }

// Prepaid returns today's value of receiving, at a maturity, a holding that is
// worth 1 today. The periods are those up to that maturity.
func (p *Process) Prepaid(periods []*Period, maturity float64) float64 {
	prepaid := p.AfterFee(maturity)
	for _, period := range periods {
		prepaid *= period.Retained
	}
	return prepaid
}
