package events

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// On Friday 2026-08-21 ALDER closes at 233.48 and BIRCH at 271.66.
const trades = `trades:
  - {id: phoenix, product: autocall, notional: 1000, initial: {ALDER: 233.48, BIRCH: 250}, start: 2026-05-20, maturity: 2027-02-22,
     fixings: [2026-08-20, 2026-09-21, 2027-02-22], coupon: 2%, coupon_level: 70%, call_level: 105%, payment_lag: 3,
     knock_in: {level: 60%, watched: daily}, tags: {desk: notes}}
  - {id: convertible, product: autocall, notional: 100, initial: {ALDER: 400}, start: 2026-08-03, maturity: 2026-10-05,
     fixings: monthly, coupon: 1%, knock_in: {level: 70%, watched: daily}, tags: {desk: notes}}
  - {id: spread, product: barrier, option: call, strike: 0, maturity: 2027-08-20, start: 2026-08-21, fixings: daily,
     units: {ALDER: -1, BIRCH: 1}, barrier: {type: down-and-out, level: -5}, tags: {desk: options}}
  - {id: forward, product: basket, option: call, strike: 100%, notional: 10, symbols: [ALDER], start: 2026-09-01, maturity: 2026-12-01}
  - {id: american, product: basket, option: put, exercise: american, strike: 200, maturity: 2026-12-18, units: {ALDER: 1}}
  - {id: bermudan, product: basket, option: put, exercise: bermudan, fixings: [2026-09-18], strike: 200, maturity: 2026-12-18,
     units: {ALDER: 1}}
  - {id: gone, product: basket, option: call, strike: 200, maturity: 2026-08-19, units: {ALDER: 1}}
  - {id: bond, product: bond, notional: 500, maturity: 2026-09-04}
  - {id: future, product: future, symbol: ALDER, strike: 230, maturity: 2026-09-18}
  - {id: shares, product: share, symbol: ALDER}
  - {id: unknown, product: basket, option: call, strike: 200, maturity: 2027-08-19, units: {NONE: 1}}
`

func TestListing(t *testing.T) {
	d := desktest.New(t)
	d.Settings.Price.Tolerance = 1e-2
	d.Settings.Overrides = []calibrate.Override{
		{Symbol: "ALDER", Vol: new(0.2), Reason: "a test"}, {Symbol: "BIRCH", Vol: new(0.4), Reason: "a test"},
	}
	d.Write("book.yaml", trades)
	run := d.Run(starter.LastDay)
	model, results := testkit.Must(stored.Model(run))(t), d.Results(run)
	all := testkit.Must(Of(t.Context(), run, Filter{}))(t)

	days := daysByTrade(all.Events)
	for _, r := range results {
		want := map[string]string{
			"phoenix":     "watch 08-24 to 02-22, payment 08-25 of 20, fixing 09-21, payment 09-24, fixing 02-22, maturity 02-22, payment 02-25",
			"convertible": "fixing 09-03, payment 09-03 of 1, fixing 10-05, maturity 10-05, payment 10-05 of 1, payment 10-05",
			"spread":      "fixing 08-24 to 08-20, maturity 08-20, payment 08-20",
			"forward":     "start 09-01, maturity 12-01, payment 12-01",
			"american":    "exercise 08-24 to 12-18, maturity 12-18",
			"bermudan":    "exercise 09-18, maturity 12-18",
			"future":      "maturity 09-18",
			"bond":        "maturity 09-04, payment 09-04 of 500",
		}[r.ID]
		if got := strings.Join(days[r.ID], ", "); got != want {
			t.Errorf("%s has\n%s, want\n%s", r.ID, got, want)
		}
	}
	if !slices.Equal(all.LeftOut, []string{"unknown"}) {
		t.Errorf("it leaves out %v", all.LeftOut)
	}

	values := map[string]float64{}
	for _, e := range all.Events {
		if e.Amount != nil {
			values[e.Trade] += *e.Amount * model.Rate.Discount(run.Date.YearsTo(e.Date))
		}
		if e.Trade == "phoenix" && e.Kind == Fixing && (e.Chance == nil || *e.Chance <= 0 || *e.Chance > 0.5 || e.Ending != "called") {
			t.Errorf("a fixing that can call it is %+v", e)
		}
	}
	for id, value := range values {
		if r := results[id]; math.Abs(value-r.Price) > 6**r.StdErr+1e-9*r.Price {
			t.Errorf("the payments of %s are worth %v, and its price is %v ± %v", id, value, r.Price, *r.StdErr)
		}
	}

	checkBarriers(t, model, all.Barriers)

	soon := testkit.Must(Of(t.Context(), run, Filter{Days: 4, Tags: []string{"desk=notes"}}))(t)
	if len(soon.Events) != 2 || len(soon.Barriers) != 3 || soon.LeftOut != nil {
		t.Errorf("the notes' next four days are %+v", soon)
	}
	for want, f := range map[string]Filter{
		"use desk": {Tags: []string{"book=a"}}, "key=value": {Tags: []string{"desk"}},
		"has desk=none": {Tags: []string{"desk=none"}}, `no trade "none"`: {Trades: []string{"none"}},
	} {
		_, err := Of(t.Context(), run, f)
		testkit.Refused(t, err, want)
	}
}

func checkBarriers(t *testing.T, model market.Model, barriers []Barrier) {
	// ALDER is the worst and must rise most to the call. BIRCH, with twice the vol, is the fewest deviations from the levels below.
	month, weekend := math.Sqrt(31.0/365), math.Sqrt(3.0/365)
	rho := testkit.Must(model.Correlation.Select([]string{"ALDER", "BIRCH"}))(t).Matrix[0][1]
	a, b, spread := 233.48*0.2, 271.66*0.4, 271.66-233.48
	want := []struct {
		name             string
		move, deviations float64
	}{
		{"call", 0.05, math.Log(1.05) / (0.2 * month)},
		{"coupon", -0.3, math.Log(0.7*250/271.66) / (0.4 * month)},
		{"knock-in", -0.4, math.Log(0.6*250/271.66) / (0.4 * weekend)},
		{"down-and-out", (-5 - spread) / spread, (-5 - spread) / (math.Sqrt(a*a+b*b-2*rho*a*b) * weekend)},
	}
	if len(barriers) != len(want) {
		t.Fatalf("the barriers are %+v", barriers)
	}
	for i, got := range barriers {
		if w := want[i]; got.Name != w.name || math.Abs(*got.Move-w.move) > 1e-9 || math.Abs(*got.Deviations-w.deviations) > 1e-9 {
			t.Errorf("%s is %v away, or %v deviations, want %+v", got.Name, *got.Move, *got.Deviations, w)
		}
	}
}

func daysByTrade(events []Event) map[string][]string {
	days := map[string][]string{}
	for _, e := range events {
		line := fmt.Sprint(e.Kind, " ", e.Date.String()[5:])
		if !e.Until.IsZero() {
			line += " to " + e.Until.String()[5:]
		}
		if e.Known {
			line += fmt.Sprintf(" of %.6g", *e.Amount)
		}
		days[e.Trade] = append(days[e.Trade], line)
	}
	return days
}

func TestAConvertedBarrierMovesWithItsCurrency(t *testing.T) {
	model := market.Model{
		Date: starter.LastDay, Currency: "EUR", Rate: market.FlatRate(0.02),
		Assets:      []market.Asset{{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.3), Currency: "USD"}},
		Currencies:  []market.Currency{{Code: "USD", Spot: 0.8, Rate: market.FlatRate(0.05), Vol: market.FlatVol(0.1)}},
		Correlation: market.Correlation{Symbols: []string{"A", "USD"}, Matrix: [][]float64{{1, -0.5}, {-0.5, 1}}},
	}
	c := product.Contract{Product: product.Basket, Option: market.Call, Maturity: 1, Holdings: []product.Holding{{Symbol: "A", Units: 1}}}
	one := trade{world: world{model: model}, result: record.Result{Valuation: &record.Valuation{Price: 7}}, resolved: &resolve.Resolved{}}
	for fx, want := range map[product.FX]float64{
		product.Convert: math.Log(60.0/80) / math.Sqrt(0.09+0.01-0.03),
		product.Quanto:  math.Log(60.0/100) / 0.3,
	} {
		c.FX = fx
		one.resolved.Contract = c
		if got := one.deviations(product.Level{Level: 60, Time: 1}); !(math.Abs(got-want) < 1e-12) {
			t.Errorf("under %s the level is %v deviations away, want %v", fx, got, want)
		}
	}

	c.FX, c.Currency = "", "USD"
	one.resolved.Contract = c
	paid := testkit.Must(one.payments())(t)
	if len(paid) != 1 || paid[0].Currency != "USD" || math.Abs(*paid[0].Amount-7*math.Exp(0.05)) > 1e-12 {
		t.Errorf("in dollars it pays %+v", paid)
	}
}
