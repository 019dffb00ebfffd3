package calibrate_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

var usual = synthetic{days: []int{7, 30, 91, 182, 365, 730}, rate: 0.045, yield: 0.02, american: true}

func TestSyntheticChainsComeBack(t *testing.T) {
	for _, s := range []synthetic{
		usual,
		{days: usual.days, rate: 0.045, yield: 0.02},
		{days: usual.days, rate: 0.02, yield: 0.07, american: true},
		{days: usual.days, rate: -0.0062, yield: 0.03, american: true},
		{days: []int{365}, rate: 0.05, yield: 0.03, american: true},
		{days: usual.days, rate: 0.05, american: true, vol: func(_, _ float64) float64 { return 0.6 }},
	} {
		t.Run(fmt.Sprint(len(s.days), s.rate, s.yield, s.american), func(t *testing.T) {
			fit, want := s.fit(t, s.chain()), s.vol
			if want == nil {
				want = skewed
			}
			if len(fit.Slices) != len(s.days) || slices.ContainsFunc(fit.Findings, func(f market.Finding) bool { return f.Severity != market.Note }) {
				t.Fatalf("got %d slices, and %v", len(fit.Slices), fit.Findings)
			}
			for _, slice := range fit.Slices {
				near(t, "the forward", slice.Forward, s.forward(slice.Maturity), 1e-3)
				near(t, "the share inside", slice.Evidence.Inside, 1, 0)
				for z := -2.0; z <= 2; z++ {
					k := z * slice.ATMVol * math.Sqrt(slice.Maturity)
					near(t, fmt.Sprint("the vol at ", z, " of ", slice.Expiry), slice.Vol(slice.Forward*math.Exp(k)), want(k, slice.Maturity), 5e-5)
				}
			}
			near(t, "the 30-year yield", fit.Asset.Dividend.Rate(30), s.yield, 2e-5)
		})
	}
}

func TestTheSpotReachesNoForwardOrSmile(t *testing.T) {
	chain := usual.chain()
	want := usual.fit(t, chain)
	for spot, code := range map[float64]string{0: "implied-spot", 98.2: "spot-gap", 103: "spot-gap"} {
		chain.Spot = spot
		fit := usual.fit(t, chain)
		if !has(fit, code) || spot > 0 && fit.Asset.Spot != spot || !reflect.DeepEqual(fit.Asset.Vol, want.Asset.Vol) {
			t.Errorf("a spot of %g gave %+v, with %v", spot, fit.Asset, fit.Findings)
		}
		near(t, "the spot that the options imply", fit.Asset.Spot*math.Exp(fit.SpotGap), 100, 1e-3)
		for _, years := range []float64{0.1, 2, 30} {
			near(t, "the forward's error", forward(fit.Asset, usual.rate, years)/usual.forward(years), 1, 5e-4)
		}
	}
}

func TestWeeksOfQuotesGiveNoLongTermYield(t *testing.T) {
	s := synthetic{days: []int{7, 14, 28, 49}, rate: 0.04, yield: 0.08} // as if one dividend fell due
	fit := s.fit(t, s.chain())
	near(t, "the yield past the quotes", fit.Asset.Dividend.Integral(30)-fit.Asset.Dividend.Integral(1), 0, 1e-12)
	if !has(fit, "long-dividend", "42 days") {
		t.Errorf("got %v", fit.Findings)
	}
	fit = s.fit(t, s.chain(), func(o *calibrate.Options) {
		o.Symbols = []calibrate.SymbolOptions{{Symbol: "ABC", Dividend: new(0.02)}}
	})
	near(t, "the stated yield", fit.Asset.Dividend.Integral(30)-fit.Asset.Dividend.Integral(29), 0.02, 1e-12)
}

func TestExerciseIsASetting(t *testing.T) {
	chain := market.Chain{Symbol: "ABC", Spot: 100, Quotes: []market.Quote{{Expiry: today.AddDays(365), Right: market.Put, Strike: 100, Bid: 6.08, Ask: 6.10}}}
	for exercise, want := range map[calibrate.Exercise]float64{"": 0.2, calibrate.European: 0.214} {
		fit := synthetic{rate: 0.05}.fit(t, chain, func(o *calibrate.Options) { o.Symbols = []calibrate.SymbolOptions{{Symbol: "ABC", Exercise: exercise}} })
		near(t, "the vol", fit.Slices[0].ATMVol, want, 5e-4)
		if !has(fit, "thin-slice") || !has(fit, "no-parity") || fit.Slices[0].Method != calibrate.Flat {
			t.Errorf("one quote gave %v", fit.Findings)
		}
	}
}

func TestEachBadQuoteIsDroppedWithItsReason(t *testing.T) {
	chain := usual.chain()
	want := usual.fit(t, chain)
	year := today.AddDays(365)
	for _, c := range []struct {
		quote market.Quote
		why   calibrate.Reason
	}{
		{market.Quote{Expiry: year, Right: market.Call, Strike: 111, Ask: 5}, calibrate.NoBid},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 111, Bid: 5}, calibrate.NoAsk},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 111, Bid: 6, Ask: 5}, calibrate.Crossed},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 111, Bid: math.NaN(), Ask: math.Inf(1)}, calibrate.Invalid},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 111, Bid: 812, Ask: 815}, calibrate.AboveBound},
		{market.Quote{Expiry: year, Right: market.Put, Strike: 91, Bid: 92, Ask: 93}, calibrate.AboveBound},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 61, Bid: 30, Ask: 31}, calibrate.BelowIntrinsic},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 111, Bid: 1, Ask: 150}, calibrate.Duplicate},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 112, Bid: 1, Ask: 150}, calibrate.NoVol},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 112, Bid: 6.2, Ask: 6.21}, calibrate.Outlier},
		{market.Quote{Expiry: year, Right: market.Put, Strike: 101, Bid: 40, Ask: 40.1, LastTrade: today.AddDays(-400)}, calibrate.Stale},
		{market.Quote{Expiry: year, Right: market.Call, Strike: 400, Bid: 0.01, Ask: 0.02}, calibrate.Wing},
		{market.Quote{Expiry: year, Root: "ABC1", Right: market.Call, Strike: 100, Bid: 3, Ask: 3.1}, calibrate.Adjusted},
		{market.Quote{Expiry: today, Right: market.Call, Strike: 100, Bid: 0.3, Ask: 0.4}, calibrate.Expired},
	} {
		if c.why == calibrate.Duplicate {
			c.quote.Strike = 100
		}
		dirty := chain
		dirty.Quotes = append(slices.Clone(chain.Quotes), c.quote)
		fit := usual.fit(t, dirty)
		var quotes []calibrate.Quote
		for _, s := range fit.Slices {
			quotes = append(quotes, s.Quotes...)
		}
		for _, s := range fit.Skipped {
			quotes = append(quotes, s.Quotes...)
		}
		i := slices.IndexFunc(quotes, func(q calibrate.Quote) bool {
			return q.Strike == c.quote.Strike && (q.Bid == c.quote.Bid || q.Bid == 0)
		})
		if quotes[i].Dropped != c.why || !reflect.DeepEqual(fit.Asset, want.Asset) {
			t.Errorf("%+v was dropped as %q; want %q, and the same curves as without it", c.quote, quotes[i].Dropped, c.why)
		}
	}
}

func TestAStaleExpiryIsLeftOut(t *testing.T) {
	chain := usual.chain()
	for i, q := range chain.Quotes {
		if q.Expiry == today.AddDays(91) {
			chain.Quotes[i].Strike, chain.Quotes[i].Bid, chain.Quotes[i].Ask = 0.8*q.Strike, 0.8*q.Bid, 0.8*q.Ask
		}
	}
	fit := usual.fit(t, chain)
	near(t, "the forward", forward(fit.Asset, usual.rate, 0.25), usual.forward(0.25), 1e-3)
	if !has(fit, "stray-forward", "2026-11-20") || len(fit.Skipped) != 1 {
		t.Errorf("got %v", fit.Findings)
	}
}

func TestCallsAloneServe(t *testing.T) {
	chain := usual.chain()
	chain.Quotes = slices.DeleteFunc(chain.Quotes, func(q market.Quote) bool { return q.Right == market.Put })
	fit := usual.fit(t, chain, func(o *calibrate.Options) {
		o.Symbols = []calibrate.SymbolOptions{{Symbol: "ABC", Dividend: &usual.yield}}
	})
	for _, s := range fit.Slices {
		near(t, "the vol", s.ATMVol, 0.25, 1e-4)
	}
	if !has(fit, "no-parity") || len(fit.Slices) != len(usual.days) {
		t.Errorf("got %v", fit.Findings)
	}
}

func TestTheStrikeWindowDoesNotMoveASteepSmile(t *testing.T) {
	steep := func(k, years float64) float64 {
		return math.Sqrt((0.0005 + 0.04*(-0.6*(k-0.02)+math.Hypot(k-0.02, 0.05))) / years)
	}
	for _, reach := range []float64{1, 2, 4, 12} {
		s := synthetic{days: []int{45}, rate: 0.04, vol: steep, reach: reach, tick: 0.01}
		near(t, fmt.Sprint("the vol from strikes within ", reach), s.fit(t, s.chain()).Slices[0].ATMVol, steep(0, 45.0/365), 5e-4)
	}
}

func TestFlatFitIsLeastSquaresNearTheMoney(t *testing.T) {
	fit := usual.fit(t, usual.chain(), func(o *calibrate.Options) { o.Smile = calibrate.Flat })
	for _, s := range fit.Slices {
		var vols []float64
		for _, q := range s.Quotes {
			if q.Dropped == "" {
				vols = append(vols, (q.BidVol+q.AskVol)/2)
			}
		}
		near(t, "the vol", s.ATMVol, 0.25, 0.01)
		if s.Method != calibrate.Flat || s.Vol(50) != s.ATMVol || !s.Evidence.Converged || len(vols) < 4 || s.ATMVol < slices.Min(vols) || s.ATMVol > slices.Max(vols) {
			t.Errorf("%s: %g from %v, with %+v", s.Expiry, s.ATMVol, vols, s.Evidence)
		}
	}
	s := synthetic{days: []int{200}, rate: 0.05, american: true, vol: func(_, _ float64) float64 { return 0.31 }}
	near(t, "a flat vol", s.fit(t, s.chain(), func(o *calibrate.Options) { o.Smile = calibrate.Flat }).Slices[0].ATMVol, 0.31, 1e-5)
}

func TestFallingVarianceIsNamedAndRepaired(t *testing.T) {
	s := synthetic{days: []int{91, 182}, rate: 0.04, vol: func(_, years float64) float64 {
		return map[bool]float64{true: 0.5, false: 0.2}[math.Abs(years-0.25) < 0.01]
	}}
	fit := s.fit(t, s.chain())
	near(t, "the later vol", fit.Slices[1].ATMVol, 0.5/math.Sqrt2, 1e-5)
	if !has(fit, "calendar-arbitrage", "2026-11-20", "2027-02-19") || !fit.Slices[1].Evidence.Repaired {
		t.Errorf("got %v", fit.Findings)
	}

	// Among sound expiries, only the odd one moves.
	s.days = []int{30, 91, 182, 273, 365}
	fit = s.fit(t, s.chain())
	for i, want := range []float64{0.2, 0.2 * math.Sqrt2, 0.2, 0.2, 0.2} {
		near(t, "the vol", fit.Slices[i].ATMVol, want, 1e-5)
	}
}

func TestCrossingSmilesAreRepaired(t *testing.T) {
	s := synthetic{days: []int{90, 100}, rate: 0.04, vol: func(k, years float64) float64 {
		if years < 0.25 {
			return skewed(k, years)
		}
		return 0.25
	}}
	fit := s.fit(t, s.chain())
	a, b := fit.Slices[0], fit.Slices[1]
	for k := -0.28; k < 0.28; k += 0.001 {
		if first, second := a.Vol(a.Forward*math.Exp(k)), b.Vol(b.Forward*math.Exp(k)); first*first*a.Maturity > second*second*b.Maturity+1e-7 {
			t.Fatalf("the smiles still cross at %g", k)
		}
	}
	if !has(fit, "calendar-arbitrage", "2026-11-19", "2026-11-29", "crosses") {
		t.Errorf("got %v", fit.Findings)
	}
}

func TestButterflyIsRepaired(t *testing.T) {
	// Vogt's smile, which Gatheral and Jacquier (2014) give as their example of a negative density.
	s := synthetic{days: []int{365}, vol: func(k, _ float64) float64 {
		return math.Sqrt(-0.0410 + 0.1331*(0.3060*(k-0.3586)+math.Hypot(k-0.3586, 0.4153)))
	}}
	fit := s.fit(t, s.chain())
	near(t, "the vol", fit.Slices[0].ATMVol, s.vol(0, 1), 0.002)
	if !has(fit, "butterfly-arbitrage") || !fit.Slices[0].Evidence.Repaired {
		t.Errorf("got %v", fit.Findings)
	}
}

func TestTheOrderOfQuotesChangesNoBit(t *testing.T) {
	s := usual
	s.tick = 0.05
	chain := s.chain()
	want := string(must(json.Marshal(s.fit(t, chain))))
	random := rand.New(rand.NewPCG(1, 2))
	for range 3 {
		random.Shuffle(len(chain.Quotes), reflect.Swapper(chain.Quotes))
		if string(must(json.Marshal(s.fit(t, chain)))) != want {
			t.Fatal("the fit changed")
		}
	}
}

func TestLongEnd(t *testing.T) {
	fit := usual.fit(t, usual.chain())
	near(t, "the flat vol at 30 years", fit.Asset.Vol.Vol(30), 0.25, 1e-4)
	near(t, "the share extrapolated at 1 year", fit.Extrapolated(1), 0, 0)
	near(t, "the share extrapolated at 10 years", fit.Extrapolated(10), 0.8, 1e-12)

	fit = usual.fit(t, usual.chain(), func(o *calibrate.Options) { o.LongEnd = calibrate.LongEnd{Vol: 0.15, Years: 12} })
	forwardVol := func(t float64) float64 {
		return math.Sqrt(fit.Asset.Vol.Variance(t+0.5) - fit.Asset.Vol.Variance(t-0.5))
	}
	near(t, "the quoted vol", fit.Asset.Vol.Vol(2), 0.25, 1e-4)
	near(t, "the forward vol on the way", forwardVol(6.5), 0.205, 1e-4)
	near(t, "the forward vol at 40 years", forwardVol(40), 0.15, 1e-9)
	near(t, "the share extrapolated at 12 years", fit.Extrapolated(12), 1-0.125/(0.125+10*(0.0625+0.0375+0.0225)/3), 1e-4)
}

func TestThresholdsJudgeAPoorFit(t *testing.T) {
	s := synthetic{days: []int{91}, vol: func(k, _ float64) float64 { return 0.25 + 0.01*math.Sin(60*k) }}
	o := calibrate.DefaultOptions()
	if fit := s.fit(t, s.chain()); has(fit, "poor-fit", "fit_error") {
		t.Errorf("got %v", fit.Findings)
	}
	o.FitError, o.OutsideSpread = calibrate.Threshold{Warn: 0.001}, calibrate.Threshold{Warn: 0.1}
	if fit, err := calibrate.Chain(s.chain(), today, nil, o); err != nil || !has(fit, "poor-fit", "fit_error.warn") || !has(fit, "poor-fit", "outside_spread.warn") {
		t.Errorf("got %v and %v", fit.Findings, err)
	}
	o.FitError.Fail = 0.002
	if fit, err := calibrate.Chain(s.chain(), today, nil, o); err == nil || !strings.Contains(err.Error(), "fit_error.fail") || len(fit.Slices) != 1 {
		t.Errorf("got %v, with %d slices", err, len(fit.Slices))
	}
}

func TestRefusals(t *testing.T) {
	for want, change := range map[string]func(*market.Chain){
		"no usable quotes: 0 of": func(c *market.Chain) {
			for i := range c.Quotes {
				c.Quotes[i].Bid, c.Quotes[i].Ask = 0, 0
			}
		},
		"no usable quotes: the chain lists no": func(c *market.Chain) { c.Quotes = nil },
		"the options imply 100":                func(c *market.Chain) { c.Spot = 1 },
		"is no price":                          func(c *market.Chain) { c.Spot = math.NaN() },
		"after the valuation date":             func(c *market.Chain) { c.Date = today + 1 },
		"add the spot":                         func(c *market.Chain) { c.Spot, c.Quotes = 0, c.Quotes[:1] },
		"its call rises by 0.001": func(c *market.Chain) {
			c.Spot = 0
			for i := range c.Quotes {
				c.Quotes[i].Strike *= 1000
			}
		},
		"its call rises by -1": func(c *market.Chain) {
			for i, q := range c.Quotes {
				c.Quotes[i].Right = map[market.Right]market.Right{market.Call: market.Put, market.Put: market.Call}[q.Right]
			}
		},
		"2000 expiries": func(c *market.Chain) {
			for i := range 3000 {
				c.Quotes = append(c.Quotes, market.Quote{Expiry: today.AddDays(i)})
			}
		},
	} {
		chain := usual.chain()
		change(&chain)
		fit, err := calibrate.Chain(chain, today, market.FlatRate(usual.rate), calibrate.DefaultOptions())
		if err == nil || !strings.Contains(err.Error(), want) || len(fit.Asset.Vol) > 0 || fit.Findings[len(fit.Findings)-1].Severity != market.Failure {
			t.Errorf("got %v; want %q", err, want)
		}
		must(json.Marshal(fit))
	}
	if _, err := calibrate.Chain(usual.chain(), today, market.FlatRate(-0.62), calibrate.DefaultOptions()); err == nil || !strings.Contains(err.Error(), "percentage") {
		t.Errorf("a rate of -0.62 gave %v", err)
	}
}

func BenchmarkChain(b *testing.B) {
	for _, size := range []struct{ expiries, strikes int }{{20, 60}, {200, 60}, {20, 600}} {
		s := synthetic{rate: 0.04, yield: 0.02, american: true, tick: 0.01, step: 6 / float64(size.strikes)}
		for i := range size.expiries {
			s.days = append(s.days, 800*(i+1)/size.expiries)
		}
		chain := s.chain()
		b.Run(fmt.Sprintf("%d expiries of %d strikes", size.expiries, size.strikes), func(b *testing.B) {
			for b.Loop() {
				must(calibrate.Chain(chain, today, market.FlatRate(s.rate), calibrate.DefaultOptions()))
			}
		})
	}
}

// FuzzChain damages a chain at random. Whatever is left gives a sound fit or an error.
func FuzzChain(f *testing.F) {
	for seed := range uint64(60) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 0))
		level := 0.03 * math.Pow(100, random.Float64())
		s := synthetic{rate: 0.2*random.Float64() - 0.03, yield: 0.1 * random.Float64(), american: random.IntN(2) == 0, tick: 0.01 * float64(random.IntN(3))}
		s.vol = func(k, years float64) float64 { return level * 4 * skewed(k/(4*level), years) }
		for range 1 + random.IntN(4) {
			s.days = append(s.days, int(math.Pow(4000, random.Float64())))
		}
		chain := s.chain()
		kept, damaged := random.Float64(), math.Pow(random.Float64(), 3)
		chain.Quotes = slices.DeleteFunc(chain.Quotes, func(market.Quote) bool { return random.Float64() > kept })
		for i := range chain.Quotes {
			if q := &chain.Quotes[i]; random.Float64() < damaged {
				factor := math.Exp(random.NormFloat64() * math.Pow(10, 2*random.Float64()-1.5))
				q.Bid, q.Ask = q.Bid*factor, q.Ask*factor
			}
		}
		chain.Spot *= float64(min(1, random.IntN(4)))
		rates := market.FlatRate(s.rate)
		fit, err := calibrate.Chain(chain, today, rates, calibrate.DefaultOptions())
		if must(json.Marshal(fit)); err == nil {
			checkSound(t, fit, chain, rates)
		}
	})
}
