// Package growth cuts the life of a rebalanced fund into periods and gives the
// law of its growth over each. The periods are independent, so the fund's final
// value is its forward times a product of factors with mean 1 (van der Merwe
// and Conradie 2012, section 2.3).
package growth

import (
	"iter"
	"math"
	"slices"
	"sort"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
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
	// frame, if set, gives the covariances in place of the model, and steps holds its drivers' for each kind of period.
	frame *hybrid.Frame
	steps map[periodKey]hybrid.Covariance
	kinds map[periodKey]*Kind
	// mixture is the frame's, once it has been needed, and carries is set if it has a quanto.
	mixture string
	carries bool
	// pillars are 0 and the times at which a forward vol or yield can change.
	pillars []float64
	// settled is when the correlations stop changing. No two periods before then have the same law.
	settled float64
	known   map[periodKey]*Period
	// retained is the share of the fund that dividends have left at the start of each period, as far as has been needed.
	retained []float64
}

// periodKey is equal for periods that have the same law.
type periodKey struct {
	from, length float64
	// bond is B of the time from its end to the contract's maturity, if rates are random.
	bond    float64
	drifted bool
}

// lengthUnit is what the lengths of periods are rounded to, some 7 µs, so that
// periods that differ only by rounding error are seen to be the same.
const lengthUnit = 0x1p-42

// New returns the process of a fund that holds exactly the view's assets. Unless any frame HasPeriods, only the weights and yields mean anything.
func New(v hybrid.View, fund Fund) *Process {
	model, drivers := v.Model, v.Drivers()
	p := &Process{model: model, frame: v.Frame, known: map[periodKey]*Period{}, retained: []float64{1}}
	pillars := []float64{0}
	if f := v.Frame; f != nil {
		p.steps, p.kinds, p.carries = map[periodKey]hybrid.Covariance{}, map[periodKey]*Kind{}, !f.GrowTogether()
		for _, curve := range f.CarryCurves() {
			for i := 0; len(curve) > 1 && i < len(curve); i++ {
				pillars = append(pillars, curve[i].Maturity)
			}
		}
	}
	for _, a := range drivers.Assets {
		for i := 0; len(a.Vol) > 1 && i < len(a.Vol); i++ {
			pillars = append(pillars, a.Vol[i].Maturity)
		}
	}
	for _, a := range model.Assets {
		for i := 0; !fund.Reinvested && len(a.Dividend) > 1 && i < len(a.Dividend); i++ {
			pillars = append(pillars, a.Dividend[i].Maturity)
		}
	}
	slices.Sort(pillars)
	fund.Targets, fund.Currents = proportions(fund.Targets), proportions(fund.Currents)
	p.fund, p.pillars, p.settled = fund, slices.Compact(pillars), factor.Settled(drivers.Correlation)
	return p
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
	periods := make([]*Period, p.Index(maturity)+1)
	var previous periodKey
	for i, key := range p.keys(maturity) {
		if i > 0 && key == previous {
			periods[i] = periods[i-1]
		} else {
			periods[i], previous = p.period(key), key
		}
	}
	return periods
}

// keys yields those of the periods up to a maturity.
func (p *Process) keys(maturity float64) iter.Seq2[int, periodKey] {
	return func(yield func(int, periodKey) bool) {
		last := p.Index(maturity)
		for i := range last + 1 {
			end := maturity
			if i < last {
				end = p.fund.Rebalances[i]
			}
			key := p.key(i, end)
			if p.Deflates() {
				key.bond = p.Bond(maturity - end)
			}
			if !yield(i, key) {
				return
			}
		}
	}
}

// Period returns period i, ended at the given time. With random rates it is the last period of a contract.
func (p *Process) Period(i int, end float64) *Period { return p.period(p.key(i, end)) }

// Whole returns period i, which ends at a rebalancing.
func (p *Process) Whole(i int) *Period { return p.Period(i, p.fund.Rebalances[i]) }

func (p *Process) start(i int) float64 {
	if i == 0 {
		return 0
	}
	return p.fund.Rebalances[i-1]
}

func (p *Process) key(i int, end float64) periodKey {
	key := p.keyOf(p.start(i), end)
	key.drifted = i == 0 && p.fund.Currents != nil
	return key
}

// keyOf moves a period that spans no pillar back to the pillar before it, but never to before the correlations settle.
func (p *Process) keyOf(from, end float64) periodKey {
	key := periodKey{from: from, length: math.Round((end-from)/lengthUnit) * lengthUnit}
	if next := sort.SearchFloat64s(p.pillars, end); next > 0 && p.pillars[next-1] <= from {
		key.from = max(p.pillars[next-1], min(from, p.settled))
	}
	return key
}

func (p *Process) period(key periodKey) *Period {
	period := p.known[key]
	if period == nil {
		period = p.newPeriod(key)
		p.known[key] = period
	}
	return period
}

func (p *Process) covariance(key periodKey) []float64 {
	if p.frame == nil {
		return factor.Covariance(p.model, key.from, key.from+key.length)
	}
	if p.Tilts() {
		return p.step(key).Among(p.frame.Logs())
	}
	return p.frame.Period(p.step(key), key.bond)
}

// step returns the covariance of the frame's drivers over a period.
func (p *Process) step(key periodKey) hybrid.Covariance {
	key.bond, key.drifted = 0, false
	step, ok := p.steps[key]
	if !ok {
		step = p.frame.Step(key.from, key.from+key.length)
		p.steps[key] = step
	}
	return step
}

// Yield returns the share of asset j that dividends take out of the fund
// between two times, as a continuous rate times the years. A quanto's carry counts against it.
func (p *Process) Yield(j int, from, to float64) float64 {
	var paidOut float64
	if q := p.model.Assets[j].Dividend; !p.fund.Reinvested {
		paidOut = q.Integral(to) - q.Integral(from)
	}
	return paidOut - p.carry(j, from, to)
}

// Reinvested is like Yield, for the dividends that stay in the fund.
func (p *Process) Reinvested(j int, from, to float64) float64 {
	q := p.model.Assets[j].Dividend
	return q.Integral(to) - q.Integral(from) - p.Yield(j, from, to) - p.carry(j, from, to)
}

// Retained returns the Retained of period i ended at the given time, without building the period. It leaves out any tilt.
func (p *Process) Retained(i int, end float64) float64 {
	if p.fund.Reinvested && !p.carries {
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

// PrepaidAt is Prepaid without the periods, and holds under any smile. With a quanto it is only near that value.
func (p *Process) PrepaidAt(t float64) float64 {
	period := p.Index(t)
	for i := len(p.retained) - 1; i < period; i++ {
		p.retained = append(p.retained, p.retained[i]*p.Retained(i, p.fund.Rebalances[i]))
	}
	return p.AfterFee(t) * p.retained[period] * p.Retained(period, t)
}
