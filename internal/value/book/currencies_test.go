package book_test

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const euroRequest = `market:
  currency: EUR
  rate: 0.02
  rate_model: {mean_reversion: 0, vol: 0.008}
  currencies: [{code: usd, spot: 0.855, rate: 0.04, vol: [{maturity: 6M, vol: 0.09}]}]
  assets:
    - {symbol: BONDS, spot: 100, duration: 7}
    - {symbol: A, spot: 100, vol: 0.2, currency: eur}
    - {symbol: B, spot: 100, vol: 0.3, currency: USD}
  correlation: [[1, 0.5], [0.5, 1]]
  correlation_pairs: [{between: [USD, B], value: -0.3}, {between: [A, rate], value: 0.2}]
trades: [{id: a, product: basket, option: put, strike: 90, maturity: 1, units: {B: 1}, fx: Quanto}]`

// euro reads that request with each old text replaced by a new one.
func euro(oldNew ...string) (book.Request, error) {
	return book.ParseRequest("r.yaml", []byte(strings.NewReplacer(oldNew...).Replace(euroRequest)))
}

func readsBack(t *testing.T, r book.Request) {
	t.Helper()
	text := testkit.Must(json.Marshal(r))(t)
	again := testkit.Must(book.ParseRequest("r.json", text))(t)
	if !reflect.DeepEqual(again.Model, r.Model) || !reflect.DeepEqual(again.Trades, r.Trades) {
		t.Errorf("%s reads back as %+v, want %+v", text, again, r)
	}
}

func TestPairsBeatTheMatrixAtEveryHorizon(t *testing.T) {
	r := testkit.Must(euro("trades:", `  long_run:
    correlation: 0.7
    correlation_pairs: [{between: [rate, A], value: 0}, {between: [USD, rate], value: 0.1}]
    half_life_days: 30
trades:`))(t)
	want := market.Correlation{
		Symbols: []string{"A", "B", "USD", "rate"},
		Matrix:  [][]float64{{1, 0.5, 0, 0.2}, {0.5, 1, -0.3, 0}, {0, -0.3, 1, 0}, {0.2, 0, 0, 1}},
		LongRun: &market.LongRun{
			Matrix: [][]float64{{1, 0.7, 0, 0}, {0.7, 1, -0.3, 0}, {0, -0.3, 1, 0.1}, {0, 0, 0.1, 1}}, HalfLifeDays: 30,
		},
	}
	if m := r.Model; !reflect.DeepEqual(m.Correlation, want) || m.Assets[1].Currency != "" || r.Trades[0].FX != product.Quanto {
		t.Errorf("got %+v", r)
	}
	readsBack(t, r)

	// What is left of it for one share keeps both horizons.
	r.Model = testkit.Must(r.Model.Select([]string{"B"}))(t)
	readsBack(t, r)

	r = testkit.Must(euro("correlation: [[1, 0.5], [0.5, 1]]", "", "[USD, B]", "[A, B]"))(t)
	if got := r.Model.Correlation.Matrix[1][0]; got != -0.3 {
		t.Errorf("the pair alone gives %v", got)
	}
}

func TestAMarketOfSeveralCurrenciesIsChecked(t *testing.T) {
	for _, c := range [][3]string{
		{"spot: 0.855", "spot: 85.5", "allow_unusual_fx"},
		{"code: usd, spot: 0.855", "code: JPY, spot: 170", "inverted"},
		{"spot: 0.855", "spot: 0", "not above 0"},
		{"code: usd", "code: EUR", "market's own currency"},
		{"code: usd", "code: GBp", "hundredth of GBP"},
		{"code: usd", "code: dollars", "three letters"},
		{"currencies: [", "currencies: [{code: USD, spot: 0.9, rate: 0}, ", "listed twice"},
		{"rate: 0.04", "rate: 4", "percentage"},
		{"vol: 0.09", "vol: 9", "percentage"},
		{"vol: 0.008", "vol: 80", "basis points"},
		{"mean_reversion: 0, ", "", "mean_reversion is missing"},
		{"duration: 7", "duration: 7, vol: 0.05", "remove its vol"},
		{"duration: 7", "duration: -1", "duration"},
		{"symbol: BONDS", "symbol: USD", "also the code"},
		{"symbol: BONDS", "symbol: rate", "name of the short rate"},
		{"[[1, 0.5], [0.5, 1]]", "[[1, 0, 0], [0, 1, 0], [0, 0, 1]]", "none for a bond fund"},
		{"[[1, 0.5], [0.5, 1]]", "[[1, 0.5, 0], [0.5]]", "correlation:"},
		{"correlation: [[1, 0.5], [0.5, 1]]", "", "correlation is missing"},
		{"[USD, B]", "[USD, BONDS]", "BONDS is a bond fund"},
		{"[USD, B]", "[USF, B]", `"USF" is not an asset`},
		{"[USD, B]", "[EUR, B]", "market's own currency"},
		{"[USD, B]", "[rate, A]", "line 11 too"},
		{"[USD, B]", "[B, B]", "itself"},
		{"[USD, B]", "[B]", "two names"},
		{"value: -0.3", "value: -30", "percentage"},
		{"value: -0.3", "value: -0.95", "repair_correlation"},
		{"fx: Quanto", "fx: quantum", "quanto"},
	} {
		_, err := euro(c[0], c[1])
		testkit.Refused(t, err, "r.yaml", c[2])
	}
}

func TestWhatOnlySomeContractsNeedIsAFinding(t *testing.T) {
	for code, edit := range map[string][]string{
		"matrix-repaired":     {"value: -0.3", "value: -0.95", "rate: 0.02", "rate: 0.02\n  repair_correlation: true"},
		"pair-not-used":       {"rate_model: {mean_reversion: 0, vol: 0.008}", ""},
		"currency-incomplete": {"rate: 0.04, ", ""},
	} {
		r := testkit.Must(euro(edit...))(t)
		testkit.Found(t, r.Findings, code)
		r.Model = testkit.Must(r.Model.Select([]string{"A"}))(t)
		testkit.NoError(t, price.ValidateModel(r.Model))
	}
	readsBack(t, testkit.Must(euro("spot: 0.855", "spot: 85.5, allow_unusual_fx: true"))(t))
	readsBack(t, testkit.Must(euro(", vol: [{maturity: 6M, vol: 0.09}]", ""))(t))
}

func TestAForeignSurfaceIsFittedOnItsOwnCurrencysForward(t *testing.T) {
	abroad := testkit.Must(euro("vol: 0.3", "dividend: 0.01, "+surface(0)))(t).Model.Assets[2]
	home := testkit.Must(withAsset(surface(0), ""))(t).Model.Assets[0]
	if !reflect.DeepEqual(abroad.Vol, home.Vol) || !reflect.DeepEqual(abroad.Smile, home.Smile) {
		t.Errorf("got %+v, want %+v", abroad, home)
	}
}

func TestASheetStatesFX(t *testing.T) {
	const sheet = `id,product,option,strike,maturity,units,Ccy,FX
a,basket,call,100,2027-01-15,A: 1,EUR,Composite
b,basket,call,100,2027-01-15,A: 1,GBp,quanto
c,basket,call,100,2027-01-15,A: 1,USD,0.855
d,basket,call,100,2027-01-15,A: 1,,`
	var got []string
	for _, trade := range testkit.Must(book.Parse("b.csv", []byte(sheet), table.Options{}))(t).Trades {
		got = append(got, fmt.Sprint(trade.Currency, " ", trade.FX, " ", trade.Symbols()))
	}
	if want := []string{"EUR convert [A]", "GBp quanto [A]", "USD  [A]", "  [A]"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestCurrencyNeeds(t *testing.T) {
	const asian = "product: asian, option: call, strike: 1, start: 2026-01-15, maturity: 2027-01-15, fixings: 4, units: {A: 1}, "
	for keys, want := range map[string]string{
		asian + "fx: convert":                "{[USD] [USD] map[USD:2026-01-10] map[]}",
		asian + "fx: convert, currency: GBP": "{[GBP USD] [GBP USD] map[GBP:2026-01-10 USD:2026-01-10] map[]}",
		asian + "fx: quanto":                 "{[USD] [USD] map[] map[]}",
		asian + "fx: hedged":                 "{[USD] [] map[] map[:2026-01-10 USD:2026-01-10]}",
		asian + "fx: convert, currency: USD": "{[USD] [] map[] map[]}",
		"product: share, symbol: L":          "{[GBP] [] map[] map[]}",
		"product: cash, currency: chf":       "{[CHF] [] map[] map[]}",
		"product: share, symbol: HOME":       "{[] [] map[] map[]}",
	} {
		b := testkit.Must(book.Parse("b.yaml", []byte("trades: [{id: t, "+keys+"}]"), table.Options{}))(t)
		if got := fmt.Sprint(b.CurrencyNeeds(market.NewDate(2026, 6, 1), "EUR", map[string]string{"A": "USD", "L": "GBp"})); got != want {
			t.Errorf("%s needs %s, want %s", keys, got, want)
		}
	}
}
