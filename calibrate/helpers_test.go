package calibrate_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/market"
)

var today = market.NewDate(2026, 8, 21)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// synthetic makes chains whose answers are known, on a spot of 100.
type synthetic struct {
	days        []int
	rate, yield float64
	american    bool
	// vol is at k = ln(strike/forward). By default it is skewed.
	vol func(k, years float64) float64
	// reach is how many standard deviations the strikes cover: 3 by default.
	reach float64
	// step is the standard deviations between strikes: 0.2 by default.
	step float64
	// tick, if set, is what bids are rounded down and asks up to.
	tick float64
}

// skewed is a surface SVI (Gatheral and Jacquier 2014), with a vol of 25% at the forward.
func skewed(k, years float64) float64 {
	const rho = -0.5
	x := 0.9 * k / (0.25 * math.Sqrt(years))
	return 0.25 * math.Sqrt((1+rho*x+math.Sqrt((x+rho)*(x+rho)+1-rho*rho))/2)
}

func (s synthetic) forward(years float64) float64 { return 100 * math.Exp((s.rate-s.yield)*years) }

func (s synthetic) chain() market.Chain {
	if s.vol == nil {
		s.vol = skewed
	}
	s.reach, s.step = cmp.Or(s.reach, 3), cmp.Or(s.step, 0.2)
	chain := market.Chain{Symbol: "ABC", Spot: 100, Index: !s.american}
	for _, days := range s.days {
		years := float64(days) / 365
		e := vanilla.Expiry{Forward: s.forward(years), Years: years, Rate: s.rate, Yield: s.yield, American: s.american}
		for z := -s.reach; z <= s.reach; z += s.step {
			strike := math.Round(1e4*math.Exp(z*s.vol(0, years)*math.Sqrt(years))) / 100
			for _, right := range []market.Right{market.Call, market.Put} {
				vol := s.vol(math.Log(strike/e.Forward), years)
				value, half := e.Price(right, strike, vol), 0.003*e.Vega(strike, vol)
				q := market.Quote{Expiry: today.AddDays(days), Right: right, Strike: strike, Bid: value - half, Ask: value + half}
				if s.tick > 0 {
					q.Bid, q.Ask = max(1, math.Floor(q.Bid/s.tick))*s.tick, max(2, math.Ceil(q.Ask/s.tick))*s.tick
				}
				chain.Quotes = append(chain.Quotes, q)
			}
		}
	}
	return chain
}

// fit calibrates a chain at s's rate, with the default settings as changed, and checks that the fit is sound.
func (s synthetic) fit(t *testing.T, chain market.Chain, changes ...func(*calibrate.Options)) calibrate.Fit {
	t.Helper()
	o := calibrate.DefaultOptions()
	for _, change := range changes {
		change(&o)
	}
	fit, err := calibrate.Chain(chain, today, market.FlatRate(s.rate), o)
	if err != nil {
		t.Fatal(err)
	}
	checkSound(t, fit, chain, market.FlatRate(s.rate))
	return fit
}

func forward(a market.Asset, rate, years float64) float64 {
	return market.Model{Rate: market.FlatRate(rate)}.Forward(a, years)
}

// has reports whether the fit has a finding with the code whose message holds every part.
func has(fit calibrate.Fit, code string, parts ...string) bool {
	return slices.ContainsFunc(fit.Findings, func(f market.Finding) bool {
		return f.Code == code && !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(f.Message, part) })
	})
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %.8g; want %.8g within %g", what, got, want, tolerance)
	}
}

// checkSound tests what must hold of every fit to a chain.
func checkSound(t *testing.T, fit calibrate.Fit, chain market.Chain, rates market.RateCurve) {
	t.Helper()
	stored, err := json.Marshal(fit)
	var back calibrate.Fit
	if err != nil || json.Unmarshal(stored, &back) != nil || !bytes.Equal(stored, must(json.Marshal(back))) {
		t.Fatalf("the fit does not survive JSON: %v", err)
	}
	for i := 1; i < len(fit.Asset.Vol); i++ {
		if a, b := fit.Asset.Vol[i-1], fit.Asset.Vol[i]; b.Maturity <= a.Maturity || b.Vol*b.Vol*b.Maturity < a.Vol*a.Vol*a.Maturity*(1-1e-12) {
			t.Errorf("total variance falls from %v to %v", a, b)
		}
	}
	accounted := 0
	for _, s := range fit.Skipped {
		for _, n := range s.Dropped {
			accounted += n
		}
	}
	for _, s := range fit.Slices {
		accounted += s.Evidence.Used
		for _, n := range s.Evidence.Dropped {
			accounted += n
		}
		if slices.ContainsFunc(fit.Asset.Vol, func(p market.VolPoint) bool { return p.Maturity == s.Maturity && p.Vol == s.ATMVol }) {
			near(t, "the curves' forward over the slice's", market.Model{Rate: rates}.Forward(fit.Asset, s.Maturity)/s.Forward, 1, 1e-10)
		}
		if !(s.ATMVol > 0) {
			t.Errorf("%s has a vol of %g", s.Expiry, s.ATMVol)
			continue
		}
		checkConvex(t, s)
	}
	if accounted != len(chain.Quotes) {
		t.Errorf("the evidence accounts for %d of %d quotes", accounted, len(chain.Quotes))
	}
}

// checkConvex prices butterflies on the smile, out to eight standard deviations.
func checkConvex(t *testing.T, s calibrate.Slice) {
	t.Helper()
	e := vanilla.Expiry{Forward: s.Forward, Years: s.Maturity}
	deviation := min(1, s.ATMVol*math.Sqrt(s.Maturity))
	for z := -8.0; z < 8; z += 0.05 {
		strike := s.Forward * math.Exp(z*deviation)
		put := func(strike float64) float64 { return e.Price(market.Put, strike, s.Vol(strike)) }
		if h := 0.05 * deviation * strike; !(put(strike-h)+put(strike+h)-2*put(strike) > -1e-10*max(strike, s.Forward)) {
			t.Errorf("%s: the butterfly at %g costs less than nothing", s.Expiry, strike)
			return
		}
	}
}
