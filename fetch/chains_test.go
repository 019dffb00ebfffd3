package fetch_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

const (
	bothQuotes = "2026-09-18 100 call 3.1/3.3, 2026-09-18 100 put 1.4/1.6"
	noSpot     = "spot 0, " + bothQuotes
	// ladder is two strikes that keep to parity, with a forward of 101.7.
	ladder = "2026-09-18 100 call 3.1/3.3, 2026-09-18 110 call 0.4/0.6, 2026-09-18 100 put 1.4/1.6, 2026-09-18 110 put 8.7/8.9"
)

var vendorCases = []parseCase{
	{"Barchart, stacked", "", "Symbol,Price~,Strike,Bid,Midpoint,Ask,Open Int,Type,Exp Date,Time\n" +
		"ACME|20260918|100.00C,101.5,100,3.1,3.2,3.3,5,Call,09/18/26,15:59 ET\nACME|20260918|100.00P,101.5,100,1.4,1.5,1.6,5,Put,09/18/26,08/07/26\n" +
		"\"Downloaded from Barchart.com as of 08-24-2026 07:59am CDT\"\n", pair},
	{"Barchart's, of another day", "", "Symbol,Bid,Ask,Open Int\nACME|20260918|100.00WC,1,2,0\nDownloaded from Barchart.com as of 08-20-2026 03:30pm CDT\n",
		"error: holds quotes of 2026-08-20"},
	{"Barchart, side by side", "", "Expiry: 2026-09-18\nType,Bid,Ask,Time,Strike,Type,Bid,Ask,Time\nPut,1.4,1.6,08/19/26,100,Call,3.1,3.3,08/21/26\n",
		noSpot + " expiry-inferred"},
	{"thinkorswim", "", "Stock quote and option quote for ACME on 8/22/26 07:31:41\n\nUNDERLYING\nLAST,LX,Net Chng,BID,BX,ASK,AX,Volume\n101.5,Q,0,101,Q,102,Q,5\n\n" +
		"18 SEP 26  (27)  100\n,,Volume,Open.Int,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Volume,Open.Int,,\n" +
		",,<empty>,1,3.1,C,3.3,C,18 SEP 26,100,1.4,C,1.6,C,1,1,,\n\n25 SEP 26  (34)  100 (Weeklys)\n" +
		",,Volume,Open.Int,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,Volume,Open.Int,,\n,,0,0,<empty>,,<empty>,,25 SEP 26,100,<empty>,,<empty>,,0,0,,\n", pair},
	{"Schwab's and Fidelity's names", "", "Symbol,Bid,Ask\nACME 09/18/2026 100.00 C,3.1,3.3\n-ACME260918P100,1.4,1.6\n", noSpot},
	{"Bloomberg", "", "Ticker,PX_BID,PX_ASK,OPT_UNDL_PX\nACME US 09/18/26 C100 Equity,3.1,3.3,101.5\nACME 9/18/26 P100,1.4,1.6,#N/A Field Not Applicable\n", pair},
	{"Interactive Brokers", "", "symbol,lastTradeDateOrContractMonth,strike,right,bid,ask,undPrice\nACME,20260918,100,C,3.1,3.3,101.5\nACME,20260918,100,P,1.4,1.6,101.5\n", pair},
	{"ORATS", "", "ticker,cOpra,pOpra,stkPx,expirDate,strike,cVolu,cBidPx,cAskPx,pBidPx,pAskPx,trade_date\n" +
		"ACME,ACME260918C00100000,ACME260918P00100000,101.5,9/18/2026,100,1,3.1,3.3,1.4,1.6,8/21/2026\n", pair},
	{"Cboe DataShop", "", "underlying_symbol,quote_date,root,expiration,strike,option_type,bid_1545,ask_1545,underlying_bid_1545,underlying_ask_1545," +
		"bid_eod,ask_eod,underlying_bid_eod,underlying_ask_eod\nACME,2026-08-21,ACME,2026-09-18,100,C,9,9,9,9,3.1,3.3,101,102\n" +
		"ACME,2026-08-21,ACME,2026-09-18,100,P,9,9,9,9,1.4,1.6,101,102\n", pair},
	{"Refinitiv", "", "Instrument,PUTCALLIND,STRIKE_PRC,EXPIR_DATE,CF_BID,CF_ASK\nACMEI182610000.U,CALL,100,2026-09-18,3.1,3.3\nACMEU182610000.U,PUT,100,2026-09-18,1.4,1.6\n", noSpot},
	{"OptionMetrics, calls only", "", "secid,date,symbol,exdate,cp_flag,strike_price,best_bid,best_offer\n" +
		"1,21AUG2026,ACME 260918C100000,18SEP2026,C,100000,3.1,3.3\n1,21AUG2026,ACME 260918C110000,18SEP2026,C,110000,0.4,0.6\n",
		"spot 0, 2026-09-18 100 call 3.1/3.3, 2026-09-18 110 call 0.4/0.6 strikes-rescaled"},
	{"OptionMetrics, with OCC symbols", "", "symbol,exdate,cp_flag,strike_price,best_bid,best_offer\nACME260918C00100000,20260918,C,100000,1,2\n", "spot 0, 2026-09-18 100 call 1/2"},
	{"OptionMetrics, without tickers", "", "secid,exdate,cp_flag,strike_price,best_bid,best_offer\n1,20260918,C,100000,1,2\n2,20260918,C,50000,1,2\n",
		`error: holds options on "1", "2", not on ACME`},
	{"pandas' repeated headings", "", "Expiry,Bid,Ask,Strike,Bid.1,Ask.1\n2026-09-18,3.1,3.3,100,1.4,1.6\n", noSpot},
	{"a row for each expiry", "", "Bid,Ask,Strike,Bid,Ask\n\"Sep. 18, 2026 (28 days)\"\n3.1,3.3,100,1.4,1.6\n\"October 16, 2026\",,,,\n4,5,100,,\n",
		"spot 0, " + bothQuotes + ", 2026-10-16 100 call 4/5 expiry-inferred"},
	{"an expiry in doubt", "", "Bid,Ask,Strike,Bid,Ask\n18-Sep-2026\n3.1,3.3,100,1.4,1.6\n11/06/2026\n4,5,100,,\n", "error: no expiry column"},
	{"puts on the left", "", "Expiry,Bid,Ask,Strike,Bid,Ask\n2026-09-18,1.4,1.6,100,3.1,3.3\n2026-09-18,8.7,8.9,110,0.4,0.6\n", "spot 0, " + ladder + " puts-first"},
	{"two dates", "", "Date,Contract,Bid,Ask,Date\n2026-08-21,ACME260918C00100000,1,2,2026-08-20\n", "error: not the day of the quotes"},
	{"two bids for one right", "", "Expiry,Type,Bid,Ask,Strike,Bid,Ask\n2026-09-18,C,1,2,100,3,4\n", "error: head their prices call_bid"},

	{"records", "", `{"symbol":"ACME","underlyingPrice":101.5,"bid":101,"options":[{"expiration":"2026-09-18","side":"call","strike":100,"bid":3.1,"ask":3.3},` +
		`{"symbol":"ACME260918P00100000","bid":1.4,"ask":1.6,"greeks":{"delta":-0.4}}]}`, pair},
	{"lines", "", `{"contract":"ACME260918C00100000","bid":3.1,"ask":3.3}` + "\n" + `{"ask":1.6,"bid":1.4,"contract":"ACME260918P00100000"}`, noSpot},
	{"by expiry and right", "", `{"ACME":{"spot":101.5,"2026-09-18":{"calls":[{"strike":100,"bid":3.1,"ask":3.3}],"puts":[{"strike":100,"bid":1.4,"ask":1.6}]}},` +
		`"F":{"spot":9,"2026-09-18":{"calls":[{"strike":10,"bid":1,"ask":2}]}}}`, pair + " other-symbols"},
	{"Schwab", "", `{"symbol":"ACME","underlyingPrice":101.5,"underlying":{"bid":9,"ask":9},` +
		`"callExpDateMap":{"2026-09-18:28":{"100.0":[{"putCall":"CALL","symbol":"ACME_091826C100","bid":3.1,"ask":3.3,"optionDeliverablesList":[{"symbol":"X"}]}]}},` +
		`"putExpDateMap":{"2026-09-18:28":{"100.0":[{"putCall":"PUT","symbol":"ACME  260918P00100000","bid":1.4,"ask":1.6}]}}}`, pair},
	{"Polygon", "", `{"status":"OK","results":[{"details":{"contract_type":"call","expiration_date":"2026-09-18","strike_price":100,"ticker":"O:ACME260918C00100000"},` +
		`"day":{"close":9,"volume":5},"last_quote":{"bid":3.1,"ask":3.3,"last_updated":1787342400000000000},"last_trade":{"price":9},` +
		`"underlying_asset":{"price":101.5,"ticker":"ACME"}}]}`, "spot 101.5, 2026-09-18 100 call 3.1/3.3"},
	{"Alpha Vantage", "", `{"endpoint":"Historical Options","data":[{"contractID":"ACME260918C00100000","symbol":"ACME","expiration":"2026-09-18",` +
		`"strike":"100.00","type":"call","bid":"3.10","ask":"3.30","date":"2026-08-21"}]}`, "spot 0, 2026-09-18 100 call 3.1/3.3"},
	{"Alpaca", "", `{"snapshots":{"ACME260918C00100000":{"latestQuote":{"bp":3.1,"ap":3.3}},"ACME260918P00100000":{"latestQuote":{"bp":1.4,"ap":1.6}}}}`, noSpot},
	{"NSE", "", `{"records":{"timestamp":"21-Aug-2026 15:30:00","underlyingValue":101.5,"data":[{"strikePrice":100,"expiryDate":"18-Sep-2026",` +
		`"CE":{"underlying":"ACME","bidprice":3.1,"askPrice":3.3},"PE":{"underlying":"ACME","bidprice":1.4,"askPrice":1.6}}]}}`, pair},
	{"Nasdaq", "", `{"data":{"table":{"headers":{"expiryDate":"Exp. Date","c_Bid":"Bid","c_Ask":"Ask","strike":"Strike"},"rows":[` +
		`{"expirygroup":"September 18, 2026","expiryDate":null,"c_Bid":null},` +
		`{"expirygroup":"","expiryDate":"Sep 18","c_Bid":"3.10","c_Ask":"3.30","strike":"100.00","p_Bid":"1.40","p_Ask":"1.60"}]}}}`, noSpot + " expiry-inferred"},
	{"lists of columns", "", `{"s":"ok","optionSymbol":["ACME260918C00100000","ACME260918P00100000"],"bid":[3.1,1.4],"ask":[3.3,1.6],"underlyingPrice":[101.5,101.5]}`, pair},
	{"pandas' columns", "", `{"contractSymbol":{"0":"ACME260918C00100000","1":"ACME260918P00100000"},"bid":{"0":3.1,"1":1.4},"ask":{"0":3.3,"1":1.6}}`, noSpot},
	{"saved on another day", "", `{"updated":"2026-08-21T08:00:00-04:00","quotes":[{"contract":"ACME260918C00100000","bid":1,"ask":2}]}`, "error: holds quotes of 2026-08-20"},
	{"saved in Europe", `"chains":"{symbol}"`, `{"updated":"2026-08-21T10:00:00+02:00","quotes":[{"contract":"ACME260918C00100000","bid":1,"ask":2}]}`, "spot 0, 2026-09-18 100 call 1/2"},
	{"no records", "", `[{"strike":100,"last":3}]`, "error: holds no records with a bid"},
}

func TestVendorsChains(t *testing.T) { runCases(t, fetch.Chains, vendorCases) }

// scaled writes the ladder with its strikes and its premiums multiplied.
func scaled(strikes, premiums float64, spot string) string {
	text := "expiry,type,strike,bid,ask,spot\n"
	for _, q := range []struct {
		right            string
		strike, bid, ask float64
	}{{"C", 100, 3.1, 3.3}, {"C", 110, 0.4, 0.6}, {"P", 100, 1.4, 1.6}, {"P", 110, 8.7, 8.9}} {
		text += fmt.Sprintf("2026-09-18,%s,%g,%.2f,%.2f,%s\n", q.right, q.strike*strikes, q.bid*premiums, q.ask*premiums, spot)
	}
	return text
}

func TestStrikesInTheWrongScale(t *testing.T) {
	const calls = "expiry,type,strike,bid,ask,spot\n2026-09-18,C,%d,3.1,3.3,%s\n2026-09-18,C,%d,0.4,0.6,%[2]s\n"
	runCases(t, fetch.Chains, []parseCase{
		{"sound", "", scaled(1, 1, "101.5"), "spot 101.5, " + ladder},
		{"thousandths", "", scaled(1000, 1, ""), "spot 0, " + ladder + " strikes-rescaled"},
		{"cents", "", scaled(100, 1, "101.5"), "spot 101.5, " + ladder + " strikes-rescaled"},
		{"cents, with a forward far from the spot", "", scaled(100, 1, "80"), "spot 80, " + ladder + " strikes-rescaled"},
		{"decades of discounting", "", strings.ReplaceAll(scaled(4, 1, ""), "2026-09", "2056-09"),
			"spot 0, " + strings.NewReplacer("2026", "2056", "100", "400", "110", "440").Replace(ladder)},
		{"hundreds", "", scaled(0.01, 1, "101.5"), "spot 101.5, " + ladder + " strikes-rescaled"},
		{"premiums for a contract", "", scaled(1, 100, "101.5"), "spot 101.5, " + ladder + " premiums-rescaled"},
		{"cents, without a spot", "", scaled(100, 1, ""), "error: no spot shows which"},
		{"three units", "", scaled(100, 1, "1015"), "error: no spot shows which"},
		{"strikes from before a split", "", scaled(2, 1, ""), "spot 0, " + strings.NewReplacer("100", "200", "110", "220").Replace(ladder) + " parity-slope"},
		{"swapped", "", strings.NewReplacer(",C,", ",P,", ",P,", ",C,").Replace(scaled(1, 1, "")), "error: the two are swapped"},
		{"calls in thousandths", "", fmt.Sprintf(calls, 100000, "101.5", 110000), "spot 101.5, 2026-09-18 100 call 3.1/3.3, 2026-09-18 110 call 0.4/0.6 strikes-rescaled"},
		{"calls in cents", "", fmt.Sprintf(calls, 10000, "101.5", 11000), "error: the strikes run from 10000 to 11000, and the spot is 101.5"},
		{"calls in cents, without a spot", "", fmt.Sprintf(calls, 10000, "", 11000), "error: may be in different units"},
	})
}

func TestOneExpiryInTheWrongScale(t *testing.T) {
	sound := strings.ReplaceAll(scaled(1, 1, "")+"2026-09-18,C,120,0.1,0.2,\n2026-09-18,P,120,18.3,18.6,\n", "09-18", "10-16")
	for _, c := range []struct {
		strikes, premiums float64
		want              string
	}{{1000, 1, "100 3 strikes-rescaled"}, {1, 100, "100 300 parity-slope"}, {1, 1, "100 3 "}} {
		text := "expiry,type,strike,bid,ask\n"
		for _, k := range []float64{100, 102, 104, 106} {
			call, put := 3*c.premiums, (k-98.7)*c.premiums
			text += fmt.Sprintf("2026-09-18,C,%[1]g,%.2[2]f,%.2[2]f\n2026-09-18,P,%[1]g,%.2[3]f,%.2[3]f\n", k*c.strikes, call, put)
		}
		raws := []fetch.Raw{{Name: "a", Data: []byte(text)}, {Name: "b", Data: []byte(sound)}}
		chain, found, err := fetch.NewParser(fetch.DefaultOptions()).Chain(need(fetch.Chains), raws)
		testkit.NoError(t, err)
		if got := fmt.Sprint(chain.Quotes[0].Strike, chain.Quotes[0].Bid, " ", codes(found)); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

// Real chains hold stale quotes, contracts from before a split, and hardly any bids overnight.
func TestRealChainsKeepTheirScale(t *testing.T) {
	root, count := testkit.MarketData(t), 0
	dated, named := regexp.MustCompile(`\d{4}-\d\d-\d\d`), regexp.MustCompile(`AAPL|MSFT|NVDA|JPM|XOM|SPX|F\b`)
	for _, glob := range []string{"snapshots/*/chains-*/*", "snapshots/*/SPX_all.csv", "snapshots/*-overnight/*", "daily-chains/*/*"} {
		for _, path := range testkit.Must(filepath.Glob(filepath.Join(root, glob)))(t) {
			name := strings.TrimPrefix(path, root)
			n := fetch.Need{Kind: fetch.Chains, Symbol: named.FindString(name), Date: day(dated.FindString(name))}
			_, found, err := parse(fetch.DefaultOptions(), n, fetch.Raw{Name: name, Data: testkit.Must(os.ReadFile(path))(t)})
			if err != nil || len(found) > 0 {
				t.Errorf("%s: %v, %v", name, found, err)
			}
			count++
		}
	}
	if count < 91 {
		t.Errorf("only %d chains were read", count)
	}
}

func TestExpiryInTheFilesName(t *testing.T) {
	for name, want := range map[string]string{
		"option-chain-ED-ACME-25-Aug-2026 (1).csv":                      "2026-08-25 note",
		"acme-options-exp-2026-09-18-monthly-stacked-08-21-2026.csv":    "2026-09-18 note",
		"2026-12-31/ACME_expiry_20260918.csv":                           "2026-09-18 note",
		"ACME_2026-08-21_18SEP26.csv":                                   "2026-09-18 warning",
		"ACME Sep 18, 2026.csv":                                         "2026-09-18 warning",
		"ACME_2026-08-24.csv":                                           "", // may be the day of the download
		"ACME_2026-09-18_2026-10-16.csv":                                "",
		"ACME_10-09-2026.csv":                                           "",
		"acme-options-exp-10-09-2026-monthly-stacked-on-2026-08-21.csv": "",
	} {
		raw := fetch.Raw{Name: name, Data: []byte("type,strike,bid,ask\nC,100,1,2\n")}
		chain, found, err := fetch.NewParser(fetch.DefaultOptions()).Chain(need(fetch.Chains), []fetch.Raw{raw})
		if want == "" {
			wantError(t, err, "no expiry column")
		} else if err != nil || fmt.Sprint(chain.Quotes[0].Expiry, " ", found[0].Severity) != want {
			t.Errorf("%s: got %v, %v, %v, want %s", name, chain.Quotes, found, err, want)
		}
	}
}

// Each case holds Black-Scholes prices for a spot of 100, a rate of 4%, a vol of 20% and 91 days.
func TestOrdinaryChains(t *testing.T) {
	for _, folder := range []string{"barchart-stacked", "optionroot-column", "optionmetrics-chain", "nse-chain", "json-records-chain"} {
		s := testkit.Must(config.Load(testkit.Root("testdata", "faults", folder, "pannier.yaml")))(t)
		chain, _, err := get(t.Context(), s.Market, first(t, s.Market, fetch.Chains), fetch.Need{Kind: fetch.Chains, Symbol: "ALDER", Date: today})
		if err != nil || size(chain) != 14 {
			t.Fatalf("%s: %d quotes, %v", folder, size(chain), err)
		}
		fit := testkit.Must(calibrate.Chain(chain.(market.Chain), today, market.RateCurve{{Maturity: 1, Rate: 0.04}}, s.Calibrate))(t)
		if e := fit.Slices[0]; math.Abs(e.Forward-101) > 0.01 || math.Abs(e.ATMVol-0.2) > 5e-4 {
			t.Errorf("%s: the forward is %v and the vol %v", folder, e.Forward, e.ATMVol)
		}
	}
}

func TestRealRecords(t *testing.T) {
	for _, c := range []struct {
		symbol string
		quotes int
		spot   float64
	}{{"VOO", 1616, 703.71}, {"SGOV", 283, 100.63}} {
		raw := fetch.Raw{Name: "chain", Data: testkit.Must(os.ReadFile(testkit.MarketData(t, "funds", c.symbol+".json")))(t)}
		chain, found, err := fetch.NewParser(fetch.DefaultOptions()).Chain(fetch.Need{Kind: fetch.Chains, Symbol: c.symbol, Date: today}, []fetch.Raw{raw})
		if err != nil || len(found) > 0 || len(chain.Quotes) != c.quotes || math.Abs(chain.Spot-c.spot) > 1e-3 || chain.Date != today {
			t.Errorf("%s: %d quotes of %s at a spot of %v: %v, %v", c.symbol, len(chain.Quotes), chain.Date, chain.Spot, found, err)
		}
	}
}
