package fetch_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
)

func TestCurrenciesAreValidated(t *testing.T) {
	for entries, want := range map[string]string{
		`{"code": "GBP", "rates": "a"}, {"code": "GBp", "symbols": ["A"]}, {"code": "EUR", "rates": "ecb"}`: "",
		`{"code": "GBP", "rates": "a"}, {"code": "GBX", "rates": "a"}`:                                      "",
		`{"code": "GBP", "rates": "a"}, {"code": "GBp", "rates": "b"}`:                                      "[1].rates: GBP and GBp share one curve",
		`{"code": "GBp"}, {"code": "GBX"}`:                                                                  "[1].code: GBX is listed twice",
		`{"code": "EUR"}, {"code": "EUR"}`:                                                                  "[1].code: EUR is listed twice",
		`{"code": "USD"}`:                                                                                   "[0].code: USD is the run's own",
		`{"code": "eur"}`:                                                                                   `[0].code: "eur" is not an ISO code`,
		`{"symbols": ["A"]}`:                                                                                `[0].code: "" is not`,
		`{"code": "EUR", "symbols": ["A"]}, {"code": "JPY", "symbols": ["A"]}`:                              `[1].symbols: "A" is already listed under EUR`,
		`{"code": "EUR", "rates": "treasury"}`:                                                              "[0].rates: the Treasury's curve is in USD",
		`{"code": "EUR", "sources": ["flat"]}`:                                                              "[0].sources: flat needs a rate",
		`{"code": "EUR", "rate": 4}`:                                                                        "[0].rate: 4 is out of range",
		`{"code": "EUR", "compounding": "daily"}`:                                                           "[0].compounding:",
		`{"code": "EUR", "max_rate_age_days": -1}`:                                                          "[0].max_rate_age_days:",
		`{"code": "EUR", "rates": "{symbol}.csv"}`:                                                          "[0].rates: {symbol} means nothing",
	} {
		err := optionsFrom(t, `"currencies": [`+entries+`]`).Validate()
		if (err == nil) != (want == "") || err != nil && !strings.HasPrefix(err.Error(), "currencies"+want) {
			t.Errorf("%s: got %v, want %q", entries, err, want)
		}
	}
	testkit.NoError(t, optionsFrom(t, `"currency": "GBP", "currencies": [{"code": "GBp", "symbols": ["A"]}]`).Validate())
	wantError(t, optionsFrom(t, `"currency": "GBP", "currencies": [{"code": "GBp", "rates": "a"}]`).Validate(), "keep only its code")
	wantError(t, optionsFrom(t, `"sources": {"fx": ["files"]}`).Validate(), "fx: the files source needs a path")
	wantError(t, optionsFrom(t, `"sources": {"fx": ["treasury"]}`).Validate(), "sources.fx:")
}

func yieldsFor(t *testing.T, o fetch.Options, n fetch.Need) (market.Yields, []market.Finding, error) {
	t.Helper()
	raws, err := fetchFor(t, o, n)
	if err != nil {
		return market.Yields{}, nil, err
	}
	return fetch.NewParser(o).Yields(n, raws)
}

func TestEachCurrencyHasItsCurve(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, map[string]string{
		"own.csv": "date,maturity,rate\n2026-08-21,1,2\n", "other.csv": "date,maturity,rate\n2026-08-21,1,4\n",
		"old.csv": "date,maturity,rate\n2026-08-01,1,4\n", "saved.csv": "Date,1 Yr\n2026-08-21,3.5\n",
		"all.csv": "date,currency,maturity,rate\n2026-08-21,EUR,1,2\n2026-08-21,GBP,1,5\n", "2026-08-21/a.csv": ratesCSV,
	})
	for _, c := range []struct{ run, entry, code, want string }{
		{"own.csv", `"code": "USD", "rates": "saved.csv"`, "", "annual, 1 0.02"},
		{"own.csv", `"code": "USD", "rates": "saved.csv"`, "USD", "par, 1 0.035"},
		{"own.csv", `"code": "USD", "rates": "{date}"`, "USD", "par, 0.125 0.0311, 1 0.035, 10 0.0412"},
		{"own.csv", `"code": "GBp", "rates": "other.csv"`, "GBP", "annual, 1 0.04 shared-compounding"},
		{"own.csv", `"code": "GBP", "rates": "other.csv", "compounding": "simple", "rate_unit": "percent"`, "GBP", "simple, 1 0.04"},
		{"own.csv", `"code": "GBP", "rates": "other.csv", "compounding": "simple"`, "GBP", "error: market.currencies[GBP].rate_unit"},
		{"own.csv", `"code": "GBP", "rate": 0.04`, "GBP", "continuous, 1 0.04"},
		{"all.csv", `"code": "GBP"`, "GBP", "annual, 1 0.05 other-curves shared-compounding"},
		{"own.csv", `"code": "GBP"`, "GBP", "error: does not say that it has one in GBP: set market.currencies[GBP].rates"},
		{"own.csv", `"code": "GBP", "rates": "{date}"`, "GBP", "error: the curve is in USD, and market.currencies lists it under GBP"},
		{"own.csv", `"code": "GBP", "rates": "old.csv"`, "GBP", "error: raise market.currencies[GBP].max_rate_age_days"},
		{"own.csv", `"code": "GBP", "rates": "old.csv", "max_rate_age_days": 20`, "GBP", "annual, 1 0.04 old-rates shared-compounding"},
		{"own.csv", `"code": "GBP", "rates": "none.csv"`, "GBP", "error: correct market.currencies[GBP].rates"},
		{"own.csv", `"code": "GBP", "rate": 0.04`, "JPY", "error: market.currencies does not list JPY"},
	} {
		o := optionsFrom(t, `"currency": "EUR", "compounding": "annual", "rate_unit": "percent", "currencies": [{`+c.entry+`}]`)
		o.Rates = c.run
		wantBrief(t, c.entry, brief(yieldsFor(t, o.Resolve(dir), fetch.Need{Kind: fetch.Rates, Symbol: c.code, Date: today})), c.want)
		if strings.Contains(o.Currencies[0].Rates, dir) {
			t.Error("Resolve changed the options that it was given")
		}
	}
}

func TestForeignCurvesFromEIOPA(t *testing.T) {
	o := optionsFrom(t, `"currency": "EUR", "max_rate_age_days": 62, "currencies": [{"code": "GBp"}, {"code": "USD", "curve": "Japan"}]`)
	o.Rates = testkit.MarketData(t, "euro/EIOPA_RFR_20260630_Term_Structures.xlsx")
	y, _, err := yieldsFor(t, o, fetch.Need{Kind: fetch.Rates, Symbol: "GBP", Date: today})
	if err != nil || y.Currency != "GBP" || y.Points[0].Rate != 0.03986 { // as openpyxl reads it
		t.Errorf("got %s %v, %v", y.Currency, y.Points[:min(1, len(y.Points))], err)
	}
	_, _, err = yieldsFor(t, o, fetch.Need{Kind: fetch.Rates, Symbol: "USD", Date: today})
	wantError(t, err, "the curve is in JPY")
}

func TestPenceStayPenceWhereListed(t *testing.T) {
	for _, c := range []struct{ listed, stated, want string }{
		{"GBp", "GBp", "GBp 1250 1200"}, {"GBX", "GBp", "GBX 1250 1200"}, {"GBp", "", "GBp 1250 1200"},
		{"GBP", "GBp", "GBP 12.5 12"}, {"GBP", "GBP", "GBP 1250 1200"}, {"", "GBp", "GBP 12.5 12"},
		{"GBp", "GBP", "error: are in GBP, and market.currencies lists it under GBp"}, {"EUR", "GBp", "error: lists it under EUR"},
	} {
		o := fetch.DefaultOptions()
		if c.listed != "" {
			o.Currencies = []fetch.Currency{{Code: c.listed, Symbols: []string{"ACME"}}}
		}
		p := fetch.NewParser(o)
		h, _, errCloses := p.History(need(fetch.History), rawsOf("date,symbol,adj_close,currency\n2026-08-21,ACME,1250,"+c.stated))
		chain, _, errChain := p.Chain(need(fetch.Chains),
			rawsOf("expiry,right,strike,bid,ask,spot,currency\n2026-12-18,call,1200,90,95,1250,"+c.stated))
		got := fmt.Sprint("error: ", errCloses, errChain)
		if errCloses == nil && errChain == nil && h.Currency == chain.Currency && h.Closes[0].Adjusted == chain.Spot {
			got = fmt.Sprint(h.Currency, " ", chain.Spot, " ", chain.Quotes[0].Strike)
		}
		wantBrief(t, c.listed+" "+c.stated, got, c.want)
		if (errCloses == nil) != (errChain == nil) {
			t.Errorf("closes give %v, and the chain %v", errCloses, errChain)
		}
	}
}

func historyFor(t *testing.T, o fetch.Options, n fetch.Need) string {
	t.Helper()
	raws, err := fetchFor(t, o, n)
	testkit.NoError(t, err)
	history, found, err := fetch.NewParser(o).YieldHistory(n, raws)
	if err != nil {
		return "error: " + err.Error()
	}
	var parts []string
	for _, y := range history {
		parts = append(parts, fmt.Sprintf("%s %.4g", y.Date, y.Points[len(y.Points)-1].Rate))
	}
	return strings.TrimSpace(strings.Join(parts, ", ") + " " + codes(found))
}

func TestYieldHistory(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, map[string]string{
		"treasury.csv": ratesCSV,
		"faults.csv":   "Date,1 Yr,10 Yr\n2026-08-13,3,1\n2026-08-14,3,4\n2026-08-18,3,oops\n2026-08-19,3,\n2026-08-21,3,5\n",
		"fred/a.csv":   "DATE,DGS1\n2026-08-19,3\n2026-08-20,.\n2026-08-21,3\n", "fred/b.csv": "DATE,DGS10\n2026-08-19,4\n2026-08-21,5\n",
		"days/2026-08-19/z.csv": "maturity,rate\n1,0.02\n", "days/2026-08-21/z.csv": "maturity,rate\n1,0.03\n",
		"later.csv": "Date,1 Yr\n2026-08-24,3\n",
	})
	n := fetch.Need{Kind: fetch.RateHistory, Date: today, From: day("2026-08-16")}
	for path, want := range map[string]string{
		"treasury.csv":      "2026-08-20 0.0411, 2026-08-21 0.0412",
		"faults.csv":        "2026-08-14 0.04, 2026-08-21 0.05 unread-curves",
		"fred":              "2026-08-19 0.04, 2026-08-21 0.05",
		"days/{date}/z.csv": "2026-08-19 0.02, 2026-08-21 0.03",
		"later.csv":         "error: no rates up to 2026-08-21",
	} {
		o := fetch.DefaultOptions()
		o.Rates, o.Compounding = path, market.Annual
		wantBrief(t, path, historyFor(t, o.Resolve(dir), n), want)
	}
	wantBrief(t, "flat", historyFor(t, optionsFrom(t, `"rate": 0.04`), n), "0.04")
}

func TestLiveCurvesOfForeignCurrencies(t *testing.T) {
	s := feedtest.Start(t)
	for i, date := range []string{"2023-06-01", "2024-06-03", "2026-08-21"} {
		s.AddYields(market.Yields{Date: day(date), Points: []market.RatePoint{{Maturity: 10, Rate: float64(i+1) / 100}}})
	}
	o := s.Point(optionsFrom(t, `"currency": "GBP", "rate": 0.05, "currencies": [{"code": "USD"}, {"code": "EUR", "rates": "ecb"}]`))
	for code, want := range map[string]string{"USD": "par, 10 0.03", "EUR": "continuous, 10 0.03"} {
		wantBrief(t, code, brief(yieldsFor(t, o, fetch.Need{Kind: fetch.Rates, Symbol: code, Date: today})), want)
		n := fetch.Need{Kind: fetch.RateHistory, Symbol: code, Date: today, From: day("2024-03-01")}
		wantBrief(t, code, historyFor(t, o, n), "2024-06-03 0.02, 2026-08-21 0.03")
	}
	if _, err := fetchFor(t, o, fetch.Need{Kind: fetch.Rates, Symbol: "JPY", Date: today}); !errors.Is(err, fetch.ErrMissing) {
		t.Errorf("a currency that is not listed: %v", err)
	}
}

// Each curve of a history is the one that a run on its day would read.
func TestRealHistoryIsEachDaysCurve(t *testing.T) {
	o := fetch.DefaultOptions()
	o.Rates = testkit.MarketData(t, "exports/treasury_par_yield_2025.csv")
	n := fetch.Need{Kind: fetch.RateHistory, Date: day("2025-12-31")}
	raws, p := testkit.Must(fetchFor(t, o, n))(t), fetch.NewParser(o)
	history, found, err := p.YieldHistory(n, raws)
	if rows := strings.Count(string(raws[0].Data), "/2025,"); err != nil || found != nil || len(history) != rows {
		t.Fatalf("%d curves from %d rows: %v, %v", len(history), rows, found, err)
	}
	for month := range slices.Chunk(history, 21) {
		if want, _, err := p.Yields(fetch.Need{Date: month[0].Date}, raws); err != nil || !reflect.DeepEqual(month[0], want) {
			t.Errorf("got %v, want %v, %v", month[0], want, err)
		}
	}
}

func TestSwaptionsComeFromTheirFile(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, map[string]string{"2026-08-21.csv": "vols"})
	n := fetch.Need{Kind: fetch.Swaptions, Date: today, Path: dir + "/{date}.csv"}
	if raws, err := fetchFor(t, fetch.DefaultOptions(), n); err != nil || string(raws[0].Data) != "vols" {
		t.Errorf("got %v, %v", raws, err)
	}
	n.Date--
	_, err := fetchFor(t, fetch.DefaultOptions(), n)
	wantError(t, err, "correct calibrate.rate_model.swaptions")
}

func FuzzYieldHistory(f *testing.F) {
	for _, c := range curveCases {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		history, _, err := fetch.NewParser(optionsFrom(t, annual)).YieldHistory(fetch.Need{Date: today}, []fetch.Raw{{Name: "f", Data: data}})
		if err == nil && len(history) == 0 {
			t.Fatal("no curve and no error")
		}
		for i, y := range history {
			if len(y.Points) == 0 || y.Date > today || i > 0 && y.Date <= history[i-1].Date {
				t.Fatalf("%+v", history)
			}
		}
	})
}
