package fetch_test

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
)

func briefRates(h market.History, found []market.Finding, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	var parts []string
	for _, c := range h.Closes {
		parts = append(parts, fmt.Sprintf("%s %.6g", c.Date.String()[5:], c.Traded))
	}
	return strings.TrimSpace(strings.Join(parts, ", ") + " " + codes(found))
}

func wantBrief(t *testing.T, name, got, want string) {
	t.Helper()
	part, isError := strings.CutPrefix(want, "error: ")
	if got != want && (!isError || !strings.HasPrefix(got, "error: ") || !strings.Contains(got, part)) {
		t.Errorf("%s:\ngot  %s\nwant %s", name, got, want)
	}
}

// fetchFor fetches a need from its first source, and fails the test only if the options are bad.
func fetchFor(t *testing.T, o fetch.Options, n fetch.Need) ([]fetch.Raw, error) {
	t.Helper()
	return testkit.Must(fetch.NewSources(o, evening))(t).For(n)[0].Fetch(t.Context(), n)
}

func ratesFor(t *testing.T, o fetch.Options, n fetch.Need) (market.History, []market.Finding, error) {
	t.Helper()
	raws, err := fetchFor(t, o, n)
	if err != nil {
		return market.History{}, nil, err
	}
	return fetch.NewParser(o).ExchangeRates(n, raws)
}

func ecbXML(days ...string) string {
	text := `<?xml version="1.0" encoding="UTF-8"?><gesmes:Envelope xmlns:gesmes="g" xmlns="http://ecb.test/eurofxref"><Cube>`
	for _, d := range days {
		date, rate, _ := strings.Cut(d, " ")
		text += fmt.Sprintf("\n<Cube time='%s'><Cube currency='USD' rate='%s'/><Cube currency='JPY' rate='160'/></Cube>", date, rate)
	}
	return text + "</Cube></gesmes:Envelope>"
}

func zipped(members ...string) string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	for i, text := range members {
		w, _ := archive.Create(fmt.Sprintf("rates-%d.csv", i))
		_, _ = w.Write([]byte(text))
	}
	_ = archive.Close()
	return b.String()
}

// hugeZip returns an archive that claims to unpack to a gigabyte.
func hugeZip() string {
	var b bytes.Buffer
	archive := zip.NewWriter(&b)
	_, _ = archive.CreateRaw(&zip.FileHeader{Name: "rates.csv", Method: zip.Deflate, UncompressedSize64: 1 << 30})
	_ = archive.Close()
	return b.String()
}

const (
	ecbHistory = "Date,USD,JPY,CYP,GBP,\n2026-08-24,1.3,161,N/A,0.9,\n2026-08-21,1.25,160,N/A,0.8,\n2026-08-20,1.28,160,N/A,0.8,\n"
	twoRates   = "08-20 0.78125, 08-21 0.8"
	allowUSD   = `"currencies": [{"code": "USD", "allow_unusual_fx": true}]`
)

func pairFile(heading string, last ...string) string {
	text := "Date," + heading + "\n"
	for i, rate := range last {
		text += fmt.Sprintf("%s,%s\n", today.AddDays(i+1-len(last)), rate)
	}
	return text
}

// fxCases ask for the first currency's price in the second. A file's text may start with its name and a tab.
var fxCases = []struct{ name, pair, options, text, want string }{
	{"the ECB's history", "USDEUR", "", ecbHistory, twoRates + " fx-reciprocal"},
	{"the euro in a dollar run", "EURUSD", "", ecbHistory, "08-20 1.28, 08-21 1.25"},
	{"a cross", "GBPUSD", "", ecbHistory, "08-20 1.6, 08-21 1.5625 fx-crossed"},
	{"a currency that ended", "CYPEUR", "", ecbHistory, "error: no day with a rate of CYP"},
	{"a currency that is absent", "CHFEUR", "", ecbHistory, "error: no rates of CHF against EUR"},
	{"the run's own", "EUREUR", "", ecbHistory, "error: other than the run's"},
	{"the ECB's day", "USDEUR", "", "Date, USD, JPY, \n21 August 2026, 1.25, 160, \n", "08-21 0.8 fx-reciprocal"},
	{"its zip", "USDEUR", "", zipped(ecbHistory), twoRates + " fx-reciprocal"},
	{"a zip of two", "USDEUR", "", zipped(ecbHistory, ecbHistory), "error: holds 2 files"},
	{"its XML", "USDEUR", "", ecbXML("2026-08-24 9", "2026-08-21 1.25", "2026-08-20 1.28"), twoRates + " fx-reciprocal"},
	{"a day a file", "USDEUR", "", ecbXML("2026-08-21 1.25") + "\f" + ecbXML("2026-08-20 1.28"), twoRates + " fx-reciprocal"},
	{"files that disagree", "USDEUR", "", ecbXML("2026-08-21 1.25") + "\f" + ecbXML("2026-08-21 1.26"), "error: as 1.25 and 1.26 on 2026-08-21"},
	{"XML cut short", "USDEUR", "", ecbXML("2026-08-21 1.25")[:190], "error: cut short"},
	{"XML without end", "USDEUR", "", strings.Repeat("<Cube>", 40), "error: levels of nesting"},
	{"a zip past the limit", "USDEUR", "", hugeZip(), "error: bytes in a market data file"},
	{"a bad rate in XML", "USDEUR", "", ecbXML("2026-08-21 x"), `error: line 2: "x" is not a rate of USD`},
	{"which spoils no other", "JPYEUR", "", ecbXML("2026-08-21 x"), "08-21 0.00625 fx-reciprocal"},
	{"its API", "USDEUR", "", "KEY,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE\n" +
		"EXR.D.GBP.EUR.SP00.A,D,GBP,EUR,SP00,A,2026-08-21,0.8\nEXR.D.USD.EUR.SP00.A,D,USD,EUR,SP00,A,2026-08-20,\n" +
		"EXR.D.USD.EUR.SP00.A,D,USD,EUR,SP00,A,2026-08-21,1.25\n", "08-21 0.8 fx-reciprocal"},
	{"monthly averages", "USDEUR", "", "FREQ,CURRENCY,CURRENCY_DENOM,TIME_PERIOD,OBS_VALUE\nM,USD,EUR,2026-07,1.25\n", "error: not daily"},
	{"its portal", "USDEUR", "", `"DATE","TIME PERIOD","US dollar/Euro (EXR.D.USD.EUR.SP00.A)"` + "\n" +
		`"2026-08-21","21 Aug 2026","1.25"`, "08-21 0.8 fx-reciprocal"},

	{"Yahoo's pair", "USDEUR", "", pairFile("EURUSD=X,MSFT", "1.28,1", "1.25,2"), twoRates + " fx-reciprocal"},
	{"Yahoo's short name", "USDEUR", "", pairFile("EUR=X", "0.8"), "08-21 0.8"},
	{"Refinitiv's", "USDEUR", "", pairFile("EUR=", "1.25"), "08-21 0.8 fx-reciprocal"},
	{"Bloomberg's", "JPYUSD", "", pairFile("JPY Curncy", "160"), "08-21 0.00625 fx-reciprocal"},
	{"a slash", "USDEUR", "", pairFile("EUR/USD", "1.25"), "08-21 0.8 fx-reciprocal"},
	{"the other way", "USDEUR", "", pairFile("USDEUR", "0.8"), "08-21 0.8"},
	{"in words", "USDEUR", "", pairFile("USD per EUR", "1.25"), "08-21 0.8 fx-reciprocal"},
	{"FRED's", "JPYEUR", "", pairFile("DEXUSEU,DEXJPUS", "1.28,.", "1.25,160"), "08-21 0.005 fx-crossed"},
	{"forwards beside the spot", "USDEUR", "", pairFile("EURUSD 1M,EURUSD,EURUSD vol", "1.26,1.25,8"), "08-21 0.8 fx-reciprocal"},
	{"an alias", "USDEUR", `"aliases": [{"symbol": "USDEUR", "history": "Dollar"}]`, pairFile("Dollar", "0.8"), "08-21 0.8"},
	{"a file's name", "USDEUR", "", "eurusd_d.csv\t" + pairFile("Open,High,Low,Close", "1,2,1,1.25"), "08-21 0.8 fx-reciprocal"},
	{"and a column of rates", "USDEUR", "", "USD_EUR Historical Data.csv\t" + pairFile("Rate", "0.8"), "08-21 0.8"},
	{"and of currencies", "USDEUR", "", "USDEUR=X.csv\t" + pairFile("Close,Currency", "0.8,EUR"), "08-21 0.8"},
	{"a heading beats it", "USDEUR", "", "usdeur.csv\t" + pairFile("DEXUSEU", "1.25"), "08-21 0.8 fx-reciprocal"},
	{"a pair a file", "GBPEUR", "", "GBPUSD.csv\t" + pairFile("Close", "1.5", "1.5") + "\fEURUSD.csv\t" + pairFile("Close", "1.25"),
		"08-21 1.2 fx-crossed"},
	{"a pair a row", "USDEUR", "", "date,pair,rate\n2026-08-21,EUR/USD,1.25\n2026-08-21,EUR/GBP,0.8\n", "08-21 0.8 fx-reciprocal"},
	{"a symbol a row", "USDEUR", "", "date,symbol,close\n2026-08-21,EURUSD,1.25\n2026-08-21,ACME,8\n", "08-21 0.8 fx-reciprocal"},
	{"and its rate", "USDEUR", "", "date,symbol,rate\n2026-08-21,EURUSD,1.25\n", "08-21 0.8 fx-reciprocal"},
	{"from and to", "USDEUR", "", "date;from;to;rate\n21.08.2026;USD;EUR;0,8\n", "08-21 0.8"},
	{"a misspelt row", "USDEUR", "", "date,from,to,rate\n2026-08-20,USD,EUX,0.8\n2026-08-21,USD,EUR,0.8\n", "08-21 0.8 unread-closes"},
	{"a share spelt USD", "USDEUR", "", pairFile("USD,USDEUR", "55,0.8"), "08-21 0.8"},
	{"a list without rates", "USDEUR", "", "date,symbol\n2026-08-21,EURUSD\n", "error: no close column"},
	{"a rate below zero", "USDEUR", "", "date,from,to,rate\n2026-08-21,USD,EUR,-0.8\n", "error: line 2"},
	{"a column of ones", "EURUSD", "", pairFile("USD,EUR,JPY", "1,0.8,160"), "08-21 1.25 fx-reciprocal"},
	{"a pair before a cross", "GBPEUR", "", pairFile("GBPUSD,EURUSD,GBPEUR", "1.5,1.25,1.201"), "08-21 1.201"},
	{"unless it is older", "GBPEUR", "", pairFile("GBPUSD,EURUSD,GBPEUR", ",,1.21", "1.5,1.25,"), "08-21 1.2 fx-crossed"},
	{"two ways that disagree", "USDEUR", "", pairFile("USDEUR,EURUSD", "0.96,0.96"), "08-21 0.96 fx-disagrees"},

	{"no pair named", "USDEUR", "", pairFile("Close", "1.25"), "error: direction of its rates cannot be told"},
	{"not the ECB's", "EURUSD", "", pairFile("EUR,GBP", "1.25,1.5"), "error: direction cannot be told"},
	{"near parity", "CHFEUR", "", pairFile("CHF", "0.9375"), "08-21 1.06667 fx-direction-assumed fx-reciprocal"},
	{"inverted", "JPYEUR", "", pairFile("JPYEUR", "160"), "error: 160 EUR for one JPY looks inverted"},
	{"the dollar inverted", "USDEUR", "", pairFile("EURUSD", "0.855"), "error: set allow_unusual_fx for USD"},
	{"and allowed", "USDEUR", allowUSD, pairFile("USDEUR", "1.17"), "08-21 1.17 fx-unusual"},
	{"or reached by degrees", "USDEUR", "", pairFile("USDEUR", "1.07", "1.08", "1.09"), "08-19 1.07, 08-20 1.08, 08-21 1.09 fx-unusual"},
	{"a leg inverted", "GBPEUR", "", pairFile("GBPUSD,EURUSD", "0.74,1.25"), "error: 0.74 USD for one GBP looks inverted"},
	{"a whole table inverted", "CHFEUR", "", pairFile("CHF,JPY,GBP", "1.06,0.0054,1.17"), "error: read as units for one EUR"},
	{"for 100 yen", "JPYEUR", "", pairFile("JPYEUR", "0.54"), "error: 100 times too large"},
	{"a flip", "CHFEUR", "", pairFile("EURCHF", "1.06", "0.94", "0.941"), "error: from 1.06 on 2026-08-19 to 0.94 on 2026-08-20, as if it is inverted"},
	{"a change of unit", "JPYEUR", "", pairFile("JPYEUR", "0.54", "0.0054"), "error: changes its unit"},
	{"the franc in 2015", "EURCHF", "", pairFile("EURCHF", "1.201", "1.028"), "08-20 1.201, 08-21 1.028 fx-jump"},

	{"a day late", "USDEUR", "", "Date,USDEUR\n2026-08-20,0.8\n2026-08-22,0.9\n", "08-20 0.8 old-fx"},
	{"too old", "USDEUR", "", "Date,USDEUR\n2026-08-13,0.8\n", "error: of 2026-08-13, 8 days old"},
	{"unless allowed", "USDEUR", `"max_fx_age_days": 8`, "Date,USDEUR\n2026-08-13,0.8\n", "08-13 0.8 old-fx"},
	{"none allowed", "USDEUR", `"max_fx_age_days": 0`, "Date,USDEUR\n2026-08-20,0.8\n", "error: 1 days old"},
	{"only later ones", "USDEUR", "", "Date,USDEUR\n2026-08-24,0.8\n", "error: no day with a rate"},
	{"a hole", "USDEUR", "", pairFile("USDEUR", "0.81", "", "0.8"), "08-19 0.81, 08-21 0.8 fx-holes"},
}

func TestExchangeRates(t *testing.T) {
	for _, c := range fxCases {
		var raws []fetch.Raw
		for i, text := range strings.Split(c.text, "\f") {
			if strings.HasPrefix(c.text, "PK") {
				raws = []fetch.Raw{{Name: "rates.zip", Data: []byte(c.text)}}
				break
			}
			name, rest, named := strings.Cut(text, "\t")
			if !named {
				name, rest = fmt.Sprintf("f%d.csv", i+1), text
			}
			raws = append(raws, fetch.Raw{Name: name, Data: []byte(rest)})
		}
		o := optionsFrom(t, c.options)
		o.Currency = c.pair[3:]
		n := fetch.Need{Kind: fetch.FX, Symbol: c.pair[:3], Date: today}
		wantBrief(t, c.name, briefRates(fetch.NewParser(o).ExchangeRates(n, raws)), c.want)
	}
}

func TestAHolidayIsOnlyANote(t *testing.T) {
	raws := []fetch.Raw{{Name: "f", Data: []byte("Date,EURUSD\n2026-04-02,1.25\n2026-04-20,1.25\n")}}
	for date, want := range map[string]string{
		"2026-04-04": "note old-fx", "2026-04-06": "note old-fx", "2026-04-07": "warning old-fx", "2026-04-20": "warning fx-holes",
	} {
		_, found, err := fetch.NewParser(fetch.DefaultOptions()).ExchangeRates(fetch.Need{Symbol: "EUR", Date: day(date)}, raws)
		if err != nil || len(found) != 1 || fmt.Sprint(found[0].Severity, " ", found[0].Code) != want || found[0].Symbol != "EUR" {
			t.Errorf("%s: got %v, %v, want %s", date, found, err, want)
		}
	}
}

func TestExchangeRatePaths(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, map[string]string{
		"closes/EURUSD=X.csv": pairFile("Close", "1.25"), "closes/gbpusd.csv": pairFile("Close", "1.5"), "closes/ACME.csv": "not a table",
		"closes/AUDNZD.csv": "nor is this", "folders/EURUSD/data.csv": pairFile("Close", "1.25"),
		"days/2026-08-19.xml": ecbXML("2026-08-19 1.25"), "days/2026-08-20.xml": ecbXML("2026-08-20 1.28"), "days/2026-08-24.xml": "later",
		"whole/2026-08-21/fx/a.csv": ecbHistory, "whole/2026-08-20/fx/a.csv": "covered by the next day's",
	})
	for _, c := range []struct{ path, code, want string }{
		{"closes/{symbol}.csv", "GBP", "08-21 1.2 fx-crossed"},
		{"closes/{symbol}=X.csv", "USD", "08-21 0.8 fx-reciprocal"},
		{"folders/{symbol}", "USD", "08-21 0.8 fx-reciprocal"},
		{"folders/{symbol}/data.csv", "USD", "08-21 0.8 fx-reciprocal"},
		{"days/{date}.xml", "USD", "08-19 0.8, 08-20 0.78125 old-fx fx-reciprocal"},
		{"whole/{date}/fx", "USD", twoRates + " fx-reciprocal"},
		{"none/{date}.csv", "USD", "error: 2026-08-21.csv: put it there, or correct market.fx"},
		{"none/{symbol}.csv", "USD", "error: a pair such as EURUSD"},
		{"", "USD", "error: market.fx is not set"},
	} {
		o := fetch.DefaultOptions()
		o.Currency, o.FX = "EUR", c.path
		wantBrief(t, c.path, briefRates(ratesFor(t, o.Resolve(dir), fetch.Need{Kind: fetch.FX, Symbol: c.code, Date: today})), c.want)
	}
}

func TestOneReplyOfTheECBServesEveryCurrency(t *testing.T) {
	s := feedtest.Start(t)
	for code, rate := range map[string]float64{"USD": 1.25, "GBP": 0.8, "JPY": 160} {
		s.AddExchangeRate(code, today, rate)
		s.AddExchangeRate(code, today+3, 2*rate)
	}
	o := s.Point(optionsFrom(t, `"fx": "ecb", "currencies": [{"code": "GBp"}, {"code": "JPY"}, {"code": "EUR"}]`)).Resolve(t.TempDir())
	sources := testkit.Must(fetch.NewSources(o, evening))(t)
	for code, want := range map[string]string{"GBP": "08-21 1.5625 fx-crossed", "JPY": "08-21 0.0078125 fx-crossed", "EUR": "08-21 1.25"} {
		n := fetch.Need{Kind: fetch.FX, Symbol: code, Date: today, From: day("2026-01-08")}
		raws := testkit.Must(sources.For(n)[0].Fetch(t.Context(), n))(t)
		wantBrief(t, code, briefRates(fetch.NewParser(o).ExchangeRates(n, raws)), want)
	}
	if asked := s.Requests(feedtest.Any); len(asked) != 1 || asked[0].Symbol != "D.GBP+JPY+USD.EUR.SP00.A" ||
		asked[0].Query.Get("startPeriod") != "2026-01-01" {
		t.Errorf("the requests were %+v", asked)
	}
	if _, _, err := ratesFor(t, o, fetch.Need{Kind: fetch.FX, Symbol: "GBP", Date: today - 1}); !errors.Is(err, fetch.ErrMissing) {
		t.Errorf("before the first rate: %v", err)
	}
}

func TestExchangeRatesFromYahoo(t *testing.T) {
	s := feedtest.Start(t)
	s.SetHistory(market.History{Symbol: "USDJPY=X", Currency: "JPY", Closes: []market.Close{{Date: today, Adjusted: 160, Traded: 160}}})
	o := s.Point(optionsFrom(t, `"fx": "yahoo"`))
	wantBrief(t, "JPY", briefRates(ratesFor(t, o, fetch.Need{Kind: fetch.FX, Symbol: "JPY", Date: today})), "08-21 0.00625 fx-reciprocal")
}

// The figures are read off the files.
func TestRealExchangeRates(t *testing.T) {
	for _, c := range []struct {
		file, pair, date string
		count            int
		price            float64
		found            string
	}{
		{"euro/ecb-reference-rates.csv", "USDEUR", "2026-08-21", 508, 1 / 1.1699, "fx-reciprocal fx-holes"},
		{"euro/ecb-reference-rates.csv", "GBPUSD", "2026-08-23", 508, 1.1699 / 0.8567, "old-fx fx-crossed fx-holes"},
		{"euro/eurofxref-daily.xml", "JPYGBP", "2026-08-21", 1, 0.8567 / 185.66, "fx-crossed"},
		{"exports/ecb_eurofxref-hist.csv", "EURJPY", "2025-01-24", 520, 163.9, ""},
		{"exports/fred_DEXUSEU.csv", "USDEUR", "2018-03-20", 2, 1 / 1.2271, "fx-reciprocal"},
		{"exports/yfinance_download_multi_old_mixed_calendars.csv", "EURUSD", "2020-04-27", 1, 1.08236825466156, ""},
	} {
		o := fetch.DefaultOptions()
		o.Currency, o.FX = c.pair[3:], testkit.MarketData(t, c.file)
		h, found, err := ratesFor(t, o, fetch.Need{Kind: fetch.FX, Symbol: c.pair[:3], Date: day(c.date)})
		testkit.NoError(t, err)
		if last := h.Closes[len(h.Closes)-1]; len(h.Closes) != c.count || math.Abs(last.Traded/c.price-1) > 1e-14 || codes(found) != c.found {
			t.Errorf("%s in %s: %d rates to %v, with %v", c.pair, c.file, len(h.Closes), last, found)
		}
	}
}

// No real rate of the ECB's, and no cross of two, may be refused.
func TestRealRatesDoNotLookInverted(t *testing.T) {
	data := testkit.Must(os.ReadFile(testkit.MarketData(t, "euro/ecb-reference-rates.csv")))(t)
	header, _, _ := strings.Cut(string(data), "\n")
	all := strings.Split(strings.Replace(strings.TrimSpace(header), "Date", "EUR", 1), ",")
	for _, run := range all {
		o := fetch.DefaultOptions()
		o.Currency = run
		p := fetch.NewParser(o)
		for _, code := range all {
			if code == run {
				continue
			}
			h, found, err := p.ExchangeRates(fetch.Need{Symbol: code, Date: day("2025-12-31")}, []fetch.Raw{{Name: "ecb", Data: data}})
			testkit.NoError(t, err)
			for _, c := range h.Closes {
				testkit.NoError(t, currency.Check(c.Date, code, run, c.Traded))
			}
			if strings.Contains(codes(found), "fx-unusual") {
				t.Errorf("%s in %s: %v", code, run, found)
			}
		}
	}
}

func FuzzExchangeRates(f *testing.F) {
	for _, c := range fxCases {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, code := range []string{"EUR", "GBP"} {
			n := fetch.Need{Kind: fetch.FX, Symbol: code, Date: today, From: today - 30}
			h, _, err := fetch.NewParser(fetch.DefaultOptions()).ExchangeRates(n, []fetch.Raw{{Name: "f", Data: data}})
			if err == nil && len(h.Closes) == 0 {
				t.Fatal("no rate and no error")
			}
			for i, c := range h.Closes {
				if c.Date > today || i > 0 && c.Date <= h.Closes[i-1].Date || !(c.Traded > 0 && c.Traded < math.Inf(1)) {
					t.Fatalf("%+v", h)
				}
			}
		}
	})
}
