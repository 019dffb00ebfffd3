package price

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// sign is 1 for a call and -1 for a put.
func (c Contract) sign() float64 {
	if c.Option == market.Put {
		return -1
	}
	return 1
}

// touched reports whether a sum of the holdings sets off the barrier.
func (k Knock) touched(sum float64) bool {
	if k.Type == DownAndOut || k.Type == DownAndIn {
		return sum <= k.Level
	}
	return sum >= k.Level
}

// knocksIn reports whether touching the barrier starts the option, rather than ends it.
func (k Knock) knocksIn() bool { return k.Type == DownAndIn || k.Type == UpAndIn }

// certain reports whether nothing that the payoff depends on can still move.
func (j job) certain() bool {
	c := j.contract
	last := c.Maturity
	if c.Product == Asian || c.Product == Lookback {
		if len(c.Fixings) == 0 {
			return true
		}
		last = c.Fixings[len(c.Fixings)-1]
	}
	for i, a := range j.model.Assets {
		if a.Vol.Variance(last) > 0 && (c.Product == Rebalanced || c.Holdings[i].Units != 0) {
			return false
		}
	}
	return true
}

// forwardPayoff returns what the contract pays if every asset follows its forward.
func (j job) forwardPayoff() float64 {
	c := j.contract
	fixed := slices.Clone(c.Past)
	for _, t := range c.Fixings {
		fixed = append(fixed, total(j.holdingsAt(t)))
	}
	var x float64
	switch c.Product {
	case Basket, Barrier:
		if c.Product == Barrier && slices.ContainsFunc(fixed, c.Knock.touched) != c.Knock.knocksIn() {
			return 0
		}
		x = total(j.holdingsAt(c.Maturity))
	case Asian:
		x = average(fixed, c.Geometric)
	case BestOf:
		x = slices.Max(j.holdingsAt(c.Maturity))
	case WorstOf:
		x = slices.Min(j.holdingsAt(c.Maturity))
	case Lookback:
		if x = slices.Max(fixed); c.Option == market.Put {
			x = slices.Min(fixed)
		}
	case Rebalanced:
		p := j.process()
		x = c.Fund.Value * p.Prepaid(p.Periods(c.Maturity), c.Maturity) / j.discount()
	}
	return max(c.sign()*(x-c.Strike), 0)
}

// holdingsAt returns the forward value of each holding.
func (j job) holdingsAt(t float64) []float64 {
	values := make([]float64, len(j.model.Assets))
	for i, a := range j.model.Assets {
		values[i] = j.contract.Holdings[i].Units * j.model.Forward(a, t)
	}
	return values
}

// underlying returns today's value of the basket or fund, or of the best or worst holding.
func (j job) underlying() float64 {
	switch j.contract.Product {
	case Rebalanced:
		return j.contract.Fund.Value
	case BestOf:
		return slices.Max(j.holdingsAt(0))
	case WorstOf:
		return slices.Min(j.holdingsAt(0))
	default:
		return total(j.holdingsAt(0))
	}
}

// size returns the scale of the contract's amounts: its gross holdings today.
func (j job) size() (gross float64) {
	if j.contract.Fund != nil {
		return j.contract.Fund.Value
	}
	for i, h := range j.contract.Holdings {
		gross += math.Abs(h.Units) * j.model.Assets[i].Spot
	}
	return gross
}

func total(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

func average(x []float64, geometric bool) float64 {
	if !geometric {
		return total(x) / float64(len(x))
	}
	logs := 0.0
	for _, v := range x {
		logs += math.Log(v)
	}
	return math.Exp(logs / float64(len(x)))
}
