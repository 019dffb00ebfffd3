package calibrate_test

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func loadSPX(t testing.TB) recorded {
	return load(t, "SPX", "2026-01-30", "snapshots", "2026-01-30", "SPX_all.csv")
}

func loadRUT(t testing.TB) recorded { return load(t, "RUT", "2023-09-20", "cboe", "_RUT.json") }

// loadDaily returns a symbol's closing chains of consecutive days.
func loadDaily(t testing.TB, symbol string) (days []recorded) {
	for _, file := range must(filepath.Glob(testkit.MarketData(t, "daily-chains", symbol, "*.csv"))) {
		name := filepath.Base(file)
		days = append(days, load(t, symbol, strings.TrimSuffix(name, ".csv"), "daily-chains", symbol, name))
	}
	return days
}

func (r recorded) model(a market.Asset) market.Model {
	return market.Model{Date: r.date, Rate: r.rates, Assets: []market.Asset{a}}
}

// listed returns the two-sided quotes that are out of the money. Of two roots on one date it takes the weekly, which settles at the close.
func (r recorded) listed(a market.Asset) []market.Quote {
	weekly := map[market.Date]bool{}
	for _, q := range r.chain.Quotes {
		weekly[q.Expiry] = weekly[q.Expiry] || strings.HasSuffix(q.Root, "W")
	}
	return slices.DeleteFunc(slices.Clone(r.chain.Quotes), func(q market.Quote) bool {
		above := q.Strike >= r.model(a).Forward(a, r.date.YearsTo(q.Expiry))
		return q.Expiry <= r.date || q.Bid <= 0 || q.Ask < q.Bid || above != (q.Right == market.Call) ||
			weekly[q.Expiry] != strings.HasSuffix(q.Root, "W")
	})
}

// price values a listed option as a trade.
func (r recorded) price(t *testing.T, a market.Asset, q market.Quote) float64 {
	contract := price.Contract{
		Product: price.Basket, Option: q.Right, Strike: q.Strike, Maturity: r.date.YearsTo(q.Expiry),
		Holdings: []price.Holding{{Symbol: a.Symbol, Units: 1}},
	}
	return must(price.Pricer{}.Price(t.Context(), contract, r.model(a), price.Method{})).Price.Value
}

func TestIndexOptionsArePricedInsideTheirSpreads(t *testing.T) {
	for _, r := range []recorded{loadSPX(t), loadRUT(t)} {
		fit := r.fit(t)
		var got calibrate.Band
		for _, q := range r.listed(fit.Asset) {
			got.Quotes++
			if value := r.price(t, fit.WithSmile(), q); q.Bid <= value && value <= q.Ask {
				got.Inside++
			}
			if value := r.price(t, fit.Asset, q); q.Bid <= value && value <= q.Ask {
				got.InsideLognormal++
			}
		}
		t.Logf("%s: of %d, %d are inside, and %d without the smile", r.chain.Symbol, got.Quotes, got.Inside, got.InsideLognormal)
		if want := total(fit.Surface.Bands); got != want || 1000*got.Inside < 995*got.Quotes {
			t.Errorf("%s: the pricer gives %+v, and the bands %+v", r.chain.Symbol, got, want)
		}
	}
}

func TestSharesQuotesEncloseTheSurface(t *testing.T) {
	for _, day := range []string{"2026-08-19", "2026-08-21"} {
		var all, core []calibrate.Band
		for _, symbol := range sixNames {
			fit := loadFull(t, symbol, day).fit(t)
			bands := fit.Surface.Bands
			all, core = append(all, bands...), append(core, bands[2:6]...)
			t.Logf("%s %s: %.1f%% of all, and %.1f%% within two deviations", day, symbol, 100*shareInside(bands), 100*shareInside(bands[2:6]))
			if shareInside(bands) < 0.85 || shareInside(bands[2:6]) < 0.95 {
				t.Errorf("%s on %s: the bands are %v", symbol, day, bands)
			}
			for _, bump := range []float64{-0.01, 0.01} {
				a := fit.WithSmile()
				a.Vol = slices.Clone(a.Vol)
				for i := range a.Vol {
					a.Vol[i].Vol += bump
				}
				if repaired := smile.New(a, math.Inf(1)).Repaired; len(repaired) > 0 {
					t.Errorf("%s on %s: a bump of %v makes the slices at %v cross", symbol, day, bump, repaired)
				}
			}
		}
		t.Logf("%s: %.1f%% of %d, and %.1f%% of %d", day, 100*shareInside(all), total(all).Quotes, 100*shareInside(core), total(core).Quotes)
	}
}

// everyChain returns each real chain that has usable quotes.
func everyChain(t *testing.T) []recorded {
	chains := slices.Concat(loadDaily(t, "AAPL"), loadDaily(t, "JPM"), []recorded{
		loadSPX(t), loadRUT(t),
		load(t, "SPX", "2022-06-10", "exports", "cboe_spx_quotedata_2022-06-10.csv"),
		load(t, "VOO", "2026-08-21", "funds", "VOO.json"),
		load(t, "SGOV", "2026-08-21", "funds", "SGOV.json"),
		load(t, "AAPL", "2025-10-29", "yahoo", "raw", "options_AAPL.json"),
		load(t, "AAPL", "2025-09-25", "yahoo", "raw", "options_AAPL_intraday.json"),
		load(t, "QQQ", "2013-01-02", "exports", "optionsdx_qqq_eod_201301.txt"),
	})
	for _, file := range must(filepath.Glob(testkit.MarketData(t, "snapshots", "*", "chains-*", "*.csv"))) {
		kind, day := filepath.Base(filepath.Dir(file)), filepath.Base(filepath.Dir(filepath.Dir(file)))
		name := filepath.Base(file)
		chains = append(chains, load(t, strings.TrimSuffix(name, ".csv"), day, "snapshots", day, kind, name))
	}
	const export = "yfinance_option_chain_NVDA_"
	halves := slices.Concat(raw(t, "exports", export+"calls.csv"), raw(t, "exports", export+"puts.csv"))
	need := fetch.Need{Kind: fetch.Chains, Symbol: "NVDA", Date: market.NewDate(2024, 9, 27)}
	chain, _, err := fetch.NewParser(fetch.DefaultOptions()).Chain(need, halves)
	return append(chains, recorded{must(chain, err), need.Date, market.FlatRate(0.048)})
}

func TestEveryChainGivesPositiveBoundedLocalVols(t *testing.T) {
	chains := everyChain(t)
	highest := 0.0
	for _, r := range chains {
		t.Run(r.chain.Symbol+"/"+r.date.String(), func(t *testing.T) {
			fit := r.fit(t)
			highest = max(highest, checkLocalVols(t, fit, 0.05, 12))
			// A lognormal price has 0.003% of its mean so far out.
			far := surfaceOf(fit).At(30).(*smile.Slice)
			if share := far.Beyond(far.Deviation()+4, 1); share > 0.002 {
				t.Errorf("in 30 years, %.2f%% of the mean lies beyond the reach of a simulation", 100*share)
			}
		})
	}
	t.Logf("%d chains, with local vols of up to %.0f%%", len(chains), 100*highest)
}

func TestTheLongEndForetellsAHiddenExpiry(t *testing.T) {
	r := loadSPX(t)
	whole := r.fit(t)
	last := whole.Slices[len(whole.Slices)-1]
	years := r.date.YearsTo(last.Expiry)
	hidden := r
	hidden.chain.Quotes = slices.DeleteFunc(slices.Clone(r.chain.Quotes), func(q market.Quote) bool { return q.Expiry == last.Expiry })
	fit := hidden.fit(t)
	told := fit.WithSmile()
	told.Vol = append(slices.Clone(told.Vol), market.VolPoint{Maturity: years, Vol: surfaceOf(whole).ATM.Vol(years)})

	for _, c := range []struct {
		name        string
		asset       market.Asset
		least, most float64
	}{
		{"with its vol at the forward", told, 0, 0.008},
		{"without it", fit.WithSmile(), 0, 0.015},
		{"without a smile", fit.Asset, 0.04, 1},
	} {
		c.asset.Dividend = whole.Asset.Dividend
		s := smile.New(c.asset, years)
		var misses, puts []float64
		for _, q := range last.Quotes {
			if q.Dropped != "" && q.Dropped != calibrate.Wing {
				continue
			}
			misses = append(misses, s.Vol(years, math.Log(q.Strike/last.Forward))-(q.BidVol+q.AskVol)/2)
			if q.Right == market.Put {
				puts = append(puts, 200*r.price(t, c.asset, market.Quote{Expiry: last.Expiry, Right: q.Right, Strike: q.Strike})/(q.Bid+q.Ask)-100)
			}
		}
		t.Logf("%s: from %.1f to %.1f years, %d quotes are missed by %.2f vol points, and the puts by %+.0f%% to %+.0f%%",
			c.name, fit.LastQuoted, years, len(misses), 100*rms(misses), slices.Min(puts), slices.Max(puts))
		if miss := rms(misses); miss < c.least || miss > c.most {
			t.Errorf("%s: the miss is %.4f", c.name, miss)
		}
	}
}

func rms(x []float64) float64 {
	mean, variance := stat.PopMeanVariance(x, nil)
	return math.Sqrt(mean*mean + variance)
}

// sviSkew returns the vol one deviation down less that at the forward, at the last expiry, by a fit that is not the surface's.
func sviSkew(fit calibrate.Fit) float64 {
	s := fit.Slices[len(fit.Slices)-1]
	return s.Vol(s.Forward*math.Exp(-s.ATMVol*math.Sqrt(s.Maturity))) - s.ATMVol
}

// knockIn values a three-month put that knocks in at 80% of its strike, watched weekly, always on the same draws.
func (r recorded) knockIn(t *testing.T, a market.Asset, strike float64) float64 {
	const quarter, weeks, barrier = 0.25, 13, 0.8
	put := price.Contract{
		Product: price.Barrier, Option: market.Put, Strike: strike, Maturity: quarter,
		Holdings: []price.Holding{{Symbol: a.Symbol, Units: 1}}, Knock: &price.Knock{Type: price.DownAndIn, Level: barrier * strike},
	}
	for week := range weeks {
		put.Fixings = append(put.Fixings, quarter*float64(week+1)/weeks)
	}
	return must(price.Pricer{}.Price(t.Context(), put, r.model(a), price.Method{Paths: 1 << 14})).Price.Value
}

// withShapesOf returns a fit's asset, with its surface's own vols at the forward and another's shapes.
func withShapesOf(other, fit calibrate.Fit) market.Asset {
	a := fit.Asset
	a.Vol, a.Smile = surfaceOf(fit).ATM, &market.Smile{Slices: slices.Clone(other.Surface.Smile.Slices)}
	for i := range a.Smile.Slices {
		a.Smile.Slices[i].Level = 0
	}
	return a
}

// half returns every other strike of a chain.
func (r recorded) half(odd int) recorded {
	var strikes []float64
	for _, q := range r.chain.Quotes {
		strikes = append(strikes, q.Strike)
	}
	slices.Sort(strikes)
	strikes = slices.Compact(strikes)
	r.chain.Quotes = slices.DeleteFunc(slices.Clone(r.chain.Quotes), func(q market.Quote) bool {
		return slices.Index(strikes, q.Strike)%2 == odd
	})
	return r
}

// A day's change is split into that from the spot and the curves, on the day before's smile, and that from the smile. The fit's
// noise is told from two fits to half of the strikes each. Their gap has twice its size, and a change between two days √2 times.
func TestAKnockInPutMovesWithTheMarketAndNotWithTheFit(t *testing.T) {
	for _, symbol := range []string{"AAPL", "JPM"} {
		var fromCurves, fromSmile, noise, skewMoves, wingMoves []float64
		days := loadDaily(t, symbol)
		before := days[0].fit(t)
		for i, r := range days[1:] {
			now, strike := r.fit(t), before.Asset.Spot
			start, end := days[i].knockIn(t, before.WithSmile(), strike), r.knockIn(t, now.WithSmile(), strike)
			middle := r.knockIn(t, withShapesOf(must(before.Carry(r.date, 0)), now), strike)
			gap := r.knockIn(t, withShapesOf(r.half(0).fit(t), now), strike) - r.knockIn(t, withShapesOf(r.half(1).fit(t), now), strike)
			fromCurves, fromSmile = append(fromCurves, 100*(middle-start)/start), append(fromSmile, 100*(end-middle)/start)
			noise, skewMoves = append(noise, 100*gap/start/math.Sqrt2), append(skewMoves, sviSkew(now)-sviSkew(before))
			for _, side := range []float64{-3, 3} {
				for _, years := range []float64{1.0 / 12, 0.25} {
					wingMoves = append(wingMoves, 100*math.Abs(volAt(surfaceOf(now), years, side)-volAt(surfaceOf(before), years, side)))
				}
			}
			before = now
		}
		agreement := stat.Correlation(fromSmile, skewMoves, nil)
		t.Logf("%s, %d days: the put moves %.1f%% with the spot and curves, and %.1f%% with the smile, of which %.1f%% is noise",
			symbol, len(fromSmile), rms(fromCurves), rms(fromSmile), rms(noise))
		t.Logf("%s: the smile's part has a correlation of %.2f with SVI's skew; three-deviation vols move by %.1f points, and at most %.1f",
			symbol, agreement, rms(wingMoves), slices.Max(wingMoves))
		if rms(fromSmile) > rms(fromCurves)/4 || rms(noise) > rms(fromCurves)/6 || agreement < 0.5 || slices.Max(wingMoves) > 6 {
			t.Errorf("%s: the fit is too noisy", symbol)
		}
	}
}
