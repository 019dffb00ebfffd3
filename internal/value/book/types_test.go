package book

import (
	"encoding/json"
	"io/fs"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/input/volgrid"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

const (
	oneFund     = "funds: [{name: f, weights: {A: 1}, start: 2026-01-02, rebalance: Never, dividends: reinvested}]\n"
	withOneFund = oneFund + "policies: p.csv\n"
)

func syntheticTables(path string) ([]byte, error) {
	text, ok := map[string]string{"q.csv": "age,q\n70,0.02\n", "both.csv": "age,M,F\n70,0.03,0.01\n", "mille.csv": "age,q\n70,20\n"}[path]
	if !ok {
		return nil, fs.ErrNotExist
	}
	return []byte(text), nil
}

func withTables(text string) (Book, error) {
	b, err := Parse("b.yaml", []byte(text), table.Options{})
	if err == nil {
		err = b.ReadTables("b.yaml", syntheticTables)
	}
	return b, err
}

func TestPolicyTypes(t *testing.T) {
	b := testkit.Must(withTables(withOneFund + `policies_written: false
policy_tags: [region, Sales channel]
policy_types:
  - {name: bare}
  - {name: edge, every: Annually, charge: 0, rollup: 0, lapse: [0, 1], mortality: q.csv}
  - name: full
    every: quarterly
    charge: 0.009
    rollup: 0.02
    ratchet: true
    mortality: {M: both.csv, F: both.csv}
    mortality_scale: 0.85
    mortality_improvement: {rate: 0.015, base_year: 2015}
    lapse: 0.05
    dynamic_lapse: {slope: 1.25, threshold: 1.1, floor: 0.5, cap: 1}
`))(t)
	at70 := func(name string, q float64) *life.Table {
		return &life.Table{Name: name, FirstAge: 70, Ultimate: []float64{q}}
	}
	want := []life.Type{
		{Name: "bare", Months: 1},
		{Name: "edge", Months: 12, Assumptions: life.Assumptions{Lapse: []float64{0, 1}, Mortality: &life.Mortality{All: at70("q.csv", 0.02), Scale: 1}}},
		{Name: "full", Months: 3, Charge: 0.009, Rollup: 0.02, Ratchet: true, Assumptions: life.Assumptions{
			Mortality: &life.Mortality{Male: at70("both.csv", 0.03), Female: at70("both.csv", 0.01), Scale: 0.85, Improvement: 0.015, BaseYear: 2015},
			Lapse:     []float64{0.05}, Dynamic: &life.DynamicLapse{Slope: 1.25, Threshold: 1.1, Floor: 0.5, Cap: 1},
		}},
	}
	again := testkit.Must(withTables(string(must(json.Marshal(b)))))(t)
	for _, got := range []Book{b, again} {
		if !reflect.DeepEqual(got.Types, want) {
			t.Errorf("got  %s\nwant %s", must(json.Marshal(got.Types)), must(json.Marshal(want)))
		}
		if len(got.Tables) != 2 || *got.PoliciesWritten || len(got.PolicyTags) != 2 || got.Funds[0].Rebalance.Period != Never {
			t.Errorf("got %+v", got)
		}
	}
}

func TestPolicyTypeRefusals(t *testing.T) {
	const dynamic = "dynamic_lapse: {slope: 1, threshold: 1, floor: 0.5, cap: 1}"
	const improved = "mortality: q.csv, mortality_improvement: "
	for keys, want := range map[string]string{
		"charge: 0.9":                "Write 0.9% as 0.009",
		"charge: -0.01":              "negative",
		"rollup: 2":                  "Write 2% as 0.02",
		"lapse: 8":                   "Write 8% as 0.08",
		"lapse: [0.1, -0.1]":         "negative",
		"lapse: []":                  "empty",
		"lapse: 8%":                  "percentage",
		"every: weekly":              "quarterly",
		"mortality_scale: 0.9":       "no mortality",
		"mortality: 0.01":            "not a path",
		"mortality: ''":              "empty",
		"mortality: {}":              "empty",
		"mortality: {M: q.csv, F: }": "empty",
		"mortality: {male: q.csv}":   "unknown key",
		"mortality: none.csv":        "does not exist",
		"mortality: both.csv":        "each sex",
		"mortality: mille.csv":       "mille.csv, line 2",
		dynamic:                      "add lapse",

		"lapse: 0.1, " + strings.Replace(dynamic, "0.5", "2", 1):             "above the cap",
		"lapse: 0.1, " + strings.Replace(dynamic, "slope: ", "slope: -", 1):  "negative",
		"lapse: 0.1, " + strings.Replace(dynamic, "hold: 1", "hold: 110", 1): "percentage",
		"lapse: 0.1, " + strings.Replace(dynamic, ", cap: 1", "", 1):         "cap is missing",
		"mortality: q.csv, mortality_scale: 85":                              "Write 85% as 0.85",
		"mortality_improvement: {rate: 0.01, base_year: 2015}":               "no mortality",
		improved + "{rate: 1.5, base_year: 2015}":                            "Write 1.5% as 0.015",
		improved + "{rate: 0.01, base_year: 15}":                             "in full",
		improved + "{rate: 0.01}":                                            "base_year is missing",
		"}, {name: a":                                                        "duplicate name",
	} {
		t.Run(keys, func(t *testing.T) {
			_, err := withTables(withOneFund + "policy_types: [{name: a, " + keys + "}]\n")
			testkit.Refused(t, err, `b.yaml:3: policy type "a"`, want)
		})
	}
	for text, want := range map[string]string{
		withOneFund + "policy_tags: [region, Region]": "twice",
		withOneFund + "policy_tags: [' region']":      "spaces",
		oneFund + "policy_tags: [region]":             "no policies",
		oneFund + "policy_types: [{name: a}]":         "no policies",
		oneFund + "policies_written: true":            "no policies",
		"trades: [{id: a, product: asian, option: put, symbol: A, strike: 1, start: 2026-01-02, maturity: 2027-01-04, fixings: never}]": "period",
	} {
		_, err := withTables(text)
		testkit.Refused(t, err, "b.yaml:", want)
	}
}

func TestEmptyKeyOfATypeIsReported(t *testing.T) {
	b := testkit.Must(withTables(withOneFund + "policy_types: [{name: a, mortality: }]"))(t)
	testkit.Found(t, b.Findings, "keys-empty")
}

func TestNeverRebalances(t *testing.T) {
	f := testkit.Must(withTables(withOneFund))(t).Funds[0]
	cal := must(calendar.New(calendar.Settings{}))
	if days, times := f.Rebalance.Days(cal, f.Start, f.Start.AddDays(300*DaysPerYear)), f.Rebalance.Times(f.Rebalance.Length(), 150); days != nil || times != nil {
		t.Errorf("it rebalances on %v, and at %v", days, times)
	}
}

func TestRequestWithPolicies(t *testing.T) {
	const undated = "market: {rate: 0.03, assets: [{symbol: A, spot: 100, vol: 0.2}]}\n" + withOneFund + "policy_types: [{name: a, mortality: q.csv}]"
	text := []byte(strings.Replace(undated, "{", "{date: 2026-01-02, ", 1))
	var grids GridReader = func(string, string, market.Date) (volgrid.Grid, error) { return volgrid.Grid{}, fs.ErrNotExist }
	r := testkit.Must(ParseRequestWith("r.yaml", text, grids))(t)
	again := testkit.Must(ParseRequestWith("r.json", must(json.Marshal(r)), grids))(t)
	if b := again.Book; b == nil || b.Policies != "p.csv" || !reflect.DeepEqual(b.Funds, r.Book.Funds) || b.PolicyTypes[0].Mortality.All != "q.csv" {
		t.Errorf("got %+v", b)
	}
	_, err := ParseRequest("r.yaml", text)
	testkit.Refused(t, err, "r.yaml:3", "no file")
	_, err = ParseRequestWith("r.yaml", []byte(undated), grids)
	testkit.Refused(t, err, "r.yaml:3", "market.date")
}
