package volgrid_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

const (
	vols   = "|3M,24,20,18|1Y,23,21,19.5"
	matrix = "Tenor,90%,100%,110%" + vols
)

// around returns the matrix with a text as its title, and as its footnote.
func around(text string) []string { return []string{text + "|" + matrix, matrix + "||" + text} }

// list writes the same vols under a header, with each row filled in from a pattern.
func list(header, pattern string) string {
	for _, r := range [][4]string{
		{"3", "90", "24", "23.5,24.5"}, {"3", "100", "20", "20,20"}, {"3", "110", "18", "17,19"},
		{"12", "90", "23", "22,24"}, {"12", "100", "21", "20,22"}, {"12", "110", "19.5", "19,20"},
	} {
		header += "|" + strings.NewReplacer("{n}", r[0], "{k}", r[1], "{vol}", r[2], "{pair}", r[3]).Replace(pattern)
	}
	return header
}

func warningsOf(findings []market.Finding) []market.Finding {
	return slices.DeleteFunc(findings, func(f market.Finding) bool { return f.Severity == market.Note })
}

func checkReads(t *testing.T, by calibrate.GridBasis, files ...string) {
	t.Helper()
	for _, file := range files {
		g, findings, err := read(file, spot, "")
		if warnings := warningsOf(findings); err != nil || len(warnings) > 0 || g.Vols[0].By != by {
			t.Errorf("%.100q: got %.1v, %v, %v, want it by %s", file, g.Vols[:min(len(g.Vols), 1)], warnings, err, by)
			continue
		}
		for i, v := range g.Vols {
			g.Vols[i].Vol = math.Round(1e12*v.Vol) / 1e12
		}
		checkIsTheGrid(t, g, by)
	}
}

func checkRefuses(t *testing.T, want string, files ...string) {
	t.Helper()
	for _, file := range files {
		if _, _, err := read(file, spot, ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.100q: got %v, want %q", file, err, want)
		}
	}
}

func TestWordsAnywhereMakeMoneynessThatOfTheForward(t *testing.T) {
	for _, text := range []string{
		"Strikes are in % of the forward", "Note: moneyness = K/F", "Strike type,Forward", "Strike_Reference,FWD", "Forward strikes",
		"OAK vols (spot 250.00) - strikes relative to forward", "Moneyness: forward", "ATM = forward", "100% = ATM forward",
		"Forward-relative strikes", "Strikes as a percentage of the forward price", "% of forward 260.2", "ATM forward vols", "# moneyness vs. fwd",
		"Moneyness: X/F", "Strike type: forward 260",
	} {
		checkReads(t, calibrate.ByForward, around(text)...)
	}
	checkReads(t, calibrate.ByForward, "Fwd Mny,90%,100%,110%"+vols, "Fwd %,90,100,110"+vols, "Tenor,90%,100%,110%,Forward moneyness"+vols,
		list("Tenor,Strike Type,Strike,Vol", "{n}M,Forward,{k}%,{vol}"), list("Tenor,Fwd Mny,Vol", "{n}M,{k},{vol}"),
		list("Tenor,Moneyness,Vol,StrikeReference", "{n}M,{k},{vol},FORWARD"))
}

func TestHarmlessWordsChangeNothing(t *testing.T) {
	for _, text := range []string{
		"OAK vols. 1Y forward 260.20", "Forward,252,258,260", "Fwd %,100.8,103.2,104", "Spot moneyness - forwards from put-call parity",
		"OAK vols by moneyness and tenor; forwards from parity", "Prices are indicative only", "Lognormal vols implied from option prices",
		"Do not forward this file", "Equity Delta One desk", "Settles in 2 business days", "Black-Scholes vols and not local vols",
		"USD implied vols", "EQUITY VOL SURFACE", "Spot price: 251", "Spot,250,Forward,260,Rate,5%",
		"Vols by strike (forward in the last column)", "Repo (bp),25",
	} {
		checkReads(t, calibrate.BySpot, text+"|"+matrix)
	}
	checkReads(t, calibrate.BySpot, list("Tenor,Moneyness,Vol,Forward,Delta,Variance", "{n}M,{k},{vol},252,0.5,0.04"))
}

func TestUnclearWordsOfTheForwardNeedSurfaceBy(t *testing.T) {
	files := []string{"% of spot|Tenor,90%,ATMF,110%" + vols, "Tenor,Basis,Moneyness,Vol|1Y,% of spot,90%,23|1Y,% of forward,100%,21"}
	for _, text := range []string{"Basis,Forward", "Moneyness - forward", "Strikes are not relative to forward", "Columns follow the forwards"} {
		files = append(files, around(text)...)
	}
	checkRefuses(t, "surface_by", files...)
	for _, file := range files {
		if _, findings, err := read(file, spot, calibrate.BySpot); err != nil || len(warningsOf(findings)) > 0 {
			t.Errorf("%q: got %v, %v", file, findings, err)
		}
	}
	// These are prices by their heading, and near the spot, but prices are relative to nothing.
	if _, _, err := read(list("Tenor,Strike Type,Strike,Vol", "{n}M,Forward,{k},{vol}"), 102, ""); err == nil {
		t.Error("they were taken as prices")
	}
}

func TestOtherFiguresThanImpliedVolsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"Implied variance": "variances", "Local volatility": "local vols", "Vol type,Normal": "normal vols", "Vols in bp": "normal vols",
		"Forward vols": "forward vols", "Spreads to ATM": "differences", "Call prices": "prices", "Premiums in % of spot": "prices",
	} {
		checkRefuses(t, "holds "+want, around(text)...)
	}
	const deltas = ",25,50,75" + vols
	checkRefuses(t, "by delta", `Tenor \ Δ`+deltas, "Tenor"+deltas+"|Columns are call deltas", "Tenor,25%,50%,75%"+vols,
		"Tenor,Strike Type,Strike,Vol|1Y,Delta,25,20|1Y,Delta,50,21")
	checkRefuses(t, "local vols", list("Tenor,Moneyness,Local Vol", "{n}M,{k},{vol}"))
	checkRefuses(t, "not clear which", list("Tenor,Moneyness,Call Vol,Put Vol", "{n}M,{k},{pair}"))
	checkRefuses(t, "the bid is 24%", "Tenor,Strike,Bid Vol,Ask Vol|1Y,250,24,22")
}

func TestAnotherUnderlyingOrSpotEarnsAWarning(t *testing.T) {
	for file, code := range map[string]string{
		"Underlying: ELM|" + matrix: "surface-symbol", "ELM Index,90%,100%,110%" + vols: "surface-symbol",
		"ELM implied vols|" + matrix: "surface-symbol", "Spot ref,230|" + matrix: "old-surface",
	} {
		_, findings, err := read(file, spot, "")
		testkit.NoError(t, err)
		testkit.Found(t, warningsOf(findings), code)
	}
	checkReads(t, calibrate.BySpot, "OAK US Equity|"+matrix)
}

func TestAListsColumns(t *testing.T) {
	checkReads(t, calibrate.BySpot,
		list("Tenor,Moneyness,ATM Vol,Vol", "{n}M,{k},50,{vol}"), list("Tenor,Moneyness,Consensus Vol", "{n}M,{k},{vol}"),
		list("Tenor,Moneyness,Mid,BS Vol", "{n}M,{k},7,{vol}"), list("Tenor,Moneyness,Bid Vol,Ask Vol", "{n}M,{k},{pair}"),
		list("Tenor,Unit,Moneyness,Vol", "{n},M,{k},{vol}"), list("Mths,Moneyness,Vol", "{n},{k},{vol}"))
	if g, _, _ := read("Tenor,Strike,Bid Vol,Ask Vol|1Y,250,20.1,20.4", spot, ""); g.Rounding != 0.0005 {
		t.Errorf("the mid of two vols with one decimal may be off by %v", g.Rounding)
	}
}

func TestUnitsOfTime(t *testing.T) {
	const row = ",100%,110%|"
	for file, want := range map[string]float64{
		"Business days" + row + "63,20,18":                        0.25,
		"Days (trading)" + row + "63,20,18":                       0.25,
		"Tenor" + row + "63BD,20,18":                              0.25,
		"Tenor" + row + "63D,20,18|Tenors are in trading days":    0.25,
		"Tenor" + row + "63D,20,18|Settles after 2 business days": 63.0 / 365,
		"Tenor" + row + "3,20,18|Maturities in months":            92.0 / 365,
		"Expiry" + row + "Sep-26,20,18":                           28.0 / 365,  // the 18th
		"Expiry" + row + "JAN27,20,18":                            147.0 / 365, // the 15th
	} {
		if g, _, err := read(file, spot, ""); err != nil || math.Abs(g.Vols[0].Maturity-want) > 1e-12 {
			t.Errorf("%s: got %v, %v, want %v", file, g, err, want)
		}
	}
	checkRefuses(t, "unit of its tenors in doubt", "Tenor"+row+"63D,20,18|We count trading days")
	checkRefuses(t, "a day without its year", "Expiry"+row+"Sep-18,20,18|Oct-30,20,18")
}

func TestAWorkbooksFormatsAndSheetsCount(t *testing.T) {
	workbook := func(sheet, note, format string, first, second int) string {
		book := excelize.NewFile()
		testkit.NoError(t, book.SetSheetName("Sheet1", sheet))
		testkit.NoError(t, book.SetSheetRow(sheet, "A1", &[]any{"Tenor", 0.9, 1, 1.1}))
		testkit.NoError(t, book.SetSheetRow(sheet, "A2", &[]any{first, 24, 20, 18}))
		testkit.NoError(t, book.SetSheetRow(sheet, "A3", &[]any{second, 23, 21, 19.5}))
		testkit.NoError(t, book.SetCellStyle(sheet, "B1", "D1", testkit.Must(book.NewStyle(&excelize.Style{NumFmt: 9}))(t)))
		testkit.NoError(t, book.SetCellStyle(sheet, "A2", "A3", testkit.Must(book.NewStyle(&excelize.Style{CustomNumFmt: &format}))(t)))
		testkit.Must(book.NewSheet("Notes"))(t)
		testkit.NoError(t, book.SetCellStr("Notes", "A1", note))
		return testkit.Must(book.WriteToBuffer())(t).String()
	}
	checkReads(t, calibrate.BySpot, workbook("Vols", "Indicative", `0"M"`, 3, 12))
	checkReads(t, calibrate.ByForward, workbook("% of forward", "", `0\M`, 3, 12), workbook("Vols", "Moneyness is K/F", `0" months"`, 3, 12))
	// A spreadsheet keeps Sep-26 as the first of September.
	if g, _, err := read(workbook("Vols", "", "mmm-yy", 46266, 46631), spot, ""); err != nil || g.Vols[0].Maturity != 28.0/365 {
		t.Errorf("got %v, %v", g, err)
	}
}
