package calibrate_test

import (
	"cmp"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var sixNames = []string{"AAPL", "MSFT", "NVDA", "F", "JPM", "XOM"}

// recorded is a real chain with its day's rates.
type recorded struct {
	chain market.Chain
	date  market.Date
	rates market.RateCurve
}

func raw(t testing.TB, path ...string) []fetch.Raw {
	t.Helper()
	name := testkit.MarketData(t, path...)
	return []fetch.Raw{{Name: name, Data: must(os.ReadFile(name))}}
}

// load reads a chain, and takes the Treasury's curve if there is one for its year.
func load(t testing.TB, symbol, day string, path ...string) recorded {
	t.Helper()
	r, parser := recorded{date: must(market.ParseDate(day))}, fetch.NewParser(fetch.DefaultOptions())
	var err error
	if r.chain, _, err = parser.Chain(fetch.Need{Kind: fetch.Chains, Symbol: symbol, Date: r.date}, raw(t, path...)); err != nil {
		t.Fatal(err)
	}
	r.rates = market.FlatRate(map[string]float64{"2022": 0.02, "2023": 0.053, "2024": 0.048, "2025": 0.04}[day[:4]])
	if strings.HasPrefix(day, "2026") {
		yields, _, err := parser.Yields(fetch.Need{Kind: fetch.Rates, Date: r.date}, raw(t, "snapshots", "2026-08-21", "daily-treasury-rates.csv"))
		if err != nil {
			t.Fatal(err)
		}
		r.rates = must(calibrate.Rates(yields))
	}
	return r
}

func loadFull(t testing.TB, symbol, day string) recorded {
	t.Helper()
	return load(t, symbol, day, "snapshots", day, "chains-full", symbol+".csv")
}

func (r recorded) fit(t testing.TB) calibrate.Fit {
	t.Helper()
	fit, err := calibrate.Chain(r.chain, r.date, r.rates, calibrate.DefaultOptions())
	if err != nil {
		t.Fatalf("%s on %s: %v", r.chain.Symbol, r.date, err)
	}
	return fit
}

func TestAgreesWithTheReference(t *testing.T) {
	fits := map[string]calibrate.Fit{}
	for _, symbol := range sixNames {
		fits[symbol] = loadFull(t, symbol, "2026-08-21").fit(t)
	}
	rows := must(csv.NewReader(strings.NewReader(string(raw(t, "..", "reference", "vols-2026-08-21.csv")[0].Data))).ReadAll())[1:]
	var worstForward, worstVol float64
	var near, quotes, inside int
	for _, row := range rows {
		i := slices.IndexFunc(fits[row[0]].Slices, func(s calibrate.Slice) bool { return s.Expiry.String() == row[1] })
		if i < 0 {
			t.Fatalf("%s has no slice for %s", row[0], row[1])
		}
		s := fits[row[0]].Slices[i]
		forward, vol := math.Abs(s.Forward/must(strconv.ParseFloat(row[2], 64))-1), math.Abs(s.ATMVol-must(strconv.ParseFloat(row[3], 64)))
		if worstForward, worstVol = max(worstForward, forward), max(worstVol, vol); forward > 0.005 || vol > 0.02 {
			t.Errorf("%v: got forward %g and vol %g", row[:4], s.Forward, s.ATMVol)
		}
		if vol <= 0.0075 {
			near++
		}
		// Every two-sided quote counts here, even one that the fit dropped as stale.
		for _, q := range s.Quotes {
			k := math.Log(q.Strike / s.Forward)
			if q.Bid > 0 && q.Ask >= q.Bid && (q.Right == market.Call) == (k >= 0) && math.Abs(k) <= 2*s.ATMVol*math.Sqrt(s.Maturity) {
				if quotes++; q.BidVol <= s.Vol(q.Strike) && s.Vol(q.Strike) <= q.AskVol {
					inside++
				}
			}
		}
	}
	t.Logf("%d expiries: forwards within %.2f%%, vols within %.4f and %d of them within 0.0075; %d of %d quotes (%.1f%%) inside bid and ask",
		len(rows), 100*worstForward, worstVol, near, inside, quotes, 100*float64(inside)/float64(quotes))
	if 10*near < 9*len(rows) || 100*inside < 95*quotes {
		t.Error("nine vols in ten should be within 0.0075, and 95% of the quotes inside")
	}
}

func TestEverySnapshotCalibrates(t *testing.T) {
	files := must(filepath.Glob(testkit.MarketData(t, "snapshots", "*", "chains-*", "*.csv")))
	if len(files) < 43 {
		t.Fatalf("found only %d chains", len(files))
	}
	for _, file := range files {
		kind, day := filepath.Base(filepath.Dir(file)), filepath.Base(filepath.Dir(filepath.Dir(file)))
		symbol := strings.TrimSuffix(filepath.Base(file), ".csv")
		t.Run(day+"/"+kind+"/"+symbol, func(t *testing.T) {
			r := load(t, symbol, day, "snapshots", day, kind, symbol+".csv")
			fit := r.fit(t)
			checkSound(t, fit, r.chain, r.rates)
			if len(fit.Slices) < 7 || fit.Exercise != calibrate.American || fit.Asset.Spot != r.chain.Spot {
				t.Errorf("got %d %s slices and a spot of %g", len(fit.Slices), fit.Exercise, fit.Asset.Spot)
			}
			if kind == "chains-short" && fit.LongDividend != 0 {
				t.Errorf("three months of quotes gave a long-term yield of %g", fit.LongDividend)
			}
			if kind == "chains-full" {
				checkNearestCalls(t, r, fit)
			}
		})
	}
}

// checkNearestCalls prices the call nearest each forward as a basket of one share.
func checkNearestCalls(t *testing.T, r recorded, fit calibrate.Fit) {
	t.Helper()
	model := market.Model{Date: r.date, Rate: r.rates, Assets: []market.Asset{fit.Asset}}
	for _, s := range fit.Slices {
		calls := slices.DeleteFunc(slices.Clone(s.Quotes), func(q calibrate.Quote) bool { return q.Right != market.Call || q.Bid == 0 || q.Ask < q.Bid })
		q := slices.MinFunc(calls, func(a, b calibrate.Quote) int {
			return cmp.Compare(math.Abs(a.Strike-s.Forward), math.Abs(b.Strike-s.Forward))
		})
		contract := price.Contract{
			Product: price.Basket, Option: market.Call, Strike: q.Strike, Maturity: r.date.YearsTo(s.Expiry),
			Holdings: []price.Holding{{Symbol: fit.Asset.Symbol, Units: 1}},
		}
		got := must(price.Pricer{}.Price(t.Context(), contract, model, price.DefaultMethod())).Price.Value
		// The one exception is an intraday quote with its bid equal to its ask, above what the put at its strike implies.
		locked := fit.Asset.Symbol == "F" && r.date.String() == "2026-08-20" && s.Expiry.String() == "2026-11-20"
		if mid := (q.Bid + q.Ask) / 2; (math.Abs(got/mid-1) > 0.03 && (got < q.Bid || got > q.Ask)) != locked {
			t.Errorf("the %s %g call is priced at %.4f against %g to %g", s.Expiry, q.Strike, got, q.Bid, q.Ask)
		}
	}
}

func TestIndexChains(t *testing.T) {
	spx := load(t, "SPX", "2026-01-30", "snapshots", "2026-01-30", "SPX_all.csv")
	fit := spx.fit(t)
	checkSound(t, fit, spx.chain, spx.rates)
	if spx.chain.Spot != 0 || math.Abs(fit.Asset.Spot/6936-1) > 0.001 || !has(fit, "implied-spot", "parity") || fit.Exercise != calibrate.European {
		t.Errorf("a chain with no spot gave %g, %s, %v", fit.Asset.Spot, fit.Exercise, fit.Findings)
	}
	third := slices.DeleteFunc(fit.Slices, func(s calibrate.Slice) bool { return s.Expiry.String() != "2026-02-20" })
	if len(third) != 2 || third[0].Root != "SPX" || third[1].Root != "SPXW" || third[0].Maturity >= third[1].Maturity {
		t.Errorf("the third Friday should have a slice for the open and one for the close; it has %d", len(third))
	}

	for _, r := range []recorded{
		load(t, "RUT", "2023-09-20", "cboe", "_RUT.json"),
		load(t, "SPX", "2022-06-10", "exports", "cboe_spx_quotedata_2022-06-10.csv"),
	} {
		fit := r.fit(t)
		checkSound(t, fit, r.chain, r.rates)
		if fit.Exercise != calibrate.European || len(fit.Slices) < 6 || len(fit.Skipped) == 0 || fit.Skipped[0].Dropped[calibrate.Expired] == 0 {
			t.Errorf("%s: %s, with %d slices and %d skipped", r.chain.Symbol, fit.Exercise, len(fit.Slices), len(fit.Skipped))
		}
		for _, s := range fit.Slices {
			if s.Evidence.Error > 0.005 {
				t.Errorf("%s %s misses by %g", s.Root, s.Expiry, s.Evidence.Error)
			}
		}
	}
}

func TestOvernightChainsAreRefused(t *testing.T) {
	for _, r := range []recorded{
		load(t, "NVDA", "2026-07-10", "snapshots", "2026-07-10-overnight", "NVDA.csv"),
		load(t, "AAPL", "2025-02-21", "yahoo", "reserialised", "options_AAPL_premarket.json"),
	} {
		fit, err := calibrate.Chain(r.chain, r.date, r.rates, calibrate.DefaultOptions())
		if err == nil || !strings.Contains(err.Error(), "no usable quotes") || !strings.Contains(err.Error(), "overnight") || len(fit.Asset.Vol) > 0 {
			t.Errorf("got %v, and the vols %v", err, fit.Asset.Vol)
		}
	}
}

func TestStaleContractsChangeNothing(t *testing.T) {
	r := loadFull(t, "NVDA", "2026-08-21")
	with := r.fit(t)
	above := 0
	for _, s := range with.Slices {
		above += s.Evidence.Dropped[calibrate.AboveBound]
	}
	listed := len(r.chain.Quotes)
	r.chain.Quotes = slices.DeleteFunc(r.chain.Quotes, func(q market.Quote) bool { return q.Right == market.Call && q.Bid > r.chain.Spot })
	if removed := listed - len(r.chain.Quotes); above == 0 || above != removed || !reflect.DeepEqual(with.Asset, r.fit(t).Asset) {
		t.Errorf("%d calls are bid above the spot, and %d were dropped for it; the fit should be the same without them", removed, above)
	}

	for _, s := range loadFull(t, "F", "2026-08-21").fit(t).Slices {
		for _, q := range s.Quotes {
			if s.Expiry.String() == "2026-12-18" && int(math.Round(100*q.Strike))%100 == 82 && (q.Dropped == "" || q.Parity) {
				t.Errorf("F's stale %g %s was used", q.Strike, q.Right)
			}
		}
	}
}

func TestAnOldSpotDoesNotReachTheLongEnd(t *testing.T) {
	r := loadFull(t, "F", "2026-08-20")
	fit := r.fit(t)
	if fit.SpotGap < 0.005 || !has(fit, "spot-gap", "13.915") {
		t.Errorf("the gap is %g, with %v", fit.SpotGap, fit.Findings)
	}
	for _, day := range []string{"2026-08-19", "2026-08-21"} {
		if other := loadFull(t, "F", day).fit(t); math.Abs(other.LongDividend-fit.LongDividend) > 0.005 {
			t.Errorf("the long-term yield is %g, but %g on %s", fit.LongDividend, other.LongDividend, day)
		}
	}
}

func BenchmarkSixFullChains(b *testing.B) {
	var chains []recorded
	for _, symbol := range sixNames {
		chains = append(chains, loadFull(b, symbol, "2026-08-21"))
	}
	for b.Loop() {
		var group sync.WaitGroup
		for _, r := range chains {
			group.Go(func() { must(calibrate.Chain(r.chain, r.date, r.rates, calibrate.DefaultOptions())) })
		}
		group.Wait()
	}
}
