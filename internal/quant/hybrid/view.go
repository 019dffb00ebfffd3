package hybrid

import (
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
)

// A View is a market as one contract sees it.
type View struct {
	// Model has only plain assets, in the contract's currency. It is the whole truth unless there is a Frame.
	// With one, it still has the legs' spots, dividends and own vols, and the curve that discounts.
	Model market.Model
	Frame *Frame
	// Units holds what one quoted unit of each asset counts for.
	Units []float64
	// Adjusted is set if the Model's vols and dividends are not the assets' own. Its prices then include any dividends that are reinvested.
	Adjusted bool
}

// Of checks a market, and returns it as a contract on the given symbols and in the given currency sees it. It keeps
// the smiles that can change a price, which is none unless smiles is set. Only an unusual market asks for the terms.
func Of(m market.Model, symbols []string, smiles bool, currency string, terms func() Terms) (View, error) {
	m, err := m.Select(symbols)
	if err != nil {
		return View{}, err
	}
	for i, a := range m.Assets {
		if err := smile.Check(a.Smile); err != nil && smiles {
			return View{}, fmt.Errorf("asset %q: smile.%w", a.Symbol, err)
		}
		if !smiles || smile.IsFlat(a) {
			m.Assets[i].Smile = nil
		}
	}
	if err := riskfactor.Check(m, riskfactor.Shocked); err != nil || !involved(m, currency) {
		return View{Model: m}, err
	}
	return See(m, terms())
}

// See returns a contract's view of a market that holds its assets alone, in their order, and has been checked.
func See(m market.Model, t Terms) (View, error) {
	if _, err := money(m, t.Currency, "the contract pays"); err != nil {
		return View{}, err
	}
	v, quotes := View{Units: make([]float64, len(m.Assets))}, make([]quote, len(m.Assets))
	for i, a := range m.Assets {
		q, err := newQuote(m, t, a)
		if err != nil {
			return View{}, err
		}
		v.Units[i] = q.unit()
		if quotes[i], err = q.simplified(t); err != nil {
			return View{}, err
		}
	}
	if t.Horizon == 0 {
		m.RateModel = nil
	}
	f, err := newFrame(m, t, quotes)
	if err != nil {
		return View{}, err
	}
	v.Model = f.unadjusted(m.Date, quotes)
	switch {
	case f.GrowTogether() && !f.mixes() && !f.Deflates():
	case !t.AnyMaturity && f.isPlainFor(t):
		f.adjust(&v.Model, t)
		v.Adjusted = true
	default:
		v.Frame = f
	}
	return v, nil
}

// simplified returns q without the drivers that cannot change the price: all of them if it is read today, or if only its forward matters.
func (q quote) simplified(t Terms) (quote, error) {
	needsVol := t.Horizon > 0 && (!t.Linear || q.fx == product.Quanto)
	switch {
	case !needsVol:
		q.Spot *= q.unit()
		q.own, q.fx = q.pays, ""
	case t.Linear && q.Duration == nil && len(q.Vol) == 0:
		return q, fmt.Errorf("fx: the forward of a quanto depends on the vol of %s, which the market lacks: state one, or use convert", q.Symbol)
	}
	return q, nil
}

// unadjusted returns the legs as plain assets, each on its own vol.
func (f *Frame) unadjusted(date market.Date, quotes []quote) market.Model {
	m := market.Model{Date: date, Rate: f.curve, Assets: make([]market.Asset, len(quotes))}
	names, rows := make([]string, len(quotes)), make([]int, len(quotes))
	for i, q := range quotes {
		m.Assets[i] = market.Asset{Symbol: q.Symbol, Spot: f.Legs[i].spot, Dividend: q.Dividend, Vol: q.Vol, Smile: q.Smile}
		names[i], rows[i] = q.Symbol, f.Legs[i].Share
	}
	m.Correlation = rearranged(f.Drivers.Correlation, names, rows)
	return m
}

// mixes reports whether any leg moves with more than its own share.
func (f *Frame) mixes() bool {
	return slices.ContainsFunc(f.Legs, func(l Leg) bool { return len(l.Others) > 0 })
}

// isPlainFor reports whether plain assets on adjusted curves give a contract its exact price.
func (f *Frame) isPlainFor(t Terms) bool {
	hasSmile := func(l Leg) bool { return l.Share >= 0 && f.Drivers.Assets[l.Share].Smile != nil }
	if slices.ContainsFunc(f.Legs, hasSmile) {
		// A drift on a smile is no change of the forward, since it depends on the local vol.
		return f.rates == nil && !f.mixes() && !slices.ContainsFunc(f.Legs, func(l Leg) bool { return hasSmile(l) && len(l.tilt) > 0 })
	}
	if f.Deflates() && !t.PaysOnce {
		return false
	}
	return t.ReadsOnce || !f.mixes() || len(f.Legs) == 1 && !f.Legs[0].Accrues
}

// adjust gives the assets their legs' forwards and, if those mix, their covariances.
func (f *Frame) adjust(m *market.Model, t Terms) {
	logs, mixes := f.Logs(), f.mixes()
	for i := range m.Assets {
		m.Assets[i].Dividend = nil
		if mixes {
			m.Assets[i].Vol = nil
		}
	}
	for _, at := range f.Along(f.knots(t)) {
		for i, l := range f.Legs {
			a := &m.Assets[i]
			yield := math.Log(l.spot) + f.curve.Integral(at.Time) - f.LogForward(l, at, t.Horizon)
			if t.Reinvested {
				yield -= l.dividend.Integral(at.Time)
			}
			a.Dividend = append(a.Dividend, market.RatePoint{Maturity: at.Time, Rate: yield / at.Time})
			if mixes {
				a.Vol = append(a.Vol, market.VolPoint{Maturity: at.Time, Vol: math.Sqrt(max(at.Total.Of(logs[i], logs[i]), 0) / at.Time)})
			}
		}
		if mixes && at.Time == t.Horizon {
			m.Correlation = correlationOf(m.Correlation.Symbols, at.Total.Among(logs))
		}
	}
}

// knots returns the times after today between which the adjusted curves are straight, or as good as straight for the contract.
func (f *Frame) knots(t Terms) []float64 {
	knots := []float64{t.Horizon}
	if t.ReadsOnce {
		return knots
	}
	knots = append(knots, factor.Pieces(f.Drivers, 0, t.Horizon)...)
	curves := []market.RateCurve{f.curve}
	for _, l := range f.Legs {
		curves = append(curves, l.rate, l.dividend)
	}
	for _, curve := range curves {
		for i := 0; len(curve) > 1 && i < len(curve); i++ {
			knots = append(knots, curve[i].Maturity)
		}
	}
	// Fading correlations bend the curves, and so do random rates. An engine that reads prices between the contract's
	// own times then misses at most 1/(8 × 6²) of what the fading adds in all.
	const perHalfLife = 4
	settled := factor.Settled(f.Drivers.Correlation)
	for k := 1.0; settled > 0; k++ {
		next := k * math.Ln2 / factor.Fading(f.Drivers.Correlation) / perHalfLife
		if knots = append(knots, next); next > min(settled, t.Horizon) {
			break
		}
	}
	for _, time := range t.Times {
		if time < settled || f.rates != nil {
			knots = append(knots, time)
		}
	}
	slices.Sort(knots)
	return slices.Compact(slices.DeleteFunc(knots, func(time float64) bool { return time <= 0 || time > t.Horizon }))
}

func correlationOf(names []string, covariance []float64) market.Correlation {
	n := len(names)
	matrix := make([][]float64, n)
	for i := range matrix {
		matrix[i] = make([]float64, n)
		for j := range n {
			if scale := math.Sqrt(covariance[i*n+i] * covariance[j*n+j]); scale > 0 {
				matrix[i][j] = min(max(covariance[i*n+j]/scale, -1), 1)
			}
		}
		matrix[i][i] = 1
	}
	return market.Correlation{Symbols: names, Matrix: matrix}
}
