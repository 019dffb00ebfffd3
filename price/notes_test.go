package price_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

func TestReferencesOfNotes(t *testing.T) {
	for _, r := range references(t, "notes") {
		r.agree(t, price.Method{Tolerance: 3e-4})
	}
}

// onTermSheet prices one trade of a request, given the keys of its market and its own.
func onTermSheet(t *testing.T, market, keys string) price.Result {
	t.Helper()
	request := testkit.Must(book.ParseRequest("request", fmt.Appendf(nil, "market: {%s}\ntrades: [{id: t, %s}]", market, keys)))(t)
	resolved := testkit.Must(resolve.Trade(request.Trades[0], resolve.MarketOf(request)))(t)
	return priced(t, resolved.Contract, request.Model, request.Trades[0].MethodOver(price.Method{}))
}

// Haug's forward-start option, as QuantLib's test suite has it, is struck at 110% in a quarter and ends in a year.
// It is on one share, and so on the notional that a share is forward. Here a year is 364 days.
func TestAForwardStartAgainstHaug(t *testing.T) {
	const days = 365.0 / 364
	market := fmt.Sprintf("date: 2026-01-05, rate: %v, assets: [{symbol: A, spot: 60, vol: %v, dividend: %v}]", 0.08*days, 0.3*math.Sqrt(days), 0.04*days)
	for option, want := range map[string]float64{"call": 4.4064, "put": 8.2971} {
		got := onTermSheet(t, market, fmt.Sprintf("product: basket, option: %s, strike: 110%%, notional: %v, symbols: [A], "+
			"start: 2026-04-06, maturity: 2027-01-04, method: {tolerance: 1e-5}", option, 60*math.Exp(0.04*0.25)))
		if math.Abs(got.Price.Value-want) > 5e-5+4*got.Price.StdErr() {
			t.Errorf("the %s is worth %.6f ± %.2g, want %v", option, got.Price.Value, got.Price.StdErr(), want)
		}
	}
}

const marketOfTwo = "date: 2026-01-05, rate: 0.04, correlation: 0.5, " +
	"assets: [{symbol: A, spot: 120, vol: 0.2, dividend: 0.01}, {symbol: B, spot: 40, vol: 0.3}]"

func TestTermSheetsAgainstWhatTheyAreMadeOf(t *testing.T) {
	const (
		ratios = "notional: 1000, initial: {A: 100, B: 50}, maturity: 2027-01-05, "
		each   = "units: {A: 10, B: 20}, maturity: 2027-01-05, "
		mixed  = "units: {A: 7, B: 6}, maturity: 2027-01-05, "
		fund   = "product: rebalanced, option: put, weights: {A: 0.7, B: 0.3}, rebalance: 0.25, fee: 0.02, "
	)
	year := math.Exp(-0.04)
	type part struct {
		weight float64
		keys   string
	}
	for _, c := range []struct {
		keys  string
		cash  float64
		parts []part
	}{
		{ratios + "product: basket, performance: best-of, option: call, strike: 110%", 0, []part{{1, each + "product: best-of, option: call, strike: 1100"}}},
		{ratios + "product: basket, option: call, strike: 1", 0, []part{{0.5, each + "product: basket, option: call, strike: 2000"}}},
		{
			ratios + "product: asian, weights: {A: 70%, B: 30%}, fixings: 4, option: put, strike: 1", 0,
			[]part{{1, mixed + "product: asian, fixings: 4, option: put, strike: 1000"}},
		},
		{ratios + "product: lookback, fixings: 1, option: put, strike: 0.9", 0, []part{{1, each + "product: worst-of, option: put, strike: 900"}}},
		{
			ratios + "product: note, weights: {A: 0.7, B: 0.3}, protection: 0.9, participation: 1.5, cap: 1.3", 900 * year,
			[]part{{1.5, mixed + "product: basket, option: call, strike: 1000"}, {-1.5, mixed + "product: basket, option: call, strike: 1300"}},
		},
		{
			ratios + "product: autocall, fixings: 1, coupon: 5%, strike: 80%, knock_in: {level: 80%, watched: maturity}", 1050 * year,
			[]part{{-1.25, each + "product: worst-of, option: put, strike: 800"}},
		},
		{
			ratios + "product: worst-of, option: put, strike: 1, payment_dates: [2027-03-19]", 0,
			[]part{{math.Exp(-0.04 * 0.2), each + "product: worst-of, option: put, strike: 1000"}},
		},
		{fund + "notional: 1000, strike: 110%, maturity: 1", 0, []part{{1, fund + "value: 1000, strike: 1100, maturity: 1"}}},
		{
			fund + "notional: 1000, strike: 110%, start: 2027-01-05, maturity: 2028-01-05", 0,
			[]part{{year, fund + "value: 1000, strike: 1100, start: 2026-01-05, maturity: 2027-01-05"}},
		},
	} {
		got, want := onTermSheet(t, marketOfTwo, c.keys+", method: {tolerance: 3e-4}"), price.Estimate{Value: c.cash}
		for _, p := range c.parts {
			want = want.Plus(p.weight, onTermSheet(t, marketOfTwo, p.keys).Price)
		}
		if math.Abs(got.Price.Value-want.Value) > 4*math.Hypot(got.Price.StdErr(), want.StdErr())+1e-9 {
			t.Errorf("%s is worth %.6f ± %.2g, and its parts %.6f", c.keys, got.Price.Value, got.Price.StdErr(), want.Value)
		}
	}
}

func TestANotionalKeepsTheFastEngines(t *testing.T) {
	got := onTermSheet(t, marketOfTwo, "product: asian, option: call, strike: 1, fixings: 12, maturity: 1, notional: 1000, weights: {A: 0.5, B: 0.5}")
	if strings.HasPrefix(got.Method, "general") || math.Abs(got.Underlying-1) > 1e-12 {
		t.Errorf("it was priced by %s, on a figure of %v", got.Method, got.Underlying)
	}
}

func TestASwapThatIsWorthNothingStops(t *testing.T) {
	const market = "rate: 0, assets: [{symbol: A, spot: 100, vol: 0.2}]"
	got := onTermSheet(t, market, "product: cliquet, notional: 1000, symbols: [A], fixings: 4, maturity: 1, method: {tolerance: 1e-3, max_paths: 262144}")
	if got.PathLimit || math.Abs(got.Price.Value) > 4*got.Price.StdErr() {
		t.Errorf("it is worth %v ± %v after %d paths", got.Price.Value, got.Price.StdErr(), got.Paths)
	}
}

func TestANoteWithNoConditionIsABond(t *testing.T) {
	got := onTermSheet(t, marketOfTwo, "product: autocall, notional: 1000, symbols: [A, B], fixings: 2, maturity: 1, coupon: 3%")
	if want := 30*math.Exp(-0.02) + 1030*math.Exp(-0.04); got.Paths != 0 || math.Abs(got.Price.Value-want) > 1e-9 {
		t.Errorf("it is worth %v after %d paths, want %v", got.Price.Value, got.Paths, want)
	}
}
