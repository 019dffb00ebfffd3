package swaptions_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/swaptions"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func read(text string, unit calibrate.VolUnit) ([]calibrate.Swaption, []market.Finding, error) {
	wanted := swaptions.Wanted{Date: market.NewDate(2026, 8, 21), Currency: "EUR", Unit: unit}
	return swaptions.Read(table.Bytes("vols.csv", []byte(text)), wanted, table.Options{Section: "market"})
}

// check expects the synthetic vols that each layout holds.
func check(t *testing.T, text string, unit calibrate.VolUnit, codes ...string) {
	t.Helper()
	quotes, findings, err := read(text, unit)
	testkit.NoError(t, err)
	testkit.Found(t, findings, codes...)
	var got []string
	for _, q := range quotes {
		got = append(got, fmt.Sprintf("%s %.6g", q, q.Vol))
	}
	slices.Sort(got)
	if want := "5Y into 10Y 0.007; 5Y into 2Y 0.008; 6M into 10Y 0.00855; 6M into 2Y 0.009"; strings.Join(got, "; ") != want {
		t.Errorf("read %q, want %s", got, want)
	}
}

const bare = ",2Y,10Y\n6M,90,85.5\n5Y,80,70\n"

var layouts = map[string]string{
	"titled":        "EUR swaptions, ATM normal vols (bp)\nAs of 2026-08-21\n\n" + bare,
	"footnote":      bare + "\nNormal vols and not Black vols\n",
	"fractions":     "Expiry,2Y,10Y,30Y\n6M,0.009,0.00855,\n5Y,0.008,0.007,n/a\n",
	"percent":       "Expiry;2Y;10Y\n6M;0,9%;0,855%\n5Y;0,8%;0,7%\n",
	"percent title": "Normal vols in %\nExpiry,2 Yr,10 Yr\n6 Mo,0.9,0.855\n5 Yr,0.8,0.7\n",
	"bp in cells":   "Expiry,2Y,10Y\n6M,90bp,85.5 bp\n5Y,80bp,70bp\n",
	"plain years":   "Expiry \\ Tenor (bp),2,10\n0.5,90,85.5\n5,80,70\n",
	"turned":        "Swap tenor \\ Option tenor,6M,5Y\n2Y,0.009,0.008\n10Y,0.00855,0.007\n",
	"turned, bare":  ",6M,5Y\n2Y,0.009,0.008\n10Y,0.00855,0.007\n",
	"list":          "Option tenor,Swap tenor,Vol (bp)\n6M,2Y,90\n6M,10Y,85.5\n5Y,2Y,80\n5Y,10Y,70\n5Y,10Y,70\n",
	"list, months":  "expiry (months),tenor,vol,type\n6,2,90,Normal\n6,10,85.5,Normal\n60,2,80,Normal\n60,10,70,Normal\n",
	"dated cube": "date,offset,expiry,tenor,normal_vol\n2026-08-20,0,6M,2Y,1\n2026-08-24,0,6M,2Y,2\n2026-08-21,25,6M,2Y,95\n" +
		"2026-08-21,0,6M,2Y,90\n2026-08-21,ATM,6M,10Y,85.5\n2026-08-21,0,5Y,2Y,80\n2026-08-21,0,5Y,10Y,70\n",
	"JSON cube": `{"-50": [{"Option Tenor": "6M", "2Y": 99}],
		"0": [{"Option Tenor": "6M", "2Y": 90, "10Y": 85.5, "30Y": null}, {"Option Tenor": "5Y", "2Y": 80, "10Y": 70}]}`,
	"JSON list": `[{"expiry": "6M", "tenor": "2Y", "vol": 0.009}, {"expiry": 0.5, "tenor": 10, "vol": 0.00855},
		{"expiry": 5, "tenor": 2, "vol": 0.008}, {"expiry": 5, "tenor": 10, "vol": "0.7%"}]`,
}

func TestEveryLayoutGivesTheSameVols(t *testing.T) {
	for name, text := range layouts {
		t.Run(name, func(t *testing.T) { check(t, text, "") })
	}
	check(t, bare, calibrate.BasisPoints)
	check(t, bare, "", "swaption-unit")
	check(t, "SOFR normal vols, all in bp\n"+bare, "", "swaption-currency")
	check(t, "Normal vols of all tenors, per year\n"+bare, "")
	check(t, "Normal vols of 30 June 2026\n"+bare, "", "old-swaptions")
	check(t, ",2Y,10Y\n6M,0.9,0.855\n5Y,0.8,0.7\n", calibrate.Percent)
}

func TestAWorkbookGivesTheSheetThatIsNamedForThem(t *testing.T) {
	book := excelize.NewFile()
	percent := testkit.Must(book.NewStyle(&excelize.Style{NumFmt: 10}))(t)
	testkit.Must(book.NewSheet("Swaptions"))(t)
	for sheet, scale := range map[string]float64{"Sheet1": 2, "Swaptions": 1} {
		for i, row := range [][]any{{"Expiry", "2Y", "10Y"}, {"6M", 0.009 * scale, 0.00855 * scale}, {"5Y", 0.008 * scale, 0.007 * scale}} {
			testkit.NoError(t, book.SetSheetRow(sheet, fmt.Sprint("B", i+2), &row))
		}
		testkit.NoError(t, book.SetCellStyle(sheet, "C3", "D4", percent))
	}
	check(t, testkit.Must(book.WriteToBuffer())(t).String(), calibrate.Percent)
}

func TestWhatMayNotBeNormalVolsIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"Black vols\n" + bare:                              "lognormal vols",
		"Normal vols, bp/day\n" + bare:                     "daily vols",
		"ATM straddle premiums (bp)\n" + bare:              "prices",
		"expiry,tenor,vol,type\n1Y,2Y,80,ShiftedLognormal": "lognormal vols",
		",2Y,10Y\n6M,24,22\n5Y,21,20\n":                    "may be lognormal",
		",2Y,10Y\n6M,0.24,0.22\n5Y,0.21,0.2\n":             "may be lognormal",
		",2Y,10Y\n6M,64%,62%\n5Y,61%,60%\n":                "reads as 6200 basis points",
		"Vols (%)\n" + bare:                                "reads as 8550 basis points",
		"bp,2Y,10Y\n6M,90,855\n5Y,80,70\n":                 "line 2: the vol of 6M into 10Y",
		"bp,2Y,10Y\n6M,90,0.85\n5Y,80,70\n":                "line 2: the vol of 6M into 10Y",
		"bp,2Y,10Y\n6M,90,85\n6M,80,70\n":                  "lines 2 and 3",
		"bp,2Y,10Y\n6M,90,85\n5Z,80,70\n":                  `line 3, column "bp": "5Z"`,
		"bp,2Y,5Z,10Y\n6M,90,88,85\n5Y,80,75,70\n":         `column "5Z"`,
		"bp,2Y,10Y\n6M,90,0\n5Y,80,70\n":                   "leave the cell empty",
		"date,close\n2026-08-21,100\n":                     "give columns headed expiry, tenor and vol",
		`{"25": [{"Option Tenor": "6M", "2Y": 99}]}`:       `no list under "0"`,
		`[{"expiry": "6M", "vol": 80}]`:                    "line 1: the record's tenor",
	} {
		_, _, err := read(text, "")
		testkit.Refused(t, err, "vols.csv", want)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range layouts {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		quotes, _, err := read(text, "")
		for _, q := range quotes {
			if err == nil && !(q.Expiry > 0 && q.Tenor > 0 && q.Vol > 0 && q.Vol < 0.1 && !math.IsInf(q.Expiry+q.Tenor, 0)) {
				t.Errorf("read %+v", q)
			}
		}
	})
}
