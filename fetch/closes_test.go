package fetch_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// In each block of these tables ACME's days differ from those of the first column of dates.
var blockCases = []parseCase{
	{"symbols as headings", stated, "Date,F,,Date,ACME\n2026-08-19,1,,2026-08-20,100.25\n2026-08-20,2,,2026-08-21,101.5\n2026-08-21,3,,,\n", twoDays},
	{"renamed", stated, "Date,F,Date2,ACME\n2026-08-19,1,2026-08-20,100.25\n2026-08-20,2,2026-08-21,101.5\n2026-08-21,3\n", twoDays},
	{"renamed to anything", stated, "Date,F,X,ACME\n2026-08-19,1,2026-08-20,100.25\n2026-08-20,2,2026-08-21,101.5\n", twoDays},
	{"no headings on the dates", stated, ",F,,ACME\n2026-08-19,1,2026-08-20,100.25\n2026-08-20,2,2026-08-21,101.5\n", twoDays},
	{"the first is shorter", stated, "Date,F,Date,ACME\n2026-08-21,1,2026-08-20,100.25\n#N/A N/A,#N/A N/A,2026-08-21,101.5\n", twoDays},
	{"dates after the prices", stated, "F,Date,ACME,Date\n1,2026-08-19,100.25,2026-08-20\n2,2026-08-20,101.5,2026-08-21\n", twoDays},
	{"symbols over the dates", stated, "F US Equity,,,ACME US Equity,\n8/19/2026,1,,8/20/2026,100.25\n8/20/2026,2,,8/21/2026,101.5\n", twoDays},
	{"Bloomberg's titles", stated, "Security,F US Equity,,Security,BAD US Equity,,Security,ACME UW Equity\nStart Date,8/19/2026,,,,,Start Date,8/19/2026\n" +
		"Period,D,,Period,D,,Period,D\nCurrency,USD,,Currency,USD,,Currency,USD\n\nDate,PX_LAST,,Date,PX_LAST,,Date,PX_LAST\n" +
		"8/18/2026,1,,#N/A Invalid Security,,,8/21/2026,101.5\n8/19/2026,1,,,,,8/20/2026,100.25\n8/20/2026,1,,,,,8/19/2026,#N/A Field Not Applicable\n", twoDays},
	{"plain titles, several prices", stated, "F,,,,ACME,,\nDate,PX_VOLUME,PX_LAST,,Date,PX_VOLUME,PX_LAST\n" +
		"2026-08-19,5,1,,2026-08-20,5,100.25\n2026-08-20,5,1,,2026-08-21,5,101.5\n", twoDays},
	{"one column of dates under titles", stated, "Start Date,8/20/2026\n,F US Equity,,ACME US Equity\n,Last Price,Volume,Last Price,Volume\n" +
		"Dates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n8/20/2026,1,5,100.25,5\n8/21/2026,1,5,101.5,5\n", twoDays},
	{"a symbol column each", stated, "Date,Ticker,Close,Date,Ticker,Close\n2026-08-19,F,1,2026-08-20,ACME,100.25\n2026-08-20,F,1,2026-08-21,ACME,101.5\n", twoDays},
	{"day numbers", stated, ",F,,ACME\n46244,1,46251,1\n46245,1,46252,2\n46246,1,46253,3\n46247,1,46254,4\n46248,1,46255,5\n",
		"08-17 1/0, 08-18 2/0, 08-19 3/0, 08-20 4/0, 08-21 5/0"},
	{"an index at the level of a day number", stated, "Date,DJI,ACME\n2026-08-17,46244,1\n2026-08-18,46345,2\n2026-08-19,46446,3\n2026-08-20,46547,4\n2026-08-21,46648,5\n",
		"08-17 1/0, 08-18 2/0, 08-19 3/0, 08-20 4/0, 08-21 5/0"},
	{"a further date that dates nothing", stated, "Date,Close,Settle Date,Yield\n2026-08-20,100.25,2026-08-21,1\n2026-08-21,101.5,2026-08-24,1\n", twoDays},
	{"a listing abroad", stated, "Date,ACME LN Equity\n2026-08-20,100.25\n2026-08-21,101.5\n", twoDays + " symbol-assumed"},
	{"two listings", stated, "Date,ACME LN Equity,ACME GY Equity\n2026-08-21,1,2\n", `error: both "ACME LN Equity" and "ACME GY Equity" may be ACME`},
	{"a listing at home and one abroad", stated, "Date,ACME LN Equity,ACME US Equity\n2026-08-21,1,2\n", "08-21 2/0"},
	{"Refinitiv", stated, "Instrument,Date,Price Close\nF.N,2026-08-20,1\nACME.O,2026-08-20,100.25\nACME.O,2026-08-21,101.5\n", twoDays},
	{"a name that changes", stated, "Name,Date,Close\nAcme Inc,2026-08-20,100.25\nAcme Corp,2026-08-21,101.5\n", twoDays},
	{"no symbols at all", stated, "Date,PX_LAST,Date,PX_LAST\n2026-08-20,1,2026-08-21,2\n", "error: head each column of closes with its symbol"},
	{"one symbol twice", stated, "Date,ACME,Date,ACME\n2026-08-20,1,2026-08-21,2\n", "error: has dates in both column 1 and column 3"},
	{"two dates for one close", stated, "Date,Date,Close\n2026-08-20,2026-08-21,2\n", "error: remove the one that is not the day of the close"},
	{"one close renamed", stated + `,"history":"f1.csv"`, "Date,Close,ACME\n2026-08-21,1,2\n", "error: head every column of closes with its symbol"},
	{"another symbol's column is not offered as the close", "", "Date,F\n2026-08-21,1\n", "error: not of ACME: add them; if one of these is the same security"},
	{"an unknown heading is", "", "Date,Apertura,Cierre\n2026-08-21,1,2\n", "error: if one of these is the heading of its closes"},
	{"an unknown column of symbols", stated, "Date,Titel,Close\n2026-08-20,A,1\n2026-08-20,B,2\n2026-08-21,A,1\n2026-08-21,B,2\n", "error: means: symbol"},
}

func TestDateColumnEach(t *testing.T) { runCases(t, fetch.History, blockCases) }

const (
	threeDays = "Date,Adj Close\n2026-08-18,98\n2026-08-19,99\n2026-08-20,100\n"
	threeRead = "08-18 98/0, 08-19 99/0, 08-20 100/0"
)

var badRowCases = []parseCase{
	{"a live row", "", threeDays + "2026-08-21 16:00:02-04:00,105\n2026-08-21 00:00:00-04:00,101\n", threeRead + ", 08-21 101/0 live-row"},
	{"a live row without a time", "", threeDays + "2026-08-21,101\n2026-08-21,101.1\n", threeRead + ", 08-21 101/0 live-row"},
	{"the same, newest first", "", "Date,Adj Close\n2026-08-21,101.1\n2026-08-21,101\n2026-08-20,100\n2026-08-19,99\n", "08-19 99/0, 08-20 100/0, 08-21 101/0 live-row"},
	{"two rows far apart", "", threeDays + "2026-08-21,101\n2026-08-21,103\n", threeRead + " conflicting-closes"},
	{"two rows on an earlier day", "", threeDays + "2026-08-17,97\n2026-08-17,97.1\n", threeRead + " conflicting-closes"},
	{"only a live row, at noon", "", "Date,Close,Adj Close\n2026-08-20 00:00:00-04:00,1,1\n2026-08-21 12:00:00-04:00,2,2\n", "08-20 1/1, 08-21 2/0 unfinished-close"},
	{"only a live row, at the close", "", "Date,Close,Adj Close\n2026-08-20 00:00:00-04:00,1,1\n2026-08-21 15:59:58-04:00,2,2\n", "08-20 1/1, 08-21 2/2"},
	{"only a live row, abroad", "", "Date,Adj Close\n2026-08-20 00:00:00+02:00,1\n2026-08-21 12:00:00+02:00,2\n", "08-20 1/0, 08-21 2/0 live-row"},
	{"hourly bars", "", "Date,Adj Close\n2026-08-20 10:00,1\n2026-08-20 11:00,2\n2026-08-21 10:00,3\n2026-08-21 11:00,4\n", "error: export daily closes"},
	{"a bad close", "", threeDays + "2026-08-17,#DIV/0!\n", threeRead + " unread-closes"},
	{"a close that has not arrived", "", threeDays + "2026-08-21,#N/A Requesting Data...\n", threeRead + " unread-closes"},
	{"a bad date", "", threeDays + "#REF!,97\n", threeRead + " unread-closes"},
	{"a stray separator", "", "Date,Adj Close\n2026-08-17,1,097.5\n2026-08-18,98\n2026-08-19,99\n2026-08-20,100\n", threeRead + " unread-closes"},
	{"a bad dividend", "", "Date,Adj Close,Dividends\n2026-08-18,98,#VALUE!\n2026-08-19,99,0\n2026-08-20,100,0\n", threeRead + " unread-closes"},
	{"no symbol", "", "Date,Symbol,Adj Close\n2026-08-20,,5\n2026-08-21,ACME,1\n", "08-21 1/0 unread-closes"},
	{"many bad closes", "", threeDays + "2026-08-17,x1\n2026-08-14,x2\n", `error: line 5, column "Adj Close": "x1" is not a number (2 rows`},
	{"cut short", "", "Date,Adj Close,Volume\n2026-08-18,98,1\n2026-08-19,99,1\n2026-08-20,100,1\n2026-08-21,10", "error: may have been cut short"},
}

func TestBadRowsCostTheirDay(t *testing.T) { runCases(t, fetch.History, badRowCases) }

func TestHowManyBadCellsAreTooMany(t *testing.T) {
	for _, c := range []struct {
		rows, bad int
		read      bool
	}{{30, 3, true}, {30, 4, false}, {200, 10, true}, {200, 11, false}} {
		text := "Date,Adj Close\n"
		for i := range c.rows {
			cell := "100"
			if i < c.bad {
				cell = "#DIV/0!"
			}
			text += fmt.Sprintf("%s,%s\n", today.AddDays(-i), cell)
		}
		h, found, err := parse(fetch.DefaultOptions(), need(fetch.History), fetch.Raw{Name: "in/ACME.csv", Data: []byte(text)})
		if !c.read {
			wantError(t, err, "too many to leave out")
		} else if err != nil || size(h) != c.rows-c.bad || !strings.HasSuffix(found[0].Message, `is line 2, column "Adj Close": "#DIV/0!" is not a number`) {
			t.Errorf("%+v: got %d closes, %v, %v", c, size(h), found, err)
		}
	}
}

// One share pays 2 on the 19th, splits 2 for 1 on the 20th, and has no closing trade on the 21st.
// Its total returns are 0, 4% and 25%, so its adjusted closes are 50, 50, 52 and 65.
func TestCRSP(t *testing.T) {
	const (
		closes = "50/102 50/100 52/52 65/65"
		events = " split 2026-08-20 2 dividend 2026-08-19 2"
	)
	for _, c := range []struct{ name, text, want string }{
		{"legacy, whole", "PERMNO,date,TICKER,DISTCD,DIVAMT,FACPR,PRC,RET,RETX,CFACPR,CFACSHR\n" +
			"1,20260818,OLD,,,,102,C,C,2,2\n1,20260819,OLD,1232,1.5,0,100,0,-0.019608,2,2\n1,20260819,OLD,1272,0.5,0,100,0,-0.019608,2,2\n" +
			"1,20260820,ACME,5523,0,1,52,0.04,0.04,1,1\n1,20260821,ACME,,,,-65,0.25,0.25,1,1\n1,20260824,ACME,,,,9,-0.9,-0.9,1,1\n" +
			"2,20260818,ACME,,,,7,0,0,1,1\n", closes + events + " bid-ask-means"},
		{"factors and dividends", "PERMNO,date,PRC,DIVAMT,CFACPR\n1,20260818,102,,2\n1,20260819,100,2,2\n1,20260820,52,,1\n1,20260821,-65,,1\n",
			closes + events + " bid-ask-means"},
		{"the day's own factor", "PERMNO,date,PRC,DIVAMT,FACPR\n1,20260818,102,,\n1,20260819,100,2,0\n1,20260820,52,0,1\n1,20260821,65,,\n", closes + events},
		{"returns, and codes for missing ones", "permno,date,prc,ret,retx\n1.0,2026-08-18,102,-66,-66\n1.0,2026-08-19,100,0,-0.019608\n" +
			"1.0,2026-08-20,52,0.04,0.04\n1.0,2026-08-21,65,-99,.B\n", closes + events},
		{"CIZ", "PERMNO,Ticker,DlyCalDt,DlyPrc,DlyPrcFlg,DlyRet,DlyOrdDivAmt,DlyNonOrdDivAmt,DlyCumFacPr\n1,ACME,2026-08-18,102,TR,,0,0,2\n" +
			"1,ACME,2026-08-19,100,TR,0,0.5,1.5,2\n1,ACME,2026-08-20,52,TR,0.04,0,0,1\n1,ACME,2026-08-21,65,BA,0.25,0,0,1\n", closes + events + " bid-ask-means"},
		{"a return over a day without a price", "PERMNO,date,PRC,RET\n1,20260819,100,\n1,20260820,0,-99\n1,20260821,108,0.08\n", "100/100 108/108"},
		{"a return after a day that is left out", "PERMNO,date,PRC,RET\n1,20260819,100,\n1,20260821,108,0.01\n", "100/100 108/108"},
		{"a large dividend is no split", "PERMNO,date,PRC,RET\n1,20260820,110,\n1,20260821,100,0\n", "100/110 100/100"},
		{"a spin-off is a payout", "PERMNO,date,PRC,CFACPR,CFACSHR,DIVAMT\n1,20260820,125,1.25,1,\n1,20260821,100,1,1,\n", "100/125 100/100 dividend 2026-08-21 25"},
		{"a reverse split", "PERMNO,date,PRC,CFACPR,RET\n1,20260820,5,0.333333,\n1,20260821,15,1,0\n", "15/5 15/15 split 2026-08-21 0.33333333"},
		{"returns that are rounded apart", "PERMNO,date,PRC,RET,RETX\n1,20260820,100,,\n1,20260821,100,0.000001,0\n", "100/100 100/100"},
		{"prices alone", "PERMNO,date,PRC\n1,20260820,-100\n1,20260821,101\n", "100/100 101/101 bid-ask-means may-lack-dividends"},
	} {
		h, found := historyOf(t, c.text)
		var got []string
		for _, day := range h.Closes {
			got = append(got, fmt.Sprintf("%.5g/%v", day.Adjusted, day.Traded))
		}
		for _, s := range h.Splits {
			got = append(got, fmt.Sprintf("split %s %.8g", s.Date, s.Ratio))
		}
		for _, d := range h.Dividends {
			got = append(got, fmt.Sprintf("dividend %s %.4g", d.Date, d.Amount))
		}
		if got := strings.TrimSpace(strings.Join(got, " ") + " " + codes(found)); got != c.want {
			t.Errorf("%s:\ngot  %s\nwant %s", c.name, got, c.want)
		}
	}
	other := fetch.Need{Kind: fetch.History, Symbol: "2", Date: today}
	_, _, err := parse(fetch.DefaultOptions(), other, fetch.Raw{Name: "crsp.csv", Data: []byte("PERMNO,date,PRC\n1,20260821,5\n")})
	wantError(t, err, `has closes of "1", not of 2`)
	runCases(t, fetch.History, []parseCase{
		{"two classes of share", "", "PERMNO,date,TICKER,PRC\n1,20260821,ACME,5\n2,20260821,ACME,6\n", `error: both "1" and "2" may be ACME`},
		{"one of them by its alias", stated + `,"aliases":[{"symbol":"ACME","history":"2"}]`, "PERMNO,date,TICKER,PRC\n1,20260821,ACME,5\n2,20260821,ACME,6\n", "08-21 6/0"},
	})
}

var closeRecordCases = []parseCase{
	{"Tiingo", "", `[{"date":"2026-08-21T00:00:00.000Z","close":101.5,"adjClose":99.125,"divCash":0.0,"splitFactor":1.0}]`, "08-21 99.125/101.5"},
	{"lines", stated, `{"date":"2026-08-20","ticker":"ACME","close":100.25}` + "\n" + `{"ticker":"F","date":"2026-08-20","close":NaN}` + "\n" +
		`{"close":101.5,"date":"2026-08-21","ticker":"ACME"}` + "\n", twoDays},
	{"beside a last price", stated, `{"symbol":"ACME","date":"2026-08-21","price":7,"history":[{"date":"2026-08-20","close":100.25},` +
		`{"date":"2026-08-21","close":101.5}],"dividends":[{"date":"2026-08-19","value":1}]}`, twoDays},
	{"Polygon", stated, `{"ticker":"ACME","adjusted":true,"results":[{"c":100.25,"o":1,"t":1787198400000},{"c":101.5,"o":1,"t":1787284800000}]}`, twoDays},
	{"Alpha Vantage", "", `{"Meta Data":{"2. Symbol":"ACME","3. Last Refreshed":"2026-08-21"},"Time Series (Daily)":{` +
		`"2026-08-21":{"1. open":"1","4. close":"101.5","5. adjusted close":"99"}}}`, "08-21 99/101.5"},
	{"Alpha Vantage's, of another symbol", "", `{"Meta Data":{"2. Symbol":"F"},"Time Series (Daily)":{"2026-08-21":{"4. close":"1"}}}`, `error: has closes of "F"`},
	{"by symbol", stated, `{"history":{"F":[{"date":"2026-08-21","close":1}],"ACME":[{"date":"2026-08-20","close":100.25},{"date":"2026-08-21","close":101.5}]}}`, twoDays},
	{"wide", stated, `[{"Date":"2026-08-20","F":1,"ACME":100.25},{"Date":"2026-08-21","F":null,"ACME":101.5}]`, twoDays},
	{"pandas' columns", stated, `{"F":{"1787184000000":1},"ACME":{"1787184000000":100.25,"1787270400000":101.5}}`, twoDays},
	{"pandas' index", stated, `{"1787184000000":{"F":1,"ACME":100.25},"1787270400000":{"F":1,"ACME":101.5}}`, twoDays},
	{"pandas' split", stated, `{"columns":["Open","Close"],"index":["2026-08-20","2026-08-21"],"data":[[1,100.25],[1,101.5]]}`, twoDays},
	{"lists of columns", stated, `{"symbol":"ACME","date":["2026-08-20","2026-08-21"],"close":[100.25,101.5]}`, twoDays},
	{"a decimal comma in the settings", stated + `,"decimal_mark":"comma"`, `[{"date":"2026-08-21","close":101.125}]`, "08-21 101.125/0"},
	{"no records", "", `{"message":"over the limit"}`, "error: holds no records with a date and a close"},
	{"cut short", "", "[\n{\"date\":\"2026-08-21\",\"close\":1},\n{\"date", "error: cut short or damaged at line 3"},
	{"too deep", "", strings.Repeat("[", 100), "error: levels of nesting"},
}

func TestRecordsOfCloses(t *testing.T) { runCases(t, fetch.History, closeRecordCases) }

func gzipped(t *testing.T, text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	testkit.Must(w.Write([]byte(text)))(t)
	testkit.NoError(t, w.Close())
	return out.String()
}

func TestGzippedFiles(t *testing.T) {
	dir := t.TempDir()
	o := optionsFrom(t, `"chains":"{symbol}.chain","history":"{symbol}.closes"`).Resolve(dir)
	for _, c := range []struct {
		kind       fetch.Kind
		text, want string
	}{
		{fetch.Chains, longHead + longPair, pair},
		{fetch.Chains, `[{"date":"2026-08-21","contract":"ACME260918C00100000","bid":1,"ask":2}]`, "spot 0, 2026-09-18 100 call 1/2"},
		{fetch.History, threeDays, threeRead},
		{fetch.History, `{"chart":{"result":[{"meta":{"symbol":"ACME"},"timestamp":[1787319000],` +
			`"indicators":{"quote":[{"close":[2]}],"adjclose":[{"adjclose":[2]}]}}]}}`, "08-21 2/2"},
	} {
		write(t, dir, map[string]string{"ACME.chain.gz": gzipped(t, c.text), "ACME.closes.gz": gzipped(t, c.text)})
		if got := brief(get(t.Context(), o, first(t, o, c.kind), need(c.kind))); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

// The second symbol of each case has the first's returns, but for rounding to cents.
func TestOrdinaryFilesOfCloses(t *testing.T) {
	for _, c := range []struct {
		folder, pattern string
		symbols         [2]string
		days            [2]int
		finding         string
	}{
		{"bdh-date-column-each", "closes.csv", [2]string{"ALDER", "BIRCH"}, [2]int{81, 80}, "may-lack-dividends"},
		{"crsp-permno", "crsp.csv", [2]string{"90001", "90002"}, [2]int{30, 30}, "may-lack-dividends"},
		{"live-row-after-last-close", "{symbol}.csv", [2]string{"DAY", "DUP"}, [2]int{30, 30}, "live-row"},
	} {
		o := optionsFrom(t, `"history":"`+c.pattern+`"`).Resolve(testkit.Root("testdata", "faults", c.folder))
		closes := [2]map[market.Date]float64{{}, {}}
		for i, symbol := range c.symbols {
			h, found, err := get(t.Context(), o, first(t, o, fetch.History), fetch.Need{Kind: fetch.History, Symbol: symbol, Date: today})
			if err != nil || size(h) != c.days[i] || i == 1 && codes(found) != c.finding {
				t.Fatalf("%s: %s has %d closes, %v, %v", c.folder, symbol, size(h), found, err)
			}
			for _, day := range h.(market.History).Closes {
				closes[i][day.Date] = day.Adjusted
			}
		}
		ratio := math.Round(closes[1][today] / closes[0][today])
		for date, price := range closes[1] {
			if math.Abs(price-ratio*closes[0][date]) > 0.0101*(ratio-1) {
				t.Errorf("%s: on %s the closes are %v and %v", c.folder, date, closes[0][date], price)
			}
		}
	}
}
