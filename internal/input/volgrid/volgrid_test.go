package volgrid_test

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var today = market.NewDate(2026, time.August, 21)

const spot = 250

// read takes | for the end of a line.
func read(text string, spot float64, by calibrate.GridBasis) (calibrate.Grid, []market.Finding, error) {
	if !strings.HasPrefix(text, "PK") {
		text = strings.ReplaceAll(text, "|", "\n") + "\n"
	}
	g, err := volgrid.Read(table.Bytes("grid.csv", []byte(text)), "OAK", today, table.Options{Section: "market"})
	if err != nil {
		return calibrate.Grid{}, nil, err
	}
	return g.At(spot, by)
}

// checkIsTheGrid requires the six vols that every layout here holds, at 90%, 100% and 110% for 3 months and a year.
func checkIsTheGrid(t *testing.T, g calibrate.Grid, by calibrate.GridBasis) {
	t.Helper()
	want := [][3]float64{{92, 0.9, 0.24}, {92, 1, 0.2}, {92, 1.1, 0.18}, {365, 0.9, 0.23}, {365, 1, 0.21}, {365, 1.1, 0.195}}
	var got [][3]float64
	for _, v := range g.Vols {
		if v.By == calibrate.ByStrike {
			v.Strike /= spot
		}
		got = append(got, [3]float64{365 * v.Maturity, v.Strike, v.Vol})
	}
	slices.SortFunc(got, func(a, b [3]float64) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	same := func(a, b [3]float64) bool {
		return math.Abs(a[0]-b[0]) < 1 && math.Abs(a[1]-b[1]) < 1e-12 && a[2] == b[2]
	}
	if !slices.EqualFunc(got, want, same) || g.Vols[0].By != by {
		t.Errorf("got %v by %s, want %v by %s", got, g.Vols[0].By, want, by)
	}
}

func TestEachLayoutGivesTheSameVols(t *testing.T) {
	const body = "|3M,24,20,18|1Y,23,21,19.5"
	const bySpot, byStrike, byForward = calibrate.BySpot, calibrate.ByStrike, calibrate.ByForward
	for name, c := range map[string]struct {
		text    string
		by      calibrate.GridBasis
		warning string
	}{
		"tenors down":         {"Tenor,90%,100%,110%" + body, bySpot, ""},
		"an old title":        {"OAK, as of 2026-08-14|Tenor,90%,100%,110%" + body, bySpot, "title is dated 2026-08-14"},
		"no corner":           {",90%,ATM,110%" + body, bySpot, ""},
		"tenors across":       {"Moneyness,3M,12M|0.9,0.24,0.23|1,0.2,0.21|1.1,0.18,0.195", bySpot, ""},
		"dates across":        {"Strike,21/11/2026,21/08/2027|225,24%,23%|250,20%,21%|275,18%,19.5%", byStrike, ""},
		"a row of forwards":   {",3M,1Y|Forward,252,258|90%,24,23|100%,20,21|110%,18,19.5", bySpot, ""},
		"years across":        {"Strike,0.25,1|225,24,23|250,20,21|275,18,19.5", byStrike, ""},
		"years and fractions": {`Maturity \ Moneyness,0.9,1,1.1|0.25,24,20,18|1,23,21,19.5`, bySpot, ""},
		"months by heading":   {"Tenor (months),90%,100%,110%|3,24,20,18|12,23,21,19.5", bySpot, ""},
		"German":              {"Laufzeit;90%;100%;110%|3 Monate;24,0;20,0;18,0|1 Jahr;23,0;21,0;19,5", bySpot, ""},
		"of the forward":      {"Implied vols by % of forward||Tenor,90,100,110" + body, byForward, ""},
		"at the forward":      {"Tenor,90%,ATMF,110%" + body, byForward, ""},
		"titles and notes":    {"OAK vols|Date,2026-08-21,Spot,250|Spot,250||Tenor,90%,100%,110%" + body + "||Source: a broker", bySpot, ""},
		"other columns": {"Tenor,Expiry,Forward,90%,100%,110%,Skew|3M,2026-11-21,252,24,20,18,6|1Y,2027-08-21,258,23,21,19.5,3.5",
			bySpot, `"Skew" are no tenors`},
		"empty cells":      {"Tenor,80%,90%,100%,110%|1M,,,,|3M,n/a,24,20,18|1Y,-,23,21,19.5", bySpot, ""},
		"expired":          {"Expiry,225,250,275|2026-08-21,1,1,1|2026-11-21,24,20,18|2027-08-21,23,21,19.5", byStrike, "taken as strikes"},
		"unlabelled":       {"Tenor,90,100,110" + body, bySpot, "taken as moneyness in percent"},
		"labelled wrongly": {"Strike,3M,1Y|0.9,24,23|1,20,21|1.1,18,19.5", bySpot, "taken as moneyness as a fraction"},
		"a list": {"maturity,strike,vol|0.25,225,0.24|0.25,250,0.2|0.25,275,0.18|1,225,0.23|1,250,0.21|1,275,0.195|2,250,",
			byStrike, ""},
		"a list in percent": {"Implied Vol (%),Days,Strike (%)|24,92,90|20,92,100|18,92,110|23,365,90|21,365,100|19.5,365,110", bySpot, ""},
		"symbols and days": {"date,ticker,tenor,K/F,iv|2026-08-24,OAK,1Y,1,50|2026-08-19,OAK,1Y,1,50|2026-08-20,ELM,1Y,1,50" +
			strings.ReplaceAll("|3M,0.9,24|3M,1,20|3M,1.1,18|1Y,0.9,23|1Y,1,21|1Y,1.1,19.5", "|", "|2026-08-20,OAK,"), byForward, "are of 2026-08-20"},
	} {
		t.Run(name, func(t *testing.T) {
			g, findings, err := read(c.text, spot, "")
			testkit.NoError(t, err)
			checkIsTheGrid(t, g, c.by)
			warnings := slices.DeleteFunc(findings, func(f market.Finding) bool { return f.Severity == market.Note })
			if (c.warning == "") != (len(warnings) == 0) || c.warning != "" && !strings.Contains(warnings[0].Message, c.warning) {
				t.Errorf("got the warnings %v, want %q", warnings, c.warning)
			}
		})
	}
}

func TestWhatIsInDoubtIsRefused(t *testing.T) {
	const body = "|3M,24,20,18|1Y,23,21,19.5"
	for text, want := range map[string]string{
		"Tenor,25DP,ATM,25DC" + body:                       `line 1, column "25DP": "25DP" is a delta`,
		"Tenor,10D,25D,50D" + body:                         "is a delta",
		"Delta,3M,1Y|0.25,18,19|0.5,20,21|0.75,24,23":      "by delta is not read",
		"Vols by delta|Tenor,25,50,75" + body:              "by delta is not read",
		"tenor,delta,vol|1Y,0.25,0.2":                      "by delta is not read",
		"tenor,log moneyness,vol|1Y,0.1,0.2|1Y,1,0.2":      `runs by "log moneyness"`,
		"Tenor,-10%,0%,+10%" + body:                        "distance from the money",
		"Tenor,9O%,100%,110%" + body:                       `column "9O%": it is not a tenor`,
		"Tenor,0.9,100,110" + body:                         "jump from 0.9 to 100",
		"Tenor,900,1000,1100" + body:                       "neither as prices nor as moneyness",
		"Tenor,90%,100%,110%|3M,24,0.2,18|1Y,23,21,19.5":   "(line 2, 3M at 100%)",
		"Tenor,90%,100%,110%|3M,2.4,2,1.8":                 "a fraction or a percentage",
		"Tenor,90%,100%,110%|3M,24,x20,18":                 `line 2, column "100%": "x20" is not a number`,
		"Tenor,90%,100%,110%|3M,24,0,18":                   "leave the cell empty",
		"Tenor,90%,100%,110%|3M,24,20,18|1Q,23,21,19":      `line 3, column "Tenor": "1Q" is not a tenor`,
		"Tenor,90%,100%,110%|30,24,20,18|90,23,21,19":      "too long for years",
		",0.9,1,1.1|0.5,24,20,18|1,23,21,19":               "either may be the maturities",
		"Strike,03/11/2026,04/08/2027|225,24,23|250,20,21": "market.date_order",
		"symbol,tenor,strike,vol|ELM,1Y,250,0.2":           `vols of "ELM", but none of OAK`,
		"tenor,vol|1Y,0.2":                                 "no column is headed strike or moneyness",
		"tenor,strike,vol":                                 "it has no vols",
		"expiry,strike,vol|2026-01-16,250,0.2":             "every expiry is on or before",
		"3M,24,20,18|1Y,23,21,19.5":                        "found no header",
		"":                                                 "found no header",
	} {
		if _, _, err := read(text, spot, ""); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "grid.csv") {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestNumbersNearBothTheSpotAnd100NeedAWord(t *testing.T) {
	const text = "Tenor,90,100,110|1Y,23,21,19.5"
	if _, _, err := read(text, 115, ""); err == nil || !strings.Contains(err.Error(), "surface_by") {
		t.Errorf("got %v", err)
	}
	if _, _, err := read("Vols by moneyness|Strike,3M,1Y|90,24,23|110,18,19", 105, ""); err == nil {
		t.Error("the title and the heading disagree, and one was believed")
	}
	for by, want := range map[calibrate.GridBasis]float64{calibrate.ByStrike: 90, calibrate.BySpot: 0.9, calibrate.ByForward: 0.9} {
		if g, _, err := read(text, 115, by); err != nil || g.Vols[0].By != by || g.Vols[0].Strike != want {
			t.Errorf("by %s: got %v, %v", by, g, err)
		}
	}
}

func TestMonthsWithoutAUnitEarnAWarning(t *testing.T) {
	_, findings, err := read("Tenor,90%,100%|3,24,20|12,23,21", spot, "")
	if err != nil || findings[0].Code != "surface-units" {
		t.Errorf("got %v, %v", findings, err)
	}
}

// A workbook holds a date as a day's number, and 90% as 0.9.
func TestAWorkbook(t *testing.T) {
	workbook := func(sheets ...string) string {
		book := excelize.NewFile()
		testkit.NoError(t, book.SetCellStr("Sheet1", "A1", "Indicative levels only"))
		for _, sheet := range sheets {
			testkit.Must(book.NewSheet(sheet))(t)
			level := map[bool]float64{true: 0.2, false: 0.5}[sheet != "ELM"]
			testkit.NoError(t, book.SetSheetRow(sheet, "B3", &[]any{"Moneyness", 46347, 46620}))
			testkit.NoError(t, book.SetSheetRow(sheet, "B4", &[]any{0.9, 0.24, 0.23}))
			testkit.NoError(t, book.SetSheetRow(sheet, "B5", &[]any{1, level, 0.21}))
			testkit.NoError(t, book.SetSheetRow(sheet, "B6", &[]any{1.1, 0.18, 0.195}))
		}
		return testkit.Must(book.WriteToBuffer())(t).String()
	}
	for _, sheets := range [][]string{{"Vols"}, {"ELM", "OAK"}} {
		g, _, err := read(workbook(sheets...), spot, "")
		testkit.NoError(t, err)
		checkIsTheGrid(t, g, calibrate.BySpot)
	}
	if _, _, err := read(workbook("Bid", "Ask"), spot, ""); err == nil || !strings.Contains(err.Error(), "each hold a grid") {
		t.Errorf("got %v", err)
	}
}

func FuzzRead(f *testing.F) {
	f.Add("Tenor,90%,ATM,110%|3M,24,20,18|1Y6M,23,,19.5")
	f.Add("date,symbol,expiry,strike,vol|2026-08-21,OAK,2027-01-15,250,0.2")
	f.Add("OAK;;|Strike;0,25;1|225;24;23|250;20")
	f.Fuzz(func(t *testing.T, text string) {
		g, _, err := read(text, spot, "")
		if err == nil && (len(g.Vols) == 0 || slices.ContainsFunc(g.Vols, func(v calibrate.GridVol) bool { return !(v.Vol > 0 && v.Strike > 0) })) {
			t.Errorf("got %v", g)
		}
	})
}
