package projection

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var today = market.NewDate(2026, time.August, 21)

// fundOf returns a fund that rebalances every so many days, or never if that is 0.
func fundOf(every float64, fx product.FX, weights map[string]float64, symbols ...string) *Fund {
	f := &Fund{hybrid.Holdings{Symbols: symbols, FX: fx}, growth.Fund{Fee: 0.01}}
	for _, s := range symbols {
		f.Targets = append(f.Targets, weights[s])
	}
	for day := every; every > 0 && day < 70*366; day += every {
		f.Rebalances = append(f.Rebalances, math.Round(day)/365)
	}
	return f
}

// oneShare is a lognormal share with a dividend, in a fund of its own.
func oneShare(vol float64) Case {
	m := market.Model{Date: today, Rate: market.FlatRate(0.03)}
	m.Assets = []market.Asset{{Symbol: "A", Spot: 100, Vol: market.FlatVol(vol), Dividend: market.FlatRate(0.02)}}
	m.Correlation = market.Correlation{Symbols: []string{"A"}, Matrix: [][]float64{{1}}}
	return Case{Model: m, Funds: []*Fund{fundOf(0, "", map[string]float64{"A": 1}, "A")}}
}

// everything has smiles, random rates, a bond fund, and a foreign share that three funds count in three ways.
func everything() Case {
	m := market.Model{Date: today, Currency: "EUR", Rate: market.RateCurve{{Maturity: 1, Rate: 0.02}, {Maturity: 20, Rate: 0.03}}}
	m.RateModel = &market.RateModel{MeanReversion: 0.03, Vol: 0.008}
	m.Currencies = []market.Currency{{Code: "USD", Spot: 0.9, Rate: market.FlatRate(0.04), Vol: market.FlatVol(0.1)}}
	m.Assets = []market.Asset{
		{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.2), Dividend: market.FlatRate(0.02), Smile: &market.Smile{Rho: -0.7, Eta: 1.1, Gamma: 0.45}},
		{Symbol: "B", Spot: 50, Vol: market.FlatVol(0.3), Currency: "USD", Smile: &market.Smile{Rho: -0.4, Eta: 0.9, Gamma: 0.45}},
		{Symbol: "BONDS", Spot: 100, Duration: new(6.0)},
	}
	m.Correlation = market.Correlation{Symbols: []string{"A", "B", "USD", market.ShortRate}, Matrix: [][]float64{
		{1, 0.5, 0, 0.2}, {0.5, 1, -0.2, 0}, {0, -0.2, 1, 0}, {0.2, 0, 0, 1},
	}}
	return Case{Model: m, Funds: []*Fund{
		fundOf(month, product.Convert, map[string]float64{"A": 0.4, "B": 0.3, "BONDS": 0.3}, "A", "B", "BONDS"),
		fundOf(3*month, product.Hedged, map[string]float64{"B": 0.6, "BONDS": 0.4}, "B", "BONDS"),
		fundOf(12*month, product.Quanto, map[string]float64{"A": 0.5, "B": 0.5}, "A", "B"),
	}}
}

// gompertz is a synthetic table to the age of 100, with five select years.
func gompertz() *life.Table {
	t := &life.Table{Name: "synthetic"}
	for age := range 101 {
		t.Ultimate = append(t.Ultimate, min(5e-4+3e-5*math.Pow(1.1, float64(age)), 0.6))
	}
	for age := range 101 {
		var row []float64
		for year := range min(5, 101-age) {
			row = append(row, t.Ultimate[age+year]*(0.5+0.1*float64(year)))
		}
		t.Select = append(t.Select, row)
	}
	return t
}

// A held policy has its state.
type held struct {
	Policy
	state life.State
}

// put returns a policy of a type with no features, on an account of 100.
func put(key Key, days int, guarantee float64) held {
	terms := life.Terms{Issue: today - 400, Maturity: today.AddDays(days), HasGuarantee: true}
	p := Policy{Policy: life.Policy{Type: &life.Type{Months: 1}, Terms: terms}, Key: key, Funds: []int{0}, Size: 100, Count: 1}
	return held{p, life.State{Holdings: []float64{100}, Guarantee: guarantee}}
}

// randomPolicy has each feature about half of the time, and ends within so many years.
func randomPolicy(r *rand.Rand, funds, years int) held {
	half := func(x float64) float64 { return x * float64(r.IntN(2)) }
	kind := &life.Type{Months: []int{1, 1, 3, 12}[r.IntN(4)], Charge: half(0.02 * r.Float64()), Rollup: half(0.04), Ratchet: r.IntN(2) == 0}
	if r.IntN(4) > 0 {
		kind.Mortality = &life.Mortality{All: gompertz(), Scale: 1 + half(0.3), Improvement: half(0.01), BaseYear: 2020}
	}
	if r.IntN(4) > 0 {
		kind.Lapse = []float64{0.1, 0, 0.3, 0.05, 0.04}
		if r.IntN(2) == 0 {
			kind.Dynamic = &life.DynamicLapse{Slope: 1.25, Threshold: 1.1, Floor: half(0.5), Cap: 1 + half(1)}
		}
	}
	terms := life.Terms{Issue: today.AddDays(-r.IntN(3000)), Maturity: today.AddDays(1 + r.IntN(365*years))}
	terms.Birth = terms.Issue.AddDays(-365*30 - r.IntN(365*30))
	terms.HasGuarantee, terms.HasDeathGuarantee = r.IntN(4) > 0, r.IntN(2) == 0
	terms.Premium, terms.Withdrawal = half(half(float64(kind.Months))), half(half(float64(kind.Months)))
	if kind.Mortality != nil && r.IntN(8) == 0 {
		terms.Maturity, terms.Birth = 0, today.AddDays(-365*(103-min(years, 30))-r.IntN(300))
	}
	h := held{Policy: Policy{Policy: life.Policy{Type: kind, Terms: terms}, Key: Key(r.Uint64()), Size: 100, Count: 1 + r.Float64()}}
	h.Funds = r.Perm(funds)[:1+r.IntN(2)*r.IntN(funds)]
	for range h.Funds {
		h.state.Holdings = append(h.state.Holdings, (50+80*r.Float64())/float64(len(h.Funds)))
	}
	if terms.Premium > 0 && r.IntN(2) == 0 {
		clear(h.state.Holdings)
	}
	if terms.HasGuarantee {
		h.state.Guarantee = h.state.Account() * (0.8 + 0.5*r.Float64())
	}
	if terms.HasDeathGuarantee {
		h.state.DeathGuarantee = h.state.Account() * (0.8 + 0.5*r.Float64())
	}
	return h
}

func goalOf(paths int64, seed uint64) Goal {
	g := NewGoal(paths, 0, 0)
	g.Seed = seed
	return g
}

// valued is what a batch gave. changes is by policy and then by case.
type valued struct {
	values  []Value
	changes [][]Estimate
	years   []Year
}

func batchOf(tb testing.TB, band Band, cases int, all ...held) (Batch, *valued) {
	v := &valued{values: make([]Value, len(all)), changes: make([][]Estimate, len(all))}
	b := Batch{Band: band, State: func(i, _ int) (life.State, bool) { return all[i].state, true }}
	b.Priced = func(i int, value Value, err error) {
		testkit.NoError(tb, err)
		v.values[i], v.changes[i] = value, make([]Estimate, cases)
	}
	b.Changed = func(i, which int, change Estimate, err error) {
		testkit.NoError(tb, err)
		v.changes[i][which] = change
	}
	for _, h := range all {
		b.Policies = append(b.Policies, h.Policy)
	}
	return b, v
}

func value(tb testing.TB, bank *Bank, band Band, all ...held) *valued {
	tb.Helper()
	b, v := batchOf(tb, band, len(bank.cases), all...)
	v.years = testkit.Must(bank.Project(tb.Context(), b))(tb)
	return v
}

func stdErr(e Estimate) float64 { return math.Hypot(e.StdErr(), e.Residual) }

func netOf(v Value) (net Estimate) {
	for part, e := range v.Each() {
		net.Value, net.Residual = net.Value+signs[part]*e.Value, net.Residual+signs[part]*e.Residual
		for r, d := range e.Deviations {
			net.Deviations[r] += signs[part] * d
		}
	}
	return net
}

// blackPut is that on oneShare's fund, after its fee and its dividends.
func blackPut(days int, value, strike, vol float64) float64 {
	t := float64(days) / 365
	prepaid, bond, deviation := value*math.Exp(-0.03*t), strike*math.Exp(-0.03*t), vol*math.Sqrt(t)
	d := math.Log(prepaid/bond)/deviation + deviation/2
	return (bond*math.Erfc((d-deviation)/math.Sqrt2) - prepaid*math.Erfc(d/math.Sqrt2)) / 2
}

// signs says how each part counts in the price.
var signs = [parts]float64{maturityPart: 1, deathPart: 1, withdrawalPart: 1, chargesPart: -1}
