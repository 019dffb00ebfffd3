package export

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/quant/martingale"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const formula, price = `=1+1`, -1.0 / 3

// ofWholeRun names the tables that take traces, tags or policies. The scripts check them.
var ofWholeRun = []string{"events", "barriers", "groups", "policy_totals", "policy_cash_flows"}

// sample has rows in every other table.
func sample(t *testing.T) (*ledger.Ledger, *ledger.Run) {
	l, day := ledgertest.New(t), ledgertest.Day
	w, err := l.Begin(record.Run{Date: day})
	check(t, err)
	a := ledgertest.Priced(formula, price)
	a.Maturity, a.Quantity = day+30, -2
	a.Greeks = &record.Greeks{Delta: record.BySymbol{"BBB": 0.25, "AAA": 0.5}, Pairs: []record.PairGreek{{Symbols: [2]string{"AAA", "BBB"}, Correlation: 3}}}
	a.Greeks.Skew = record.BySymbol{"AAA": 7}
	a.Life = &record.Life{Owed: []record.CashFlow{{Date: day + 2, Amount: 25, Kind: formula}}}
	a.GreeksStdErr = &record.Greeks{Delta: record.BySymbol{"BBB": 0.01}}
	check(t, w.Add(a, record.Result{ID: "007", Error: "a\x1b[2J\n\"<b>\""}, ledgertest.Priced("c", 1e-9)))
	run, model := record.Run{Status: record.Partial}, ledgertest.Model(day, 0.2, 0.5)
	run.Doubts, run.Controls = []record.Doubt{{ID: "d", Since: day}}, []record.Control{{File: "book.csv", Read: 3}}
	fits := []calibrate.Fit{{Asset: model.Assets[0], Slices: []calibrate.Slice{{Expiry: day + 30, Forward: 101}}}, {Asset: model.Assets[1]}}
	fits[0].Surface = &calibrate.Surface{Source: calibrate.FromQuotes, Bands: []calibrate.Band{{Name: "-1 to 0", Quotes: 9, Inside: 8}}}
	rates := &calibrate.RateFit{Swaptions: []calibrate.FittedSwaption{{ModelVol: 0.008, Error: 0.0002}}}
	run.Total.Currencies = []record.CurrencyTotal{{Currency: "USD", Price: 10, ExchangeRate: 0.75}}
	for hash, part := range map[*record.Hash]any{
		&run.Parts.Model: model, &run.Parts.Calibration: stored.Calibration{Fits: fits, RateModel: rates},
		&run.Parts.Findings:   []market.Finding{{Message: "@SUM(A1)"}},
		&run.Parts.Martingale: martingale.Result{Rows: []martingale.Row{{Kind: martingale.Fund, Name: formula, Mean: 1.001}}},
	} {
		*hash, err = w.PutJSON(part)
		check(t, err)
	}
	finished, _, err := w.Finish(run)
	check(t, err)
	return l, finished
}

func TestCSV(t *testing.T) {
	_, run := sample(t)
	got := map[string][][]string{}
	for _, table := range tables {
		var b bytes.Buffer
		check(t, CSV(t.Context(), &b, run, table))
		rows, err := csv.NewReader(&b).ReadAll() // which demands that each row be as long as the header
		if err != nil || len(rows) < 2 && !slices.Contains(ofWholeRun, table.Name) {
			t.Fatalf("%s: %d rows, %v", table.Name, len(rows), err)
		}
		got[table.Name] = rows
	}
	for _, c := range []struct {
		table        string
		row          int
		column, want string
	}{
		{"currency_totals", 1, "converted", "7.5"}, {"swaptions", 1, "error", "0.0002"}, {"martingale", 1, "name", "'" + formula},
		{"results", 1, "id", "'" + formula}, {"results", 1, "price", "-0.3333333333333333"}, {"results", 1, "value", "0.6666666666666666"},
		{"results", 2, "price", ""}, {"results", 2, "error", `a\x1b[2J\n"<b>"`}, {"results", 3, "price", "1e-09"},
		{"greeks", 1, "stderr", ""}, {"greeks", 2, "symbol", "BBB"}, {"greeks", 2, "value", "0.25"}, {"greeks", 2, "stderr", "0.01"},
		{"greeks", 6, "greek", "skew"}, {"greeks", 6, "value", "7"}, {"greeks", 7, "other_symbol", "BBB"},
		{"smiles", 1, "skew", "0"}, {"smiles", 9, "source", "none"}, {"repricing", 1, "inside_local_vol", "8"},
		{"calibration", 1, "forward", "101"}, {"calibration", 1, "expiry", "2026-09-18"}, {"calibration", 2, "atm_vol", "0.3"},
		{"correlation", 1, "correlation", "0.5"}, {"findings", 1, "message", "'@SUM(A1)"},
		{"life", 2, "value", "25"}, {"cash_flows", 1, "standing", "owed"}, {"cash_flows", 1, "kind", "'" + formula},
	} {
		rows := got[c.table]
		if cell := rows[c.row][slices.Index(rows[0], c.column)]; cell != c.want {
			t.Errorf("%s, row %d, %s: got %q, want %q", c.table, c.row, c.column, cell, c.want)
		}
	}
}

func TestJSON(t *testing.T) {
	l, run := sample(t)
	var b bytes.Buffer
	check(t, JSON(t.Context(), &b, run, tables))
	var got map[string][]map[string]any
	check(t, json.Unmarshal(b.Bytes(), &got))
	if r := got["results"]; len(got) != len(tables) || r[0]["id"] != formula || r[0]["price"] != price || r[1]["price"] != nil || r[1]["maturity"] != nil {
		t.Errorf("got %v", got)
	}
	check(t, os.Remove(filepath.Join(l.Dir(), ledger.FilePath(run.Parts.Findings))))
	if err := JSON(t.Context(), io.Discard, run, tables); !errors.Is(err, ledger.ErrDamaged) {
		t.Errorf("a missing part gave %v", err)
	}
}

func TestXLSX(t *testing.T) {
	_, run := sample(t)
	defer func(old int) { sheetRows = old }(sheetRows)
	sheetRows = 3
	some := slices.DeleteFunc(Stored(), func(t Table) bool { return t.Name != "findings" && t.Name != "results" })
	var b bytes.Buffer
	check(t, XLSX(t.Context(), &b, run, some))
	file, err := excelize.OpenReader(&b)
	check(t, err)
	defer file.Close()
	if got := file.GetSheetList(); !slices.Equal(got, []string{"results", "results 2", "findings"}) {
		t.Fatalf("the sheets are %q", got)
	}
	for _, c := range [][3]string{{"results", "C2", formula}, {"results", "C3", "007"}, {"results", "B2", "2026-08-19"}, {"results 2", "C1", "id"}, {"results 2", "C2", "c"}} {
		value, _ := file.GetCellValue(c[0], c[1])
		if f, _ := file.GetCellFormula(c[0], c[1]); value != c[2] || f != "" {
			t.Errorf("%s!%s is %q with the formula %q, want %q", c[0], c[1], value, f, c[2])
		}
	}
	kind, _ := file.GetCellType("results", "E2")
	if raw, _ := file.GetCellValue("results", "E2", excelize.Options{RawCellValue: true}); raw != "-0.333333333333333" || kind != excelize.CellTypeUnset {
		t.Errorf("the price is %s of type %d, want a number of 15 digits", raw, kind)
	}
}
