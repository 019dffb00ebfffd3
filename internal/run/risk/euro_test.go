package risk_test

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// euroOptions returns the euro desk with the given trades alone.
func euroOptions(t *testing.T, trades ...string) *desktest.Desk {
	d := desktest.Euro(t)
	d.Write("book.yaml", "trades:\n  - "+strings.Join(trades, "\n  - ")+"\n")
	return d
}

const (
	dollarPut = "{id: put, product: basket, option: put, strike: 230, maturity: 2027-08-20, currency: USD, quantity: -3, units: {ALDER: 1}}"
	bondCall  = "{id: bonds, product: basket, option: call, strike: 90, maturity: 2028-08-21, fx: convert, units: {BONDS: 1}}"
	converted = "{id: call, product: basket, option: call, strike: 200, maturity: 2027-08-20, fx: convert, units: {ALDER: 1}}"
)

func bondCloses(d *desktest.Desk, last float64) {
	d.Write("market/history/BONDS.csv", fmt.Sprintf("Date,Close\n2026-08-20,100\n2026-08-21,%v\n", last))
}

func TestAForeignBooksDaysAddUp(t *testing.T) {
	t.Parallel()
	d := desktest.Euro(t)
	d.Edit("book.yaml", func(s string) string {
		return s + "  - {id: expires, product: basket, option: put, strike: 400, maturity: 2026-08-20, currency: USD, units: {ALDER: 1}}\n"
	})
	last := d.Run(starter.LastDay)
	e := explain(t, d.Run(starter.LastDay-2), last)
	paid := d.Results(last)["expires"]
	if want := *paid.Paid * paid.ExchangeRate; e.LeftOut > 0 || want == 0 || math.Abs(e.Book.Cash-want) > 1e-9 {
		t.Errorf("the cash is %v, want %v; %d contracts are left out", e.Book.Cash, want, e.LeftOut)
	}
	if line(e.Book, risk.ExchangeRates).Value == 0 || hasLine(e.Book, risk.RatesAndDividends) {
		t.Errorf("the lines are %+v", e.Book.Lines)
	}
}

func TestOneInputOfAForeignBookMovesOneLine(t *testing.T) {
	for _, c := range []struct {
		name   string
		change func(*desktest.Desk)
		cause  risk.Cause
		part   string
	}{
		{"exchange rate", func(d *desktest.Desk) {
			d.Edit("market/fx.csv", func(s string) string {
				return regexp.MustCompile(`2026-08-21,.*`).ReplaceAllString(s, "2026-08-21,1.2")
			})
		}, risk.ExchangeRates, "USD"},
		{"curve, and the bond fund with it", func(d *desktest.Desk) {
			d.Write("market/euro.csv", "maturity,rate\n1,3.4%\n5,3.6%\n10,3.8%\n30,3.9%\n")
			bondCloses(d, 100*math.Exp(-0.07))
		}, risk.Rates, "EUR"},
		{"bond fund", func(d *desktest.Desk) { bondCloses(d, 101) }, risk.Spots, "BONDS"},
		{"dividend", func(d *desktest.Desk) {
			d.Settings.Overrides = []calibrate.Override{{Symbol: "ALDER", Reason: "a test", Dividend: new(0.05)}}
		}, risk.Dividends, ""},
		{"currency's vol", func(d *desktest.Desk) { d.Settings.Calibrate.Currencies[0].Vol = new(0.2) }, risk.Vols, "USD"},
		{"rate's vol", func(d *desktest.Desk) { d.Settings.Calibrate.RateModel.Vol = new(0.02) }, risk.Vols, "rate"},
		{"a symbol's currency", func(d *desktest.Desk) {
			d.Settings.Market.Currencies[0].Symbols = []string{"ALDER", "BIRCH", "BONDS"}
		}, risk.Settings, ""},
		{"no rate model", func(d *desktest.Desk) { d.Settings.Calibrate.RateModel = nil }, risk.Settings, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d := euroOptions(t, dollarPut, converted, bondCall)
			// What is stated cannot move with the closes.
			d.Edit(starter.SettingsFile, strings.NewReplacer("calibrate:\n",
				"correlate: {pairs: [{between: [ALDER, USD], value: -0.2}]}\ncalibrate:\n  currencies: [{code: USD, vol: 0.1}]\n").Replace)
			d.Reload()
			bondCloses(d, 100)
			before := d.Run(starter.LastDay)
			c.change(d)
			after := d.Run(starter.LastDay)
			for _, e := range []risk.Explained{explain(t, before, after), explain(t, after, before)} {
				for _, l := range e.Book.Lines {
					if (math.Abs(l.Value) > 1e-6) != (l.Cause == c.cause) || e.LeftOut > 0 {
						t.Errorf("%s holds %v of a change of %v, with %d left out", l.Cause, l.Value, e.Book.Change, e.LeftOut)
					}
					for _, s := range l.Symbols {
						if math.Abs(s.Value) > 1e-6 && s.Symbol != c.part {
							t.Errorf("%s is split as %+v", l.Cause, l.Symbols)
						}
					}
				}
			}
		})
	}
}

func TestAShareThatIsListedAnewLeavesNoNoise(t *testing.T) {
	t.Parallel()
	d := euroOptions(t, dollarPut, "{id: shares, product: share, symbol: HAZEL}")
	before := d.Run(starter.LastDay)
	d.Settings.Market.Currencies[0].Symbols = []string{"ALDER", "HAZEL"}
	after := d.Run(starter.LastDay)
	for _, e := range []risk.Explained{explain(t, before, after), explain(t, after, before)} {
		if got := line(e.Book, risk.Settings).Value; math.Abs(got) < 1 || math.Abs(got-e.Book.Change) > 1e-9 {
			t.Errorf("changed settings hold %v of a change of %v", got, e.Book.Change)
		}
	}
}

func TestAnExplainMayGainOrLoseACurrency(t *testing.T) {
	t.Parallel()
	d := euroOptions(t, bondCall)
	bondCloses(d, 101)
	without := d.Run(starter.LastDay)
	d.Edit("book.yaml", func(s string) string { return s + "  - " + dollarPut + "\n" })
	with := d.Run(starter.LastDay)
	put := d.Results(with)["put"].Value()
	gained, lost := line(explain(t, without, with).Book, risk.New), line(explain(t, with, without).Book, risk.Ended)
	if put == 0 || math.Abs(gained.Value-put)+math.Abs(lost.Value+put) > 1e-9 {
		t.Errorf("a put worth %v adds %v as it comes and %v as it goes", put, gained.Value, lost.Value)
	}
}

func TestAStressConvertsAtTheShockedExchangeRate(t *testing.T) {
	t.Parallel()
	run := euroOptions(t, dollarPut).Run(starter.LastDay)
	shocks := []byte("[{name: weak dollar, shocks: [{fx: -0.25}]}]")
	scenarios := testkit.Must(scenario.Parse("shocks.yaml", shocks, testkit.Must(stored.Model(run))(t), nil))(t)
	want := -0.25 * run.Total.Price
	s := testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, run, scenarios, "", func(all []risk.StressedContract) error {
		if c := all[0]; c.Currency != "USD" || c.Change != 0 || math.Abs(c.Quantity*c.Converted.Change-want) > 1e-9 {
			t.Errorf("the put moves by %+v in %s, and by %+v in euros", c.Shift, c.Currency, c.Converted)
		}
		return nil
	}))(t)
	if got := s.Scenarios[0].Total.Change; want == 0 || math.Abs(got-want) > 1e-9 || len(s.Findings) > 0 {
		t.Errorf("the book moves by %v, want %v; findings %v", got, want, s.Findings)
	}
}
