package price_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func within(r *rand.Rand, lo, hi float64) float64 { return lo + (hi-lo)*r.Float64() }

// ordinaryMarket draws n shares at 100, with vols of 12% to 50%, of which half have curves.
// Their correlations, from about 0.1 to 0.8, come from a market factor and three others.
func ordinaryMarket(r *rand.Rand, n int) market.Model {
	m := sharesAt100(0, make([]float64, n)...)
	m.Rate[0].Rate = within(r, 0.01, 0.05)
	loadings := make([][4]float64, n)
	for i := range m.Assets {
		vol := within(r, 0.12, 0.5)
		m.Assets[i].Vol[0].Vol, m.Assets[i].Dividend[0].Rate = vol, within(r, 0, 0.04)
		if r.IntN(2) == 0 {
			m.Assets[i].Vol = nil
			for _, years := range []float64{0.1, 0.5, 2, 5} {
				m.Assets[i].Vol = append(m.Assets[i].Vol, market.VolCurve{{Maturity: years, Vol: vol * within(r, 0.85, 1.15)}}...)
			}
		}
		loadings[i] = [4]float64{within(r, 0.4, 0.85), within(r, -0.28, 0.28), within(r, -0.28, 0.28), within(r, -0.28, 0.28)}
		for j := range i {
			var rho float64
			for k, loading := range loadings[i] {
				rho += loading * loadings[j][k]
			}
			m.Correlation.Matrix[i][j], m.Correlation.Matrix[j][i] = rho, rho
		}
	}
	return m
}

// ordinary draws a contract of a product, and its market.
func ordinary(product price.Product, seed uint64) (name string, e exotic, m market.Model) {
	r := rand.New(rand.NewPCG(seed, 3))
	right, years := []market.Right{call, put}[seed%2], []float64{0.25, 0.5, 1, 1, 2, 3, 5}[r.IntN(7)]
	if product == price.BestOf || product == price.WorstOf {
		units, spread := make([]float64, 8+r.IntN(13)), []float64{0, 0.1, 0.3}[r.IntN(3)]
		for i := range units {
			units[i] = 1 + within(r, -spread, spread)
		}
		e = oneYear(product, right, within(r, 80, 120), units...).over(years, 0)
		return fmt.Sprintf("%s %s at %.0f, %d assets, %g years", product, right, e.Strike, len(units), years), e, ordinaryMarket(r, len(units))
	}
	n := 2 + r.IntN(9)
	fixings := []int{4, 4, 12, 12, 12, 24, 36, 52, 60, 252}[r.IntN(10)]
	e = oneYear(product, right, within(r, 80, 120), slices.Repeat([]float64{1 / float64(n)}, n)...).over(years, fixings)
	name = fmt.Sprintf("%s at %.0f, %d assets, %d fixings, %g years", right, e.Strike, n, fixings, years)
	if product == price.Lookback {
		return "lookback " + name, e, ordinaryMarket(r, n)
	}
	kind, level := knockTypes[seed/2%4], math.Round(within(r, 60, 95))
	if kind == price.UpAndOut || kind == price.UpAndIn {
		level = 200 - level
	}
	return fmt.Sprintf("%s %.0f %s", kind, level, name), e.knock(kind, level), ordinaryMarket(r, n)
}

// corners are ordinary contracts that pay seldom, or only after a round trip, with the paths that each may take.
var corners = []struct {
	product price.Product
	seed    uint64
	paths   int64
}{
	{price.WorstOf, 0, 1 << 16}, {price.WorstOf, 2, 1 << 15}, {price.BestOf, 1, 1 << 15}, {price.BestOf, 3, 1 << 16},
	{price.Barrier, 2, 1 << 15}, {price.Barrier, 10, 1 << 16}, {price.Barrier, 23, 1 << 14}, {price.Barrier, 39, 1 << 15},
	{price.Barrier, 41, 1 << 15}, {price.Lookback, 13, 1 << 17}, {price.Lookback, 35, 1 << 16},
}

func TestCornersReachABasisPointOnFewPaths(t *testing.T) {
	for _, c := range corners {
		name, e, m := ordinary(c.product, c.seed)
		got := e.in(t, m, price.Method{MaxPaths: c.paths})
		if got.PathLimit {
			t.Errorf("%s: %g ± %.2g after %d paths by %s", name, got.Price.Value, got.Price.StdErr(), got.Paths, got.Method)
		}
		wantAlike(t, name, got.Price, e.in(t, m, price.Method{Engine: price.EngineGeneral, Paths: 1 << 16, Seed: 1}).Price)
	}
}

// The two barrier options carry different densities, and the basket has an engine of its own.
func TestOrdinaryBarriersAddUpToTheirBasket(t *testing.T) {
	for seed := range uint64(16) {
		name, e, m := ordinary(price.Barrier, seed)
		e = e.over(e.Maturity, min(len(e.Fixings), 12))
		switch seed % 3 {
		case 1: // maturity is not watched
			e.Fixings = e.Fixings[:len(e.Fixings)-1]
		case 2: // the first fixing is tomorrow
			e.Fixings[0] = 1.0 / 365
		}
		method := price.Method{Paths: 1 << 11, Seed: seed}
		other := e.knock(knockTypes[slices.Index(knockTypes, e.Knock.Type)^1], e.Knock.Level)
		basket := exotic{price.Contract{Product: price.Basket, Option: e.Option, Strike: e.Strike, Maturity: e.Maturity, Holdings: e.Holdings}}
		wantAlike(t, name, e.in(t, m, method).Price.Plus(1, other.in(t, m, method).Price), basket.in(t, m, price.Method{}).Price)
	}
}

// TestCoverageOfCorners is TestCoverage for the estimators that its contracts do not take.
func TestCoverageOfCorners(t *testing.T) {
	seeds, least := 4, 0.8
	if *coverageSeeds > 0 {
		seeds, least = *coverageSeeds, 0.93
	}
	held := 0
	for _, c := range corners {
		name, e, m := ordinary(c.product, c.seed)
		held += position{name: name, parts: []reference{{contract: e.Contract, model: m}}}.coverage(t, 1e-3, seeds)
	}
	if runs := seeds * len(corners); float64(held) < least*float64(runs) {
		t.Errorf("the interval held the price in %d of %d runs", held, runs)
	}
}

// BenchmarkOrdinary prices a hundred contracts of each product to a basis point. It reports the spread of their times.
func BenchmarkOrdinary(b *testing.B) {
	for _, product := range []price.Product{price.BestOf, price.WorstOf, price.Barrier, price.Lookback} {
		b.Run(string(product), func(b *testing.B) {
			var seconds, daily []float64
			for b.Loop() {
				for seed := range uint64(100) {
					name, e, m := ordinary(product, seed)
					start := b.Elapsed()
					if e.in(b, m, price.Method{}).PathLimit {
						b.Errorf("%s reached the limit of paths", name)
					}
					if took := (b.Elapsed() - start).Seconds(); len(e.Fixings) > 60 {
						daily = append(daily, took)
					} else {
						seconds = append(seconds, took)
					}
				}
			}
			for prefix, times := range map[string][]float64{"": seconds, "daily-": daily} {
				slices.Sort(times)
				if len(times) > 0 {
					b.ReportMetric(times[len(times)/2], prefix+"median-s")
					b.ReportMetric(times[len(times)*9/10], prefix+"90%-s")
					b.ReportMetric(times[len(times)-1], prefix+"slowest-s")
				}
			}
		})
	}
}
