package fetch_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// brief prints what a parser returned in a form that a test can state.
func brief(value any, found []market.Finding, err error) string {
	if err != nil {
		return "error: " + err.Error()
	}
	var parts []string
	switch v := value.(type) {
	case market.Chain:
		parts = append(parts, fmt.Sprint("spot ", v.Spot))
		for _, q := range v.Quotes {
			parts = append(parts, fmt.Sprintf("%s %v %s %v/%v", q.Expiry, q.Strike, q.Right, q.Bid, q.Ask))
		}
	case market.History:
		for _, c := range v.Closes {
			parts = append(parts, fmt.Sprintf("%s %v/%v", c.Date.String()[5:], c.Adjusted, c.Traded))
		}
	case market.Yields:
		parts = append(parts, string(v.Basis))
		for _, p := range v.Points {
			parts = append(parts, fmt.Sprintf("%.4g %.6g", p.Maturity, p.Rate))
		}
	}
	return strings.TrimSpace(strings.Join(parts, ", ") + " " + codes(found))
}

type parseCase struct {
	name, options, text string
	// want is the whole result, or "error: " and a part of the message.
	want string
}

func optionsFrom(t testing.TB, text string) fetch.Options {
	o := fetch.DefaultOptions()
	if err := json.Unmarshal([]byte("{"+text+"}"), &o); err != nil {
		t.Fatal(err)
	}
	return o
}

func runCases(t *testing.T, kind fetch.Kind, cases []parseCase) {
	for _, c := range cases {
		var raws []fetch.Raw
		for i, text := range strings.Split(c.text, "\f") {
			raws = append(raws, fetch.Raw{Name: fmt.Sprintf("f%d.csv", i+1), Data: []byte(text)})
		}
		got := brief(parse(optionsFrom(t, c.options), need(kind), raws...))
		if part, ok := strings.CutPrefix(c.want, "error: "); got != c.want && (!ok || !strings.HasPrefix(got, "error: ") || !strings.Contains(got, part)) {
			t.Errorf("%s:\ngot  %s\nwant %s", c.name, got, c.want)
		}
	}
}

const (
	pair     = "spot 101.5, 2026-09-18 100 call 3.1/3.3, 2026-09-18 100 put 1.4/1.6"
	longHead = "symbol,date,expiry,type,strike,bid,ask,spot\n"
	longPair = "ACME,2026-08-21,2026-09-18,P,100,1.4,1.6,101.5\nACME,2026-08-21,2026-09-18,C,100,3.1,3.3,101.5\n"
)

var chainCases = []parseCase{
	{"long", "", longHead + longPair, pair},
	{"many days and symbols", `"chains":"all.csv"`, longHead + "ACMEX,2026-08-21,2026-09-18,C,5,oops,2,6\nACME,2026-08-24,2026-09-18,C,100,oops,4,99\n" + longPair, pair},
	{"German", "", "Verfall;Typ;Basispreis;Geld;Brief;Basiswertkurs\n18.09.2026;Kauf;100;3,1;3,3;101,5\n18.09.2026;Verkauf;100;1,4;1,6;101,5\n", pair},
	{"calls and puts apart", "", "contract,bid,ask,spot\nACME  260918C00100000,3.1,3.3,101.5\n\fcontract,bid,ask\nO:ACME260918P00100000,1.4,1.6\n", pair},
	{"side by side", "", "[EXPIRE_DATE], [UNDERLYING_LAST], [P_BID], [P_ASK], [STRIKE], [C_BID], [C_ASK]\n2026-09-18, 101.5, 1.4, 1.6, 100, 3.1, 3.3\n", pair},
	{"Cboe's, saved on Monday before the open", "", "Acme,Last: 101.5\n\"Date: August 24, 2026, 8:47 AM EDT\"\nExpiration Date,Puts,Bid,Ask,Strike,Calls,Bid,Ask\nFri Sep 18 2026,ACME260918P00100000,1.4,1.6,100,ACME260918C00100000,3.1,3.3\n", pair},
	{"Cboe's JSON", "", `{"timestamp":"2026-08-22 03:00:00","data":{"symbol":"ACME","current_price":101.5,"options":[{"option":"ACME260918C00100000","bid":3.1,"ask":3.3},{"option":"ACME260918P00100000","bid":1.4,"ask":1.6}]}}`, pair},
	{"Yahoo's straddles", "", `{"optionChain":{"result":[{"underlyingSymbol":"ACME","quote":{"regularMarketPrice":101.5,"regularMarketTime":1787342400},"options":[{"expirationDate":1789689600,"straddles":[{"call":{"strike":100,"bid":3.1,"ask":3.3}},{"put":{"strike":100,"bid":1.4,"ask":1.6}}]}]}]}}`, pair},
	{"mapped", `"columns":[{"heading":"K","means":"strike"},{"heading":"S0","means":"spot"}]`, "expiry,type,K,bid,ask,S0\n2026-09-18,C,100,3.1,3.3,101.5\n2026-09-18,P,100,1.4,1.6,101.5\n", pair},
	{"alias", `"aliases":[{"symbol":"ACME","chains":"^ACM"}]`, longHead + strings.ReplaceAll(longPair, "ACME", "_ACM"), pair},
	{"pence", "", "contract,bid,ask,spot,currency\nACME260918C10000000,250,350,10150,GBp\n", "spot 101.5, 2026-09-18 100 call 2.5/3.5 minor-units"},
	{"repeats", "", longHead + longPair + longPair, pair + " repeated-quotes"},
	{"conflicts", "", longHead + longPair + "ACME,2026-08-21,2026-09-18,P,100,9,10,101.5\n", "spot 101.5, 2026-09-18 100 call 3.1/3.3 conflicting-quotes"},
	{"nothing but conflicts", "", "contract,bid,ask\nACME260918C00100000,1,2\nACME260918C00100000,2,3\n", "error: keep one snapshot"},
	{"no date anywhere", `"chains":"{symbol}.csv"`, "contract,bid,ask\nACME260918C00100000,1,2\n", "spot 0, 2026-09-18 100 call 1/2 undated-chain"},
	{"another day", "", longHead + strings.ReplaceAll(longPair, "08-21", "08-20"), "error: f1.csv holds quotes of 2026-08-20, not of 2026-08-21"},
	{"later trades", "", "contract,bid,ask,lastTradeDate\nACME260918C00100000,1,2,2026-08-24 15:00:00+00:00\n", "error: trades of 2026-08-24"},
	{"old trades", "", "contract,bid,ask,lastTradeDate\nACME260918C00100000,1,2,2026-07-24\n", "error: last trade was on 2026-07-24"},
	{"a trade late in the evening", "", "contract,bid,ask,lastTradeDate\nACME260918C00100000,1,2,2026-08-22 00:30:00+00:00\n", "spot 0, 2026-09-18 100 call 1/2"},
	{"another symbol", "", "contract,bid,ask\nACMEW260918C00100000,1,2\n", `error: holds options on "ACMEW", not on ACME`},
	{"terms disagree", "", "contract,strike,bid,ask\nACME260918C01500000,1.500,1,2\n", "error: line 2: ACME260918C01500000 is the 1500 call"},
	{"bad bid", "", longHead + strings.Replace(longPair, "3.1", "#REF!", 1), `error: f1.csv, line 3, column "bid": "#REF!" is not a number`},
	{"no ask", "", "contract,bid\nACME260918C00100000,1\n", "error: no ask column"},
	{"cut JSON", "", `{"optionChain":{"result":[{"underl`, "error: cut short"},
}

func TestChains(t *testing.T) { runCases(t, fetch.Chains, chainCases) }

const (
	twoDays = "08-20 100.25/0, 08-21 101.5/0"
	stated  = `"closes":"adjusted"`
)

var historyCases = []parseCase{
	{"adjusted", "", "date,adj_close\n2026-08-24,oops\n2026-08-21,101.5\n2026-08-20,100.25\n", twoDays},
	{"only close", "", "Date,Close\n2026-08-20,100.25\n2026-08-21,101.5\n", twoDays + " may-lack-dividends"},
	{"stated adjusted", stated, "Datum;Schlusskurs\n20.08.2026;100,25\n21.08.2026;101,50\n", twoDays},
	{"stated traded", `"closes":"traded"`, "Date,Price\n2026-08-21,101.5\n", "08-21 0/101.5"},
	{"both", `"closes":"adjusted"`, "Date,Close,Adj Close\n2026-08-21,101.5,99\n", "08-21 99/101.5"},
	{"wide", stated, "Date,LOW,NAV,ACME,F\n2026-08-19,1,2,,3\n2026-08-20,1,2,100.25,oops\n2026-08-21,1,2,101.5,3\n", twoDays},
	{"wide from pandas", stated, ",F,acme\n2026-08-20,1,100.25\n2026-08-21,1,101.5\n", twoDays},
	{"wide with joined headings", "", "Index,ACME.Open,ACME.Close,ACME.Adjusted,F.Close\n2026-08-21,1,101.5,99,3\n", "08-21 99/101.5"},
	{"long", stated, "ticker,date,close\nF,2026-08-20,3\nACME,2026-08-20,100.25\nACME,2026-08-21,101.5\n", twoDays},
	{"three rows of headings", stated, "Price,Close,Close,High,High\nTicker,F,ACME,F,ACME\nDate,,,,\n2026-08-20,1,100.25,2,200\n2026-08-21,1,101.5,2,200\n", twoDays},
	{"grouped by ticker", stated, "Ticker,F,F,ACME,ACME\nPrice,Open,Close,Open,Close\nDate,,,,\n2026-08-20,1,2,3,100.25\n2026-08-21,1,2,3,101.5\n", twoDays},
	{"a row of units", stated, "Date,Close\n,USD\n2026-08-20,100.25\n2026-08-21,101.5\n", twoDays},
	{"one column by another name", stated, "DATE,ACME US Equity\n2026-08-20,100.25\n2026-08-21,101.5\n", twoDays},
	{"a folder of files", stated + `,"history":"closes"`, "Date,F\n2026-08-20,1\n\fDate,ACME\n2026-08-20,100.25\n2026-08-21,101.5\n", twoDays},
	{"no symbol anywhere", stated + `,"history":"f1.csv"`, "Date,Close\n2026-08-21,101.5\n", "08-21 101.5/0 unnamed-file"},
	{"zero", stated, "Date,Close\n2026-08-19,0\n2026-08-20,100.25\n2026-08-21,101.5\n2026-08-21,101.5\n", twoDays + " bad-closes repeated-closes"},
	{"split left in", "", "Date,Close,Adj Close,Stock Splits\n2026-08-19,400,396,0\n2026-08-20,101,101,0\n2026-08-21,102,102,4:1\n", "08-19 99/400, 08-20 101/404, 08-21 102/102 split-not-applied"},
	{"as traded already", "", "date,close,adjusted_close,split_coefficient\n2026-08-20,400,100,1\n2026-08-21,102,102,4\n", "08-20 100/400, 08-21 102/102"},
	{"a day early", stated, "Date,Close\n2026-08-09 15:00Z,1\n2026-08-16 15:00Z,2\n", "08-09 1/0, 08-16 2/0 shifted-dates"},
	{"an open bar, twice", "", `{"chart":{"result":[{"meta":{"symbol":"ACME","regularMarketTime":1787325000,"currentTradingPeriod":{"regular":{"start":1787319000,"end":1787342400}}},` +
		`"timestamp":[1787232600,1787319000,1787325000],"indicators":{"quote":[{"close":[1,2,3]}],"adjclose":[{"adjclose":[1,2,3]}]}}]}}`, "08-20 1/1, 08-21 3/0 unfinished-close"},
	{"London midnight", "", `{"chart":{"result":[{"meta":{"symbol":"ACME","exchangeTimezoneName":"Europe/London"},"timestamp":[1787266800],"indicators":{"quote":[{"close":[2]}],"adjclose":[{"adjclose":[2]}]}}]}}`, "08-21 2/2"},
	{"two downloads", "", "Date,ACME\n2026-08-20,1\n\fDate,ACME\n2026-08-21,1\n", "error: keep one download"},
	{"two closes a day", "", "Date,Close\n2026-08-21,1\n2026-08-21,2\n", "error: f1.csv, lines 2 and 3: two different closes on 2026-08-21"},
	{"absent from a wide file", "", "Date,NAV,F,XOM\n2026-08-21,1,2,3\n", `error: has closes of "NAV", "F", "XOM", not of ACME`},
	{"another symbol's file", "", "Date,F\n2026-08-21,1\n", `error: has closes of "F", not of ACME`},
	{"no close", "", "Date,Open,High,Low\n2026-08-21,1,2,3\n", "error: no close column"},
	{"unquoted decimal comma", "", "Date,Close\n2026-08-21,101,5\n", "error: line 2: 3 cells under 2 headings"},
	{"ambiguous dates", "", "Date,Close\n03/08/2026,1\n04/08/2026,2\n", "error: set market.date_order"},
}

func TestHistories(t *testing.T) { runCases(t, fetch.History, historyCases) }

const (
	annual    = `"compounding":"annual"`
	zeroCurve = "annual, 0.5 0.031, 2 0.035"
	eiopa     = "Country,Euro,Austria,Japan,United States\n1,0.03,0.031,0.001,0.05\n2,0.032,0.033,0.002,0.045\n"
)

var curveCases = []parseCase{
	{"Treasury", "", ratesCSV, "par, 0.125 0.0311, 1 0.035, 10 0.0412"},
	{"Treasury beside a user's settings", annual + `,"rate_unit":"fraction","date_order":"dmy","max_rate_age_days":30`, "Date,\"1 Yr\"\n08/07/2026,3.5\n", "par, 1 0.035 par-yields old-rates"},
	{"FRED's copy, with a holiday", "", "observation_date,DGS6MO,DGS10\n2026-08-20,3.1,4.2\n2026-08-21,.,.\n", "par, 0.5 0.031, 10 0.042 old-rates"},
	{"years", annual, "maturity,rate\n2,0.035\n0.5,0.031\n", zeroCurve},
	{"tenors and percent signs", annual, "Laufzeit;Zins\n6M;3,1 %\n2J;3,5 %\n", zeroCurve},
	{"percent in the heading", annual, "Months,Zero rate (%)\n6,3.1\n24,3.5\n", zeroCurve},
	{"percent by setting", annual + `,"rate_unit":"percent"`, "Date,6M,2Y\n2026-08-21,3.1,3.5\n", zeroCurve},
	{"many days", annual, "date,tenor,rate\n2026-08-20,1Y,oops\n2026-08-21,6M,0.031\n2026-08-21,2Y,0.035\n2026-08-24,2Y,0.04\n", zeroCurve},
	{"a named column", annual + `,"curve":"OIS"`, "years,swap,OIS\n0.5,0.04,0.031\n2,0.04,0.035\n", zeroCurve},
	{"dates and discount factors", "", "maturity,discount factor\n2026-08-21,1\n2027-08-21,0.951229424500714\n", "continuous, 1 0.05"},
	{"negative", annual, "maturity,rate\n1,-0.0062\n", "annual, 1 -0.0062"},
	{"overnight", `"compounding":"continuous"`, "tenor,rate\nO/N,0.03\n1Y,0.04\n", "continuous, 0.00274 0.03, 1 0.04"},
	{"EIOPA by currency", "", eiopa, "annual, 1 0.05, 2 0.045"},
	{"EIOPA by name", `"currency":"EUR","curve":"austria"`, eiopa, "annual, 1 0.031, 2 0.033"},
	{"EIOPA's workbook layout", `"currency":"EUR"`, ",Main menu,Euro,Japan,United States\n,,EUR_31_7_2026_SWP,JPY_31,US_31\n,Coupon_freq,1,0,2\n,UFR,3.45,3.5,3.45\n,1,0.03,0.001,0.05\n", "annual, 1 0.03 old-rates"},
	{"EIOPA for a euro country", `"curve":"Austria"`, eiopa, "error: the curve is in EUR, and market.currency is USD"},
	{"EIOPA is annual", `"compounding":"continuous"`, eiopa, "error: compounded annually, but market.compounding is continuous"},
	{"EIOPA in another currency", `"curve":"Euro"`, eiopa, "error: the curve is in EUR, and market.currency is USD"},
	{"no such curve", `"curve":"Mars"`, eiopa, `error: has no curve "Mars"`},
	{"no compounding", "", "maturity,rate\n1,0.03\n", "error: set market.compounding"},
	{"percent for a fraction", annual, "maturity,rate\n1,-0.62\n", "error: is it a percentage?"},
	{"fractions for percent", "", "Date,1 Yr,10 Yr\n2026-08-21,0.035,0.0412\n", "error: set market.rate_unit to fraction"},
	{"a low percent for a fraction", annual, "maturity,rate\n1,0.3\n", "error: is it a percentage?"},
	{"a spreadsheet's percent format", annual, "maturity,rate %\n2,0.035\n", "error: set market.rate_unit to fraction"},
	{"fractions whatever the heading", annual + `,"rate_unit":"fraction"`, "maturity,rate %\n0.5,0.031\n2,0.035\n", zeroCurve},
	{"two rates", annual, "maturity,rate\n1,0.03\n12M,0.04\n", "error: two different rates at 1 years"},
	{"too old", "", "Date,1 Yr\n2026-08-13,3.5\n", "error: 8 days old"},
	{"only later", "", "Date,1 Yr\n2026-08-24,3.5\n", "error: no rates up to 2026-08-21"},
}

func TestCurves(t *testing.T) { runCases(t, fetch.Rates, curveCases) }

func TestFlatRateAndOrderOfSources(t *testing.T) {
	o := optionsFrom(t, `"rate":0.0425`)
	if got := brief(get(t.Context(), o, first(t, o, fetch.Rates), need(fetch.Rates))); got != "continuous, 1 0.0425" {
		t.Errorf("got %s", got)
	}
	sources, err := fetch.NewSources(optionsFrom(t, `"source":"yahoo","rate":0,"sources":{"history":["files","yahoo"],"rates":["treasury","flat"]}`), evening)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, kind := range []fetch.Kind{fetch.Chains, fetch.History, fetch.Rates} {
		for _, s := range sources[kind] {
			names = append(names, s.Name())
		}
	}
	if got := strings.Join(names, " "); got != "yahoo files yahoo treasury flat" {
		t.Errorf("got %s", got)
	}
}

func TestBadOptionsNameTheirKey(t *testing.T) {
	for text, key := range map[string]string{
		`"source":"cboe"`: "source:", `"sources":{"chains":["treasury"]}`: "sources.chains:", `"sources":{"rates":["flat"]}`: "sources.rates:",
		`"sources":{"history":["files","files"]}`: "sources.history:", `"source":"yahoo","currency":"EUR"`: "sources.rates:",
		`"chains":"{ticker}.csv"`: "chains:", `"rates":"{symbol}.csv"`: "rates:", `"history":""`: "history:",
		`"rate":4`: "rate:", `"compounding":"daily"`: "compounding:", `"currency":"usd"`: "currency:", `"closes":"raw"`: "closes:",
		`"max_rate_age_days":-1`: "max_rate_age_days:", `"columns":[{"heading":"x","means":"y"}]`: "columns[0].means:", `"aliases":[{"symbol":"A"}]`: "aliases[0]:",
		`"live":{"proxy":"me:pw@host"}`: "live.proxy:", `"live":{"yahoo_url":"file:///x"}`: "live.yahoo_url:", `"live":{"retries":99}`: "live.retries:",
		`"live":{"user_agent":"a\r\nCookie: b"}`: "live.user_agent:", `"live":{"timeout_seconds":0}`: "live.timeout_seconds:",
	} {
		if err := optionsFrom(t, text).Validate(); err == nil || !strings.HasPrefix(err.Error(), key) || strings.Contains(err.Error(), "me:pw") {
			t.Errorf("%s: got %v, want an error about %s", text, err, key)
		}
	}
}

func TestPatterns(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "desk [1]")
	write(t, dir, map[string]string{"outside": "", "in/A_calls.csv": "", "in/A_puts.csv": "", "in/AB_calls.csv": "", "in/B/1.json": "", "in/B/.hidden": "", "in/^SPX": ""})
	for _, c := range []struct{ pattern, symbol, want string }{
		{"in/{symbol}_*.csv", "A", "A_calls.csv A_puts.csv"},
		{"in/{symbol}", "B", "1.json"},
		{"in/{symbol}", "SPX", "^SPX"},
		{"in/{symbol}", "../outside", ""},
		{"in/{symbol}", "..", ""},
		{"in/{symbol}", "*", ""},
	} {
		o := optionsFrom(t, `"aliases":[{"symbol":"SPX","chains":"^SPX"}]`)
		o.Chains = c.pattern
		raws, err := first(t, o.Resolve(dir), fetch.Chains).Fetch(t.Context(), fetch.Need{Kind: fetch.Chains, Symbol: c.symbol, Date: today})
		var names []string
		for _, raw := range raws {
			names = append(names, filepath.Base(raw.Name))
		}
		if got := strings.Join(names, " "); got != c.want || (c.want == "") != errors.Is(err, fetch.ErrMissing) {
			t.Errorf("%s with %s: got %q, %v", c.pattern, c.symbol, got, err)
		}
	}
}

func TestAChangedFileIsReadAgain(t *testing.T) {
	o := optionsFrom(t, stated)
	o.History = filepath.Join(t.TempDir(), "wide.csv")
	source, parser := first(t, o, fetch.History), fetch.NewParser(o)
	for _, price := range []string{"1", "22"} {
		if err := os.WriteFile(o.History, []byte("Date,ACME\n2026-08-21,"+price+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
		raws, err := source.Fetch(t.Context(), need(fetch.History))
		if got := brief(parser.History(need(fetch.History), raws)); err != nil || got != "08-21 "+price+"/0" {
			t.Errorf("got %s, %v", got, err)
		}
	}
}

// fuzz holds a parser to its promises: no panic, nothing that is not finite, and nothing after the valuation date.
func fuzz(f *testing.F, kind fetch.Kind, cases []parseCase) {
	for _, c := range cases {
		f.Add([]byte(c.text), c.options == annual)
	}
	f.Fuzz(func(t *testing.T, data []byte, statesBasis bool) {
		o := fetch.DefaultOptions()
		if statesBasis {
			o.Compounding = market.Annual
		}
		value, _, err := parse(o, need(kind), fetch.Raw{Name: "f", Data: data})
		if err != nil {
			return
		}
		if _, err := json.Marshal(value); err != nil || size(value) == 0 {
			t.Fatalf("%+v: %v", value, err)
		}
		var last market.Date
		switch v := value.(type) {
		case market.Chain:
			last = v.Date
		case market.History:
			last = v.Closes[len(v.Closes)-1].Date
		case market.Yields:
			if last = v.Date; v.Points[0].Maturity <= 0 || math.Abs(v.Points[0].Rate) > 1 {
				t.Fatalf("%+v", v)
			}
		}
		if last > today {
			t.Fatalf("%+v is after the valuation date", value)
		}
	})
}

func FuzzChain(f *testing.F) { fuzz(f, fetch.Chains, slices.Concat(chainCases, vendorCases)) }
func FuzzHistory(f *testing.F) {
	fuzz(f, fetch.History, slices.Concat(historyCases, blockCases, badRowCases, closeRecordCases))
}
func FuzzYields(f *testing.F) { fuzz(f, fetch.Rates, curveCases) }

// BenchmarkWideFile reads every symbol from one file of 1,250 days.
func BenchmarkWideFile(b *testing.B) {
	for _, symbols := range []int{500, 5000} {
		b.Run(fmt.Sprint(symbols), func(b *testing.B) {
			data := []byte("Date")
			for s := range symbols {
				data = fmt.Appendf(data, ",S%d", s)
			}
			for d := range 1250 {
				data = fmt.Appendf(data, "\n%s", today.AddDays(-d))
				for s := range symbols {
					data = fmt.Appendf(data, ",%.4f", 50+float64(s*d%997)/7)
				}
			}
			raws := []fetch.Raw{{Name: "wide.csv", Data: data}}
			for b.Loop() {
				p := fetch.NewParser(fetch.DefaultOptions())
				for s := range symbols {
					if _, _, err := p.History(fetch.Need{Kind: fetch.History, Symbol: fmt.Sprint("S", s), Date: today}, raws); err != nil {
						b.Fatal(err)
					}
				}
			}
		})
	}
}
