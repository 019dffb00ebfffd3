package fetch_test

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

const (
	inEuros   = `"currency":"EUR"`
	inPounds  = `"currency":"GBP"`
	ecbKey    = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM."
	ecbHeader = "KEY,FREQ,CURRENCY,INSTRUMENT_FM,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,TITLE\n"
	ownRows   = "maturity,rate\n0.5,0.031\n2,0.035\n"
)

// ecbRows writes the ECB's csvdata from series, date and value in turn.
func ecbRows(cells ...string) (text string) {
	for c := range slices.Chunk(cells, 3) {
		text += ecbKey + c[0] + ",B,EUR,G_N_A," + c[0] + ",2026-" + c[1] + "," + c[2] + ",\"Yield curve, synthetic\"\n"
	}
	return text
}

func ecbPortal(series, rows string) string {
	return `"DATE","TIME PERIOD","A rate (` + ecbKey + series + `)"` + "\n" + rows
}

func TestPublishedCurves(t *testing.T) {
	const (
		spot    = "continuous, 0.25 0.021, 10.25 0.03"
		twoDays = "2026-08-20,20 Aug 2026,2.0\n2026-08-21,21 Aug 2026,2.1\n"
		german  = "BBSIS.D.I.ZST.ZI.EUR.S1311.B.A604.R10XX.R.A.A._Z._Z.A"
	)
	both := ecbHeader + ecbRows("SR_3M", "08-21", "2.1", "SR_10Y3M", "08-21", "3")
	allBonds := strings.ReplaceAll(ecbRows("SR_3M", "08-21", "2.5"), "G_N_A", "G_N_C")
	runCases(t, fetch.Rates, []parseCase{
		{"ECB", inEuros, ecbHeader + ecbRows("SR_3M", "08-20", "2", "SR_3M", "08-21", "2.1", "SR_3M", "08-24", "9", "SR_10Y3M", "08-21", "3"), spot},
		{"ECB beside a user's settings", inEuros + `,"rate_unit":"fraction",` + annual, both, spot + " published-compounding"},
		{"ECB, a file a tenor", inEuros, ecbHeader + ecbRows("SR_10Y3M", "08-21", "3") + "\f" + ecbPortal("SR_3M", twoDays), spot},
		{"ECB, every series", inEuros, ecbHeader + ecbRows("BETA0", "08-21", "1", "IF_3M", "08-21", "4", "PY_1Y", "08-21", "5") + both[len(ecbHeader):], spot},
		{"ECB, a tenor a column", inEuros, "TIME_PERIOD,SR_3M,SR_10Y3M,IF_1Y\n2026-08-21,2.1,3,4\n", spot},
		{"ECB, without its keys", inEuros, "DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nSR_3M,2026-08-21,2.1\nSR_10Y3M,2026-08-21,3\n", spot},
		{"ECB, notes under the codes", inEuros, "Data Source: x\n," + ecbKey + "SR_3M\n,Euro area\nPeriod,[Percent per annum]\n2026-08-21,2.1\n", "continuous, 0.25 0.021"},
		{"ECB, near zero", inEuros, ecbHeader + ecbRows("SR_10Y", "08-21", "-0.1"), "continuous, 10 -0.001"},
		{"ECB, one file a day behind", inEuros, ecbPortal("SR_3M", twoDays) + "\f" + ecbPortal("SR_1Y", "2026-08-20,x,3\n"), "continuous, 0.25 0.02, 1 0.03 missing-rate old-rates"},
		{"ECB, no day in common", inEuros, ecbPortal("SR_3M", "2026-08-21,x,2\n") + "\f" + ecbPortal("SR_1Y", "2026-08-20,x,3\n"), "error: no one day gives the whole curve"},
		{"ECB, a tenor lost", inEuros, ecbHeader + ecbRows("SR_3M", "08-21", "2.1", "SR_1Y", "08-20", "3"), "continuous, 0.25 0.021 missing-rate"},
		{"ECB, two curves", inEuros, both + allBonds, "error: set market.curve to G_N_A or G_N_C"},
		{"ECB, one of two", inEuros + `,"curve":"G_N_C"`, both + allBonds, "continuous, 0.25 0.025"},
		{"ECB, two curves in two files", inEuros, both + "\f" + ecbHeader + allBonds, "error: both hold a curve"},
		{"ECB, no rows", inEuros, ecbHeader, "error: has no rates up to"},
		{"ECB forwards", inEuros, ecbHeader + ecbRows("IF_1Y", "08-21", "2"), "error: holds the ECB's forward rates"},
		{"ECB par yields", inEuros, ecbPortal("PY_1Y", twoDays), "error: holds the ECB's par yields"},
		{"ECB in a dollar run", `"compounding":"continuous","rate_unit":"percent"`, both, "error: the curve is in EUR, and market.currency is USD"},
		{"ECB's portal in a dollar run", "", ecbPortal("SR_3M", twoDays), "error: the curve is in EUR"},
		{"ECB's columns in a dollar run", annual, "Date,SR_1Y\n2026-08-21,0.02\n", "error: the curve is in EUR"},
		{"the Federal Reserve", "", "Series,Compounding Convention,Mnemonic(s)\nInstantaneous forward rate,Continuously Compounded,SVENFXX\n\n" +
			"Date,BETA0,SVENF01,SVENPY01,SVENY01,SVENY10\n2026-08-21,1,5,6,4,4.5\n", "continuous, 1 0.04, 10 0.045"},
		{"its real curve", "", "Date,BETA0,BKEVEN02,TIPSY02\n2026-08-21,1,2,2\n", "error: real yields (TIPS)"},
		{"its H.15", "", "Unit:,Percent,Percent\nCurrency:,NA,NA\nTime Period,RIFLGFCM06_N.B,RIFLGFCY05_XII_N.B\n2026-08-21,4,2\n", "par, 0.5 0.04"},
		{"the Bundesbank", inEuros, `"",` + german + "," + german + "_FLAGS\nDecimals,2,\nunit,percent,\nlast update,2026-08-21 13:00:00,\n" +
			"2026-08-16,.,No value available\n2026-08-21,3.1,\n", "annual, 10 0.031"},
		{"the Bank of Canada", `"currency":"CAD"`, "Date, ZC025YR, ZC3000YR,\n2026-08-20, na, na,\n2026-08-21, 0.0225, 0.039,\n", "continuous, 0.25 0.0225, 30 0.039"},
		{"the Bank of England's short end", inPounds, ",UK nominal spot curve\nMaturity\nmonths:,6,12\nyears:,0.5,1\n#VALUE!\n21 Aug 26,3.9,4\n", "continuous, 0.5 0.039, 1 0.04"},
		{"its real curve", inPounds, ",UK implied real spot curve\nyears:,5,10\n21 Aug 26,1,2\n", "error: holds real yields, by its title"},
		{"its inflation curve", inPounds, ",UK implied inflation spot curve\nyears:,5,10\n21 Aug 26,3,3\n", "error: holds inflation rates"},
		{"its forward curve", inPounds, ",UK instantaneous nominal forward curve\nyears:,5,10\n21 Aug 26,4,5\n", "error: holds forward rates"},
		{"a user's curve laid out like it", annual, "years,0.5,2\n2026-08-21,0.031,0.035\n", zeroCurve},
		{"FRED, a file a tenor", annual, "DATE,DGS6MO\n2026-08-21,3.1\n\fDATE,DGS10\n2026-08-21,4.2\n", "par, 0.5 0.031, 10 0.042 par-yields"},
		{"FRED's real yields beside the nominal", "", "DATE,DGS10,DFII10\n2026-08-21,4.2,2\n", "par, 10 0.042"},
		{"FRED's real yields", "", "DATE,DFII5,DFII10\n2026-08-21,1.8,2\n", "error: real yields (TIPS)"},
		{"FRED's breakevens", "", "DATE,T10YIE\n2026-08-21,2.3\n", "error: breakeven inflation"},
		{"real yields", "", "Date,\"5 YR\",\"7 YR\",\"10 YR\",\"20 YR\",\"30 YR\"\n08/21/2026,1,2,2,2,2\n", "error: the Treasury's real yields"},
		{"real yields, saved again", annual, "Date,5 YR,10 YR\n2026-08-21,1,2\n", "error: the Treasury's real yields"},
		{"real yields in small letters", "", "Date,5 Yr,7 Yr,10 Yr\n2026-08-21,1,2,2\n", "error: the Treasury's real yields"},
		{"a user's long curve", annual, "Date,5 Yr,7 Yr,10 Yr\n2026-08-21,1,2,2\n", "annual, 5 0.01, 7 0.02, 10 0.02"},
		{"bills", "", "Date,\"4 WEEKS BANK DISCOUNT\",\"4 WEEKS COUPON EQUIVALENT\"\n08/21/2026,4,4.1\n", "error: the Treasury's bill rates"},
		{"long-term rates", "", "Date,\"LT COMPOSITE (>10 Yrs)\",\"TREASURY 20-Yr CMT\"\n08/21/2026,5,5\n", "error: long-term average rates"},
		{"a blank 30 years, newest first", "", "Date,1 Yr,30 Yr\n08/21/2026,4,\n08/19/2026,4,\n08/20/2026,4,5\n", "par, 1 0.04 missing-rate"},
	})
}

func TestCurrencyAndKindOfAUsersCurve(t *testing.T) {
	runCases(t, fetch.Rates, []parseCase{
		{"a column of currencies", annual, "ccy,tenor,rate\nEUR,1Y,0.02\n", "error: the curve is in EUR"},
		{"several currencies", annual, "ccy,tenor,rate\nEUR,1Y,0.02\nUSD,6M,0.031\nusd,2Y,0.035\n", zeroCurve + " other-curves"},
		{"a tenor a column", annual, "date,curve,1Y\n2026-08-21,GBP_SONIA,0.04\n", "error: the curve is in GBP"},
		{"the Treasury's download under another title", inEuros, "Date,\"1 Yr\",Currency\n08/21/2026,3.5,EUR\n", "error: the curve is in USD"},
		{"a euro curve with its headings", inEuros, "EUR curve\nDate,1 Yr\n2026-08-21,3.5\n", "error: set market.compounding"},
		{"in the title", annual, "Euro area yield curve\n" + ownRows, "error: the curve is in EUR, by its title"},
		{"in the heading", annual, "maturity,rate (CHF)\n1,0.01\n", "error: the curve is in CHF, by its heading"},
		{"the run's among others", annual, "USD curve for EUR funds\n" + ownRows, zeroCurve},
		{"a column of kinds", annual, "type,tenor,rate\nreal,1Y,0.01\n", `error: holds real yields, by its "type" cell "real"`},
		{"forwards in the title", annual, "1-year forward rates\n" + ownRows, "error: holds forward rates"},
		{"an ultimate forward rate", annual, "Ultimate forward rate 3.3%\n" + ownRows, zeroCurve},
		{"real world", annual, "Real world curve\n" + ownRows, zeroCurve},
	})
}

func readNamed(t *testing.T, options, name string, data []byte) (market.Yields, []market.Finding, error) {
	return fetch.NewParser(optionsFrom(t, options)).Yields(need(fetch.Rates), []fetch.Raw{{Name: name, Data: data}})
}

// dateOrError gives what a curve is dated, or why it is refused.
func dateOrError(y market.Yields, _ []market.Finding, err error) string {
	switch {
	case err != nil:
		return err.Error()
	case y.Date.IsZero():
		return "undated"
	}
	return y.Date.String()
}

func TestStatedDates(t *testing.T) {
	const old = "are of 2021-12-31 by its"
	for _, c := range []struct{ name, title, want string }{
		{"zero_2026-08-20.csv", "", "2026-08-20"},
		{"zero20260820.csv", "", "2026-08-20"},
		{"zero_08202026.csv", "", "2026-08-20"},
		{"zero_20_08_2026.csv", "", "2026-08-20"},
		{"zero 31Dec2021.csv", "", old},
		{"zero_2021-12.csv", "", old},
		{"December 2021.csv", "", old},
		{"zero_2026-08.csv", "", "undated"},
		{"zero_v12345678.csv", "", "undated"},
		{"2021-12-31/zero.csv", "", "undated"},
		{"zero_2026-08-25.csv", "", "dates the curve 2026-08-25"},
		{"zero_2026-08-21.csv", "Curve of 31.12.2021\n", old + " title"},
		{"zero.csv", "\"Rates, December 31, 2021\"\n", old},
		{"zero.csv", "Date:,12/31/21\n", old},
		{"zero.csv", "Method of 2015-01-01\nPrinted 2026-08-21 as of 2026-08-19\n", "2026-08-19"},
		{"zero.csv", "Exported 2026-08-22\n", "undated"},
		{"zero.csv", "Exported 2021-12-31\n", old},
		{"zero.csv", "As of 08/07/2026\n", "set market.date_order"},
		{"real_yields.csv", "", "holds real yields, by its file's name"},
		{"zero_gbp.csv", "", "the curve is in GBP"},
	} {
		if got := dateOrError(readNamed(t, annual, c.name, []byte(c.title+ownRows))); !strings.Contains(got, c.want) {
			t.Errorf("%s, %q: got %s, want %s", c.name, c.title, got, c.want)
		}
	}
	// A download is named for the day on which it was made, so its rows' dates count.
	if got := dateOrError(readNamed(t, annual, "2026-08-24.csv", []byte("Reference date,tenor,rate\n2026-08-20,1Y,0.03\n"))); got != "2026-08-20" {
		t.Errorf("got %s", got)
	}
}

func TestAPublishersScheduleIsNoWarning(t *testing.T) {
	id := func(day string) string { return "Country,Euro,Japan\n,EUR_" + day + "_SWP,JP\n1,0.03,0.01\n" }
	for text, want := range map[string]market.Severity{
		ecbHeader + ecbRows("SR_1Y", "08-20", "2"): market.Note,
		ecbHeader + ecbRows("SR_1Y", "08-19", "2"): market.Warning,
		id("07_07_2026"): market.Note, // 45 days
		id("06_07_2026"): market.Warning,
	} {
		_, found, err := readNamed(t, inEuros+`,"max_rate_age_days":62`, "f.csv", []byte(text))
		if err != nil || len(found) != 1 || found[0].Code != "old-rates" || found[0].Severity != want {
			t.Errorf("%s: got %v, %v; want a %s", text, found, err, want)
		}
	}
}

func TestAGzippedDownloadIsStillTheTreasurys(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte("Date,\"1 Yr\"\n08/21/2026,3.5\n")); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	if got := brief(readNamed(t, annual, "f.csv.gz", packed.Bytes())); got != "par, 1 0.035 par-yields" {
		t.Errorf("got %s", got)
	}
}

// curveWorkbook writes sheets from their names and their comma-separated rows in turn.
func curveWorkbook(t *testing.T, sheets ...string) []byte {
	book := excelize.NewFile()
	for sheet := range slices.Chunk(sheets, 2) {
		if _, err := book.NewSheet(sheet[0]); err != nil {
			t.Fatal(err)
		}
		for i, line := range strings.Split(sheet[1], "\n") {
			cell, _ := excelize.CoordinatesToCellName(1, i+1)
			cells := strings.Split(line, ",")
			if err := book.SetSheetRow(sheet[0], cell, &cells); err != nil {
				t.Fatal(err)
			}
		}
	}
	data, err := book.WriteToBuffer()
	if err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

func wantCurve(t *testing.T, options, got, want string) {
	t.Helper()
	if part, isError := strings.CutPrefix(want, "error: "); got != want && (!isError || !strings.Contains(got, part)) {
		t.Errorf("%s:\ngot  %s\nwant %s", options, got, want)
	}
}

func TestSheetsOfCurves(t *testing.T) {
	const eiopaRows = ",Main menu,Euro,Japan,Czechia\n,LLP,20,20,20\n,1,"
	byCurrency := curveWorkbook(t, "EUR", "tenor,rate\n1Y,0.02", "USD real rates", "tenor,rate\n1Y,0.01", "USD", "Date,46255\n"+ownRows)
	monthly := curveWorkbook(t, "Main_Menu", "2026-07-31", "RFR_spot_with_VA", eiopaRows+"0.03,0,0", "RFR_spot_no_VA", eiopaRows+"0.02,0,0.04",
		"Spot_NO_VA_shock_UP", eiopaRows+"0.04,0,0")
	for _, c := range []struct {
		data          []byte
		options, want string
	}{
		{byCurrency, annual, zeroCurve},
		{byCurrency, annual + `,"sheet":"EUR"`, "error: the curve is in EUR, by its sheet's name"},
		{byCurrency, annual + `,"sheet":"UDS"`, `error: has no sheet "UDS"`},
		{monthly, inEuros, "annual, 1 0.02 old-rates"},
		{monthly, `"currency":"CZK","curve":"Czech Republic"`, "annual, 1 0.04 old-rates"},
		{monthly, inEuros + `,"sheet":"rfr_spot_with_va"`, "annual, 1 0.03 old-rates"},
		{monthly, inEuros + `,"history":"closes.xlsx","sheet":"RFR_spot_wth_VA"`, `error: has no sheet "RFR_spot_wth_VA"`},
		{monthly, inEuros + `,"history":"closes.xlsx","sheet":"Closes"`, "annual, 1 0.02 other-sheet old-rates"},
		{monthly, inEuros + `,"sheet":"Spot_NO_VA_shock_UP"`, "annual, 1 0.04 shocked-rates old-rates"},
		{curveWorkbook(t, "Main_Menu", "2026-07-31", "RFR_spot_no_VA", ",Main menu,Euro,Japan,Czechia\n,,EUR_30_06_2026_SWP\n,1,0.02,0,0"), inEuros,
			"error: of 2026-06-30 by its id, and of 2026-07-31 by the sheet Main_Menu"},
	} {
		wantCurve(t, c.options, brief(readNamed(t, c.options, "curves.xlsx", c.data)), c.want)
	}
}

func TestFaultsOfCurves(t *testing.T) {
	const (
		stated = `,"compounding":"continuous","rate_unit":"percent"`
		gilts  = "continuous, 0.5 0.04, 1 0.04, 5 0.04, 10 0.04, 30 0.04"
		bunds  = "continuous, 1 0.03, 10 0.03, 30 0.03"
	)
	for _, c := range []struct{ path, options, want string }{
		{"boe-spot-curve/curve.xlsx", inPounds + stated + `,"sheet":"4. spot curve"`, gilts},
		{"boe-spot-curve/curve.xlsx", inPounds, gilts},
		{"boe-spot-curve/curve.xlsx", inPounds + `,"sheet":"2. fwd curve"`, "error: holds forward rates, by its sheet's name"},
		{"boe-spot-curve/curve.xlsx", inEuros + stated, "error: the curve is in GBP"},
		{"ecb-portal-curve/ecb", inEuros + stated, bunds},
		{"ecb-portal-curve/ecb", inEuros, bunds},
		{"ecb-portal-curve/ecb", stated[1:], "error: the curve is in EUR"},
		{"eiopa-date-ignored/*.xlsx", inEuros, "error: are of 2021-12-31 by its id, 1694 days old"},
	} {
		o := optionsFrom(t, c.options)
		o.Rates = filepath.Join("..", "testdata", "faults", c.path)
		wantCurve(t, c.options, brief(get(t.Context(), o, first(t, o, fetch.Rates), need(fetch.Rates))), c.want)
	}
}

func TestEIOPAsOwnWorkbook(t *testing.T) {
	data, err := os.ReadFile(testkit.MarketData(t, "euro", "EIOPA_RFR_20260630_Term_Structures.xlsx"))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct{ date, options, want string }{
		{"2026-08-07", inEuros, "annual, 1 0.02592,"},
		{"2026-08-07", inEuros + `,"sheet":"RFR_spot_with_VA","curve":"Bulgaria"`, "annual, 1 0.02732,"},
		{"2026-08-07", `"currency":"CZK"`, "annual, 1 0.0"},
		{"2026-08-21", inEuros, "52 days old"},
		{"2026-06-29", inEuros, "its id dates the curve 2026-06-30"},
		{"2026-08-07", `"currency":"ZAR"`, "stopped publishing in January 2025"},
		{"2026-08-07", inEuros + `,"sheet":"Spot_NO_VA_shock_UP"`, "EIOPA's shocked curves"},
		{"2026-08-07", inEuros + `,"sheet":"Shocks"`, "holds no curve"},
	} {
		n := fetch.Need{Kind: fetch.Rates, Date: day(c.date)}
		if got := brief(parse(optionsFrom(t, c.options), n, fetch.Raw{Name: "rfr.xlsx", Data: data})); !strings.Contains(got, c.want) {
			t.Errorf("%s on %s: got %.200s, want %s", c.options, c.date, got, c.want)
		}
	}
}
