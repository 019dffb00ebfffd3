package valuation_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// valuePolicies values 400 guarantees of a type, or plain puts if that is "". The book has the given further keys.
func valuePolicies(t *testing.T, task valuation.Task, kind, keys string) (record.Total, []market.Finding) {
	t.Helper()
	b := testkit.Must(book.Parse("book.yaml", []byte(`{funds: [{name: f, weights: {A: 0.5, B: 0.5}, start: 2026-01-05,
	 rebalance: quarterly, dividends: reinvested}], policy_types: [{name: bare}, {name: lapsing, lapse: 0.1}], `+keys+`
	 policies: policies.csv}`), table.Options{}))(t)
	testkit.NoError(t, b.ReadTables("book.yaml", nil))
	today := task.Market.Model.Date
	rows := func(yield func(policy.Row, error) bool) {
		for i := range 400 {
			p := book.Policy{ID: fmt.Sprint("P", i), Value: 100, ValueDate: today, Guarantee: 70 + float64(i%7*5), Maturity: today + 730, Count: 1}
			row := policy.Row{Fund: "f", Policy: p}
			if kind != "" {
				row.Projected = &book.Projected{Type: kind, Terms: life.Terms{Issue: today, Maturity: p.Maturity, HasGuarantee: true}}
			}
			if !yield(row, nil) {
				return
			}
		}
	}
	tally, drop := valuation.NewTally(nil, ""), func(...record.Result) error { return nil }
	summary := testkit.Must(valuation.Policies(t.Context(), valuation.Engine{}, task, b, rows, tally, nil, drop))(t)
	return tally.Total(), summary.Findings
}

func TestProjectedPoliciesHaveTheGreeksOfThePutAndTheWriterSells(t *testing.T) {
	task := lognormally(onSmile(t, 1, vanillaPut), 0)
	task.Greeks, task.Method = &greeks.Options{KeyRates: new(true)}, price.Method{Tolerance: 1e-3}
	plain, findings := valuePolicies(t, task, "", "")
	testkit.Found(t, findings, "policies-side-unstated")
	written, findings := valuePolicies(t, task, "bare", "policies_written: true,")
	testkit.Found(t, findings)
	got, stdErr, want := written.Greeks, written.GreeksStdErr, plain.Greeks
	for name, x := range map[string][3]float64{
		"delta": {got.Delta["A"], stdErr.Delta["A"], want.Delta["A"]}, "gamma": {got.Gamma["B"], stdErr.Gamma["B"], want.Gamma["B"]},
		"vega": {got.Vega["B"], stdErr.Vega["B"], want.Vega["B"]}, "rho": {got.Rho, stdErr.Rho, want.Rho},
		"correlation": {got.Correlation, stdErr.Correlation, want.Correlation},
		"key rate":    {got.KeyRates[len(got.KeyRates)-1].Rho, stdErr.KeyRates[len(got.KeyRates)-1].Rho, want.Rho},
	} {
		near(t, name, -x[0], x[2], 4*x[1])
		near(t, name+"'s error", x[1], 0, 0.1*math.Abs(x[2]))
	}
	near(t, "theta", -got.Theta, want.Theta, 4*stdErr.Theta)
	if written.Hedge["A"] >= 0 || plain.Hedge["A"] <= 0 {
		t.Errorf("the writer is to hold %v shares, and the holder %v", written.Hedge["A"], plain.Hedge["A"])
	}
}

// Lapses of ℓ a year for all but the last month leave (1 − ℓ)^years of the put.
func TestTheGreekOfLapsesIsThatOfTheShareThatStays(t *testing.T) {
	task := lognormally(onSmile(t, 1, vanillaPut), 0)
	task.Greeks, task.Method = &greeks.Options{}, price.Method{Paths: 64}
	total, _ := valuePolicies(t, task, "lapsing", "")
	today := task.Market.Model.Date
	want := -total.Price * today.YearsTo(today.AddMonths(23)) * 0.1 / 0.9
	if near(t, "lapse", *total.Greeks.Lapse, want, 3e-5*math.Abs(want)); total.Greeks.Mortality != nil {
		t.Errorf("nobody dies, but the Greek is %v", *total.Greeks.Mortality)
	}
}

func TestTheWarningOfAnIgnoredSmileCoversProjectedPolicies(t *testing.T) {
	task := onSmile(t, 1, vanillaPut)
	task.Method = price.Method{Model: price.LocalVol, Tolerance: 1e-3}
	local, _ := valuePolicies(t, task, "lapsing", "")
	task = lognormally(task, 0.02)
	task.Method.Model = ""
	lognormal, findings := valuePolicies(t, task, "lapsing", "")
	i := slices.IndexFunc(findings, func(f market.Finding) bool { return f.Code == valuation.SmileIgnored })
	if i < 0 {
		t.Fatalf("the smile takes %v to %v, but the findings are %v", lognormal.Price, local.Price, findings)
	}
	var amount, stdErr float64
	_, text, _ := strings.Cut(strings.ReplaceAll(findings[i].Message, ",", ""), "by about ")
	testkit.Must(fmt.Sscanf(text, "%f ± %f", &amount, &stdErr))(t)
	near(t, "the amount", amount, local.Price-lognormal.Price, 4*math.Hypot(stdErr, *local.StdErr))
	near(t, "its error", stdErr, 0, 0.1*math.Abs(amount))
}

func TestAPolicyInTwoFundsHasTheCorrelationBetweenThem(t *testing.T) {
	task := lognormally(onSmile(t, 1, vanillaPut), 0)
	task.Greeks, task.Method = &greeks.Options{Pairs: true}, price.Method{Paths: 4096}
	const rest = `start: 2026-01-05, rebalance: never, dividends: reinvested}`
	today := task.Market.Model.Date
	greeksOf := func(funds string, value float64, others ...book.FundHolding) *record.Greeks {
		b := testkit.Must(book.Parse("book.yaml", []byte(`{policies: p.csv, policy_types: [{name: bare}], funds: [`+funds+`]}`), table.Options{}))(t)
		testkit.NoError(t, b.ReadTables("book.yaml", nil))
		row := policy.Row{Fund: "f", Policy: book.Policy{ID: "P", Value: value, ValueDate: today, Guarantee: 100, Maturity: today + 730, Count: 1}}
		row.Projected = &book.Projected{Type: "bare", Others: others, Terms: life.Terms{Issue: today, Maturity: row.Maturity, HasGuarantee: true}}
		rows := func(yield func(policy.Row, error) bool) { yield(row, nil) }
		tally, drop := valuation.NewTally(nil, ""), func(...record.Result) error { return nil }
		testkit.Must(valuation.Policies(t.Context(), valuation.Engine{}, task, b, rows, tally, nil, drop))(t)
		return tally.Total().Greeks
	}
	want := greeksOf(`{name: f, weights: {A: 0.5, B: 0.5}, `+rest, 100)
	got := greeksOf(`{name: f, weights: {A: 1}, `+rest+`, {name: g, weights: {B: 1}, `+rest, 50, book.FundHolding{Fund: "g", Value: 50})
	if near(t, "correlation", got.Correlation, want.Correlation, 1e-3); got.Correlation < 1 || len(got.Pairs) != 1 {
		t.Errorf("%+v", got)
	}
}
