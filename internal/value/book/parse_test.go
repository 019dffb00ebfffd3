package book

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/testkit"
)

func TestBadBooks(t *testing.T) {
	const (
		basket = "trades: [{id: t, product: basket, option: call, strike: 1, maturity: 2027-01-05, units: {A: 1}}]"
		fund   = "funds: [{name: f, weights: {A: 1}, start: 2026-01-05, rebalance: monthly, dividends: paid-out}]\npolicies: p.csv"
	)
	const (
		onUnits   = "start: 2026-01-05, maturity: 2026-07-06, units: {A: 1, B: 0.5}, "
		average   = "trades: [{id: t, " + onUnits + "product: asian, option: call, strike: 140, fixings: monthly}]"
		guarantee = "trades: [{id: t, product: rebalanced, option: put, strike: 1100, start: 2026-01-05, maturity: 2026-07-06, " +
			"value: 1000, weights: {A: 0.6, B: 0.4}, rebalance: monthly, fee: 0.012, }]"
	)
	for _, c := range [][4]string{ // a good book, a part of it, its replacement and the message
		{basket, "strike", "strke", `b.yaml:1: trade "t": unknown key "strke": did you mean "strike"?`},
		{basket, "strike: 1,", "", "strike is missing"},
		{basket, "id: t,", "", "trade 1: id is missing"},
		{basket, "id: t", "id: ' '", "id is blank"},
		{basket, "basket", "worstof", `did you mean "worst-of"?`},
		{basket, "call", "straddle", "use one of call, put"},
		{basket, "2027-01-05", "1.5", "anew each day"},
		{basket, "2027-01-05", "05/01/2027", "YYYY-MM-DD"},
		{basket, "{A: 1}", "{}", "name at least one symbol"},
		{basket, "{A: 1}", "{A: 1, A: 2}", "already on line 1"},
		{basket, "{A: 1}", "{A:1}", "the value is empty"},
		{basket, "units", "weights", "units is missing"},
		{basket, "id: t", "id: t, fee: 0", "does not apply to the product basket"},
		{basket, "id: t", "id: t, start: 2028-01-01", "after the maturity"},
		{basket, "id: t", "id: t, past_fixings: [{date: 2026-01-05, value: 1}]", "no fixing but its final value"},
		{basket, "id: t", "id: t, method: {engine: fourier}", "method.engine"},
		{basket, "id: t", "id: t, method: {sequnce: sobol}", `did you mean "sequence"?`},
		{basket, "trades:", "market: {}\ntrades:", "pannier price"},
		{basket, basket, "", "nothing to value"},
		{basket, "}]", "},\n" + basket[9:], "b.yaml:2: trade \"t\": duplicate id, also on line 1"},
		{average, "start: 2026-01-05,", "", "start is missing"},
		{average, "monthly", "montly", `did you mean "monthly"?`},
		{average, "monthly", "0", "1 or more"},
		{average, "monthly", "2.5", "whole number"},
		{average, "monthly", "20001", "fixings in one contract"},
		{average, "monthly", "[]", "empty"},
		{average, "monthly", "[2026-08-01]", "after the maturity"},
		{average, "monthly", "[2026-02-02, 2026-02-02]", "listed twice"},
		{average, "B: 0.5}", "B: -1}, average: geometric", "held short"},
		{average, "asian", "barrier", "barrier is missing"},
		{average, "asian", "barrier, barrier: {type: up-and-out}", "a type and a level"},
		{average, "asian", "barrier, barrier: {type: up-and-away, level: 1}", "is not known"},
		{guarantee, "0.6", "0.59", "sum to 0.99"},
		{guarantee, "0.6, B: 0.4", "60, B: 40", "percentages"},
		{guarantee, "0.6, B: 0.4", "1.2, B: -0.2", "short position"},
		{guarantee, "0.012", "1.2", "Write 1.2% as 0.012"},
		{guarantee, "value: 1000", "value: 0", "not above 0"},
		{guarantee, "monthly", "0", "above 0"},
		{guarantee, "monthly", "1e-300", "rebalancing periods"},
		{guarantee, "2026-07-06", "2226-07-06", "years to maturity"},
		{guarantee, "id: t", "id: t, value_date: 2026-01-02", "before the schedule's start"},
		{guarantee, "id: t", "id: t, current_weights: {A: 1}", "B is missing"},
		{guarantee, "id: t", "id: t, next_rebalance: 0.1", "count from start"},
		{fund, ", dividends: paid-out", "", `fund "f": dividends is missing`},
		{fund, "}]", "}, {name: f}]", "duplicate name"},
		{fund, strings.Split(fund, "\n")[0], "", "policies need funds"},
	} {
		must(Parse("b.yaml", []byte(c[0]), table.Options{}))
		_, err := Parse("b.yaml", []byte(strings.Replace(c[0], c[1], c[2], 1)), table.Options{})
		if testkit.Refused(t, err, c[3]); fault.ExitCode(err) != fault.ExitInvalid {
			t.Errorf("%s: not marked as invalid", c[3])
		}
	}
}

const goodRequest = `market:
  rate: -0.0062
  assets:
    - {symbol: ON, spot: 100, vol: 3}
    - {symbol: 0700, spot: 50, vol: [{maturity: 0.25, vol: 0.5}, {maturity: 0.5, vol: 0.4}]}
    - {symbol: BRK.B, spot: 20, vol: 0, dividend: 0.02}
  correlation: 0.5
trades:
  - {id: t, product: basket, option: Call, strike: -1, maturity: 1, units: {ON: 1, 0700: -2, BRK.B: 1}}
`

const indefinite = "correlation: [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]"

func TestBadRequests(t *testing.T) {
	must(ParseRequest("r.yaml", []byte(goodRequest)))
	for _, c := range [][3]string{
		{"-0.0062", "-0.62", "r.yaml:2: market: rate: -0.62 is outside"},
		{"vol: 3", "vol: 25", "is it a percentage?"},
		{"vol: 0.4", "vol: 0.2", "calendar arbitrage"},
		{"{maturity: 0.25, vol: 0.5}", "{maturity: 0.25}", "a curve needs points"},
		{"spot: 100", "spot: 0", "r.yaml:4"},
		{", vol: 3", "", "vol is missing"},
		{"symbol: ON", "symbol: BRK.B", "duplicate symbol"},
		{"  rate: -0.0062\n", "", "rate is missing"},
		{"  correlation: 0.5\n", "", "correlation is missing"},
		{"correlation: 0.5", indefinite, "smallest eigenvalue is -0.8"},
		{"correlation: 0.5", "correlation: -0.6", "smallest eigenvalue is -0.2"},
		{"correlation: 0.5", "correlation: 50", "percentage"},
		{"correlation: 0.5", "correlation: [[1, 0], [0, 1]]", "2 rows for 3 assets"},
		{"correlation: 0.5", "correlation: [[1, 0, 0], [0, 1], [0, 0, 1]]", "row 2"},
		{"correlation: 0.5", "correlation: [[1, 0, 0], [0.1, 1, 0], [0, 0, 1]]", "make them equal"},
		{"correlation: 0.5", "correlation: 0.5\n  calendar: {name: paris}", "calendar.name"},
		{"maturity: 1,", "maturity: 2027-01-05,", "add market.date"},
		{"maturity: 1,", "maturity: -1,", "in the past"},
		{"maturity: 1,", "maturity: 1e300,", "years to maturity"},
		{strings.Split(goodRequest, "trades")[0], "", "pannier run"},
	} {
		_, err := ParseRequest("r.yaml", []byte(strings.Replace(goodRequest, c[0], c[1], 1)))
		testkit.Refused(t, err, c[2])
	}
}

func TestRepairOnRequest(t *testing.T) {
	r := must(ParseRequest("r.yaml", []byte(strings.Replace(goodRequest, "correlation: 0.5", indefinite+"\n  repair_correlation: true", 1))))
	testkit.Found(t, r.Findings, "matrix-repaired")
	if got := r.Model.Correlation.Matrix[1][2]; got < -0.500001 || got > -0.499999 { // by symmetry, and singular
		t.Errorf("repaired to %v, want -0.5", got)
	}
}

func BenchmarkParseRequestOf100Assets(b *testing.B) {
	data := must(os.ReadFile(testkit.Root("testdata", "reference", "speed", "basket-100.json")))
	for b.Loop() {
		must(ParseRequest("r", data))
	}
}

func BenchmarkParse100000Trades(b *testing.B) {
	text := []byte("trades:\n")
	for i := range 100_000 {
		text = fmt.Appendf(text, "  - {id: t%d, product: asian, option: call, strike: 140, start: 2026-01-05, maturity: 2026-07-06, fixings: monthly, units: {A: 1, B: 0.5}}\n", i)
	}
	header, row, _ := strings.Cut(sheets["a cell for each key"], "\n")
	row, _, _ = strings.Cut(row, "\n")
	sheet := []byte(header + "\n")
	for i := range 100_000 {
		sheet = fmt.Appendf(sheet, "t%d%s\n", i, row)
	}
	for name, data := range map[string][]byte{"yaml": text, "json": must(json.Marshal(must(Parse("b", text, table.Options{})))), "csv": sheet} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				must(Parse("b", data, table.Options{}))
			}
		})
	}
}

// FuzzRefusals checks that whatever cannot be read is marked as invalid input. What can be read is fuzzed where it is resolved.
func FuzzRefusals(f *testing.F) {
	for _, sheet := range sheets {
		f.Add([]byte(sheet))
	}
	f.Add([]byte(goodRequest))
	f.Add([]byte(strings.Replace(goodRequest, "correlation: 0.5", indefinite+"\n  repair_correlation: true", 1)))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, asBook := Parse("b", data, table.Options{})
		_, asRequest := ParseRequest("r", data)
		for _, err := range []error{asBook, asRequest} {
			if err != nil && fault.ExitCode(err) != fault.ExitInvalid {
				t.Fatalf("not marked as invalid: %v", err)
			}
		}
	})
}
