package valuation_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// Under local vol a move of the spot moves the best rule, so a rule that stayed would show in the gamma.
func TestGreeksByRegressionAreThoseOfTheGrid(t *testing.T) {
	const put = "product: basket, option: put, strike: 105, maturity: 2, units: {A: 1}, "
	for eta, terms := range map[float64]string{0: "exercise: american", 1: "exercise: bermudan, fixings: 6"} {
		task := onSmile(t, eta, put+terms)
		task.Greeks = &greeks.Options{}
		want, _ := perform(t, task)
		task.Method = price.Method{Paths: 1 << 12}
		if eta > 0 {
			task.Method.Paths = 1 << 14
		}
		got, _ := perform(t, task)
		for name, of := range map[string]func(*record.Greeks) float64{
			"delta": func(g *record.Greeks) float64 { return g.Delta["A"] }, "gamma": func(g *record.Greeks) float64 { return g.Gamma["A"] },
			"vega": func(g *record.Greeks) float64 { return g.Vega["A"] }, "rho": func(g *record.Greeks) float64 { return g.Rho },
			"theta": func(g *record.Greeks) float64 { return g.Theta },
		} {
			figure, share := record.Figure{Value: of(got.Greeks), StdErr: of(got.GreeksStdErr)}, 0.02
			if name == "gamma" || name == "theta" {
				share = 0.2
			}
			checkFigure(t, fmt.Sprint(terms, ": ", name), figure, of(want.Greeks), share*math.Abs(of(want.Greeks)))
		}
	}
}

func TestAPutThatIsExercisedTodayHasTheGreeksOfItsPayoff(t *testing.T) {
	task := onSmile(t, 0, "product: basket, option: put, strike: 141.9, maturity: 1, units: {A: 1}, exercise: american")
	task.Greeks = &greeks.Options{}
	got, _ := perform(t, task)
	if g := got.Greeks; math.Abs(g.Delta["A"]+1)+math.Abs(g.Gamma["A"])+math.Abs(g.Rho) > 1e-6 {
		t.Errorf("at a price of %v the Greeks are %+v", got.Price, g)
	}
}

func TestGreeksOnEitherSideOfTheBoundaryOfExercise(t *testing.T) {
	for _, strike := range []float64{138, 148} {
		task := onSmile(t, 0, fmt.Sprintf("product: basket, option: put, strike: %v, maturity: 1, units: {A: 1}, exercise: american", strike))
		task.Greeks = &greeks.Options{}
		want, _ := perform(t, task)
		task.Method = price.Method{Paths: 1 << 12}
		got, _ := perform(t, task)
		gamma, stated := got.Greeks.Gamma["A"], got.GreeksStdErr.Gamma["A"]
		if miss := math.Abs(gamma - want.Greeks.Gamma["A"]); miss > 2*stated+1e-6 {
			t.Errorf("struck at %v, the gamma is %v ± %v, want %v", strike, gamma, stated, want.Greeks.Gamma["A"])
		}
		if miss := got.Greeks.Delta["A"] - want.Greeks.Delta["A"]; math.Abs(miss) > 2*got.GreeksStdErr.Delta["A"]+1e-6 {
			t.Errorf("struck at %v, the delta misses by %v", strike, miss)
		}
	}
}

func TestTheOutlookOfABermudan(t *testing.T) {
	// So deep in the money, it is surely taken on its first day.
	sure := withOutlook(t, 0, "product: basket, option: put, strike: 900, maturity: 1, units: {A: 1, B: 1}, exercise: bermudan, fixings: 2", 0).Outlook
	checkFigure(t, "the chance", sure.Endings[0].Chance, 1, 1e-3)
	checkFigure(t, "the amount", sure.ExpectedCashFlows[0].Amount, 900-200*math.Exp(0.015), 1)

	o := withOutlook(t, 1, "product: worst-of, option: put, strike: 1, notional: 100, symbols: [A, B], "+
		"start: 2026-02-05, maturity: 2027-02-05, exercise: bermudan, fixings: quarterly", 0)
	var sum record.Figure
	for _, f := range o.Outlook.ExpectedCashFlows {
		sum.Value, sum.StdErr = sum.Value+f.PresentValue, math.Hypot(sum.StdErr, f.Amount.StdErr)
	}
	checkFigure(t, "the present values", sum, o.Result.Price.Value, 0.5)
	if e := o.Outlook.Endings; len(e) != 3 || e[0].State != "exercised" || e[0].Date.String() != "2026-05-05" || e[2].Chance.Value < 0.01 {
		t.Errorf("the endings are %+v", e)
	}
}

func TestEarlyExerciseWarnsOfTheSmileByItsAmount(t *testing.T) {
	for _, terms := range []string{vanillaPut + ", exercise: american", basketPut + ", exercise: american"} {
		task := onSmile(t, 1, terms)
		task.Method.Tolerance = 4e-3
		local, _ := perform(t, task)
		plain, findings := perform(t, lognormally(task, 0.02))
		last := findings[len(findings)-1]
		var amount float64
		_, text, _ := strings.Cut(last.Message, "the position by ")
		if _, err := fmt.Sscanf(text, "%f", &amount); err != nil || last.Code != valuation.SmileIgnored {
			t.Fatalf("the findings are %v", findings)
		}
		near(t, "the amount", amount, -10*(local.Price-plain.Price), 0.2*math.Abs(amount))
	}
}
