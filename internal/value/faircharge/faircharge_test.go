package faircharge_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/faircharge"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

const request = `
market: {date: 2026-08-21, calendar: {name: custom}, rate: 0.04, assets: [{symbol: A, spot: 100, vol: 0.2}]}
funds: [{name: all, weights: {A: 1}, start: 2026-08-21, rebalance: never, fee: 0, dividends: reinvested}]
policy_types: [{name: a, every: annually, charge: 0.005}, {name: b, every: annually}, {name: c, every: annually}, {name: unsold}]
policies: p.csv
policies_written: true
`

// solve takes rows of id, type, guarantee, maturity and count. Each has an account of 100.
func solve(t *testing.T, method price.Method, choice faircharge.Choice, rows ...string) faircharge.Report {
	t.Helper()
	text, path := "id,policy_type,guarantee,maturity,count,fund,value,issue_date\n", filepath.Join(t.TempDir(), "p.csv")
	for _, row := range rows {
		text += row + ",all,100,2026-08-21\n"
	}
	testkit.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	r := testkit.Must(book.ParseRequestWith("r.yaml", []byte(request), stages.GridsBeside(path, config.Default())))(t)
	testkit.NoError(t, r.Book.ReadTables("r.yaml", nil))
	file := testkit.Must(policy.Open(table.File(path, limit.PolicyFileBytes, limit.Policies), *r.Book, table.Options{}))(t)
	job := policy.JobOf(*r.Book, file.Rows(nil), resolve.MarketOf(r), method)
	return testkit.Must(faircharge.Solve(t.Context(), valuation.Engine{}, job, choice))(t)
}

// The maturities of the tests, and the years to them.
const (
	short, shortYears = "2029-08-21", 1096.0 / 365
	long, longYears   = "2036-08-21", 3653.0 / 365
)

// net is Black and Scholes's put on an account of 100 that pays a charge as it would a dividend, less that charge.
func net(guarantee, years, charge float64) float64 {
	account, strike, spread := 100*math.Exp(-charge*years), guarantee*math.Exp(-0.04*years), 0.2*math.Sqrt(years)
	d := math.Log(account/strike)/spread + spread/2
	return strike*math.Erfc((d-spread)/math.Sqrt2)/2 - account*math.Erfc(d/math.Sqrt2)/2 - (100 - account)
}

func rootOf(value func(charge float64) float64) (charge float64) {
	for step := 0.1; step > 1e-12; step /= 2 {
		if value(charge+step) > 0 {
			charge += step
		}
	}
	return charge
}

func TestAgainstBlackScholes(t *testing.T) {
	t.Parallel()
	rows := []string{"x,a,100," + long + ",2", "y,a,80," + short + ",5", "z,b,90," + long + ",-3"}
	method := price.Method{Tolerance: 0.002}
	all := solve(t, method, faircharge.Choice{}, rows...)
	x := solve(t, method, faircharge.Choice{Policy: "x"}, rows...).Results[0]
	for _, c := range []struct {
		got     faircharge.Result
		value   func(float64) float64
		charges func(float64) float64
	}{
		{
			all.Results[0], func(c float64) float64 { return 2*net(100, longYears, c) + 5*net(80, shortYears, c) },
			func(c float64) float64 { return 700 - 200*math.Exp(-c*longYears) - 500*math.Exp(-c*shortYears) },
		},
		{
			all.Results[1], func(c float64) float64 { return 3 * net(90, longYears, c) },
			func(c float64) float64 { return 300 - 300*math.Exp(-c*longYears) },
		},
		{x, func(c float64) float64 { return net(100, longYears, c) }, func(c float64) float64 { return 100 - 100*math.Exp(-c*longYears) }},
	} {
		f, want := c.got.Fair, rootOf(c.value)
		slope := (c.value(want+1e-6) - c.value(want-1e-6)) / 2e-6
		if f == nil || math.Abs(f.Charge-want) > 4*f.StdErr || f.StdErr > 1.3*method.Tolerance*want || c.got.PathLimit {
			t.Fatalf("%+v has %+v, want %v", c.got, f, want)
		}
		if math.Abs(f.Slope/slope-1) > 0.005 || math.Abs(f.Parts.Charges/c.charges(f.Charge)-1) > 0.0005 ||
			math.Abs(life.Net(f.Parts)) > 0.1*math.Abs(f.Slope*f.StdErr) {
			t.Errorf("%s has %+v, want a slope of %v and charges of %v", c.got.Name(), f, slope, c.charges(f.Charge))
		}
	}
	if !all.IsWhole() || x.PresentCharge != 0.005 || all.Results[3].Fair != nil {
		t.Errorf("%+v and %+v", all, x)
	}
	if alone := solve(t, method, faircharge.Choice{Type: "b"}, rows...).Results; !reflect.DeepEqual(alone, all.Results[1:2]) {
		t.Errorf("a type alone has %+v, and with others %+v", alone[0].Fair, all.Results[1].Fair)
	}
}

func TestErrorIsHonest(t *testing.T) {
	t.Parallel()
	const seeds = 60
	want := rootOf(func(c float64) float64 { return net(90, shortYears, c) })
	var squares, covered float64
	for seed := range uint64(seeds) {
		f := solve(t, price.Method{Paths: 1024, Seed: seed}, faircharge.Choice{Type: "a"}, "x,a,90,"+short+",1").Results[0].Fair
		squares += (f.Charge - want) * (f.Charge - want) / (f.StdErr * f.StdErr)
		if f.Interval[0] <= want && want <= f.Interval[1] {
			covered++
		}
	}
	if score := math.Sqrt(squares / seeds); score < 0.4 || score > 1.4 || covered < 0.88*seeds {
		t.Errorf("the misses are %v standard errors, and %v of %d intervals hold the charge", score, covered, seeds)
	}
}

func TestManyPoliciesTakeFewPaths(t *testing.T) {
	t.Parallel()
	rows := make([]string, 5000)
	for i := range rows {
		rows[i] = fmt.Sprintf("p%d,a,90,%s,1", i, short)
	}
	got := solve(t, price.Method{Tolerance: 0.02}, faircharge.Choice{Type: "a"}, rows...).Results[0]
	want := rootOf(func(c float64) float64 { return net(90, shortYears, c) })
	if f := got.Fair; f == nil || got.Priced != len(rows) || got.Paths != 32 || math.Abs(f.Charge-want) > 4*f.StdErr {
		t.Errorf("%+v has %+v, want %v", got, f, want)
	}
}

func TestNoFairCharge(t *testing.T) {
	t.Parallel()
	rows := []string{
		"deep,a,200," + long + ",1", "bare,b,," + long + ",1", "sound,c,90," + short + ",1", "bad,c,-1," + short + ",1",
		"ended,c,120,2026-08-21,1", "put,,100," + short + ",1", "stray,d,100," + short + ",1",
	}
	method := price.Method{MaxPaths: 1024}
	all := solve(t, method, faircharge.Choice{}, rows...)
	deep, bare, mixed := all.Results[0], all.Results[1], all.Results[2]
	if b := deep.Best; deep.Fair != nil || b.Charge != 0.2 || math.Abs(b.Value-net(200, longYears, 0.2)) > 4*b.StdErr {
		t.Errorf("a guarantee that no charge pays for has %+v and %+v", deep, b)
	}
	if f := bare.Fair; f == nil || f.Charge != 0 || f.StdErr != 0 {
		t.Errorf("a policy with no claims has %+v and %+v", bare, f)
	}
	if mixed.Fair == nil || mixed.Priced != 1 || mixed.Unpriced != 1 || !mixed.PathLimit || all.Unplaced != 1 || all.IsWhole() {
		t.Errorf("%+v", all)
	}
	var messages []string
	for _, f := range all.Findings {
		messages = append(messages, f.Message)
	}
	for _, want := range []string{"-1 is not an amount", `no policy type "d"`, "type a: no charge up to 20%", "type c: the bound"} {
		if strings.Count(strings.Join(messages, "\n"), want) != 1 {
			t.Errorf("the findings must say %q once: %q", want, messages)
		}
	}
	for id, want := range map[string]string{"ended": "has ended", "put": "plain put", "bad": "has a price", "stray": "has a price"} {
		if r := solve(t, method, faircharge.Choice{Policy: id}, rows...); !strings.Contains(r.Results[0].Error, want) || r.IsWhole() {
			t.Errorf("%s: %+v, want %q", id, r, want)
		}
	}
}
