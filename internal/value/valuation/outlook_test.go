package valuation_test

import (
	"math"
	"reflect"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

const (
	onA     = "notional: 1000, initial: {A: 100}, "
	onAandB = "notional: 1000, initial: {A: 100, B: 100}, "
	phoenix = "product: autocall, " + onAandB + "maturity: 2028-01-05, fixings: quarterly, call_level: 1, first_call: 2, " +
		"coupon: 0.025, coupon_level: 0.7, memory: true, knock_in: {level: 0.6, watched: fixings}"
)

// withOutlook values a trade in the market of onSmile, which is lognormal if eta is 0.
func withOutlook(t *testing.T, eta float64, terms string, workers int) valuation.Outcome {
	t.Helper()
	task := onSmile(t, eta, terms)
	task.Outlook, task.Method = true, price.Method{Paths: 1 << 16}
	o := testkit.Must(valuation.Local{Workers: workers}.Trades(t.Context(), task))(t)[0]
	if o.Error != "" {
		t.Fatal(o.Error)
	}
	return o
}

func checkFigure(t *testing.T, what string, got record.Figure, want, mostError float64) {
	t.Helper()
	if math.Abs(got.Value-want) > 4*got.StdErr+1e-12 || got.StdErr > mostError {
		t.Errorf("%s is %.6g ± %.2g, want %.6g, with an error under %g", what, got.Value, got.StdErr, want, mostError)
	}
}

// chanceAbove is that of A's ending above a fraction of its spot: the slope of Black's call on the SSVI smile.
func chanceAbove(level, years, eta float64) float64 {
	const rate, vol, rho, gamma, h = 0.03, 0.25, -0.7, 0.45, 1e-5
	theta, forward := vol*vol*years, math.Exp(rate*years)
	call := func(strike float64) float64 {
		k := math.Log(strike / forward)
		x := k * eta / (math.Pow(theta, gamma) * math.Pow(1+theta, 1-gamma))
		sd := math.Sqrt(theta / 2 * (1 + rho*x + math.Sqrt((x+rho)*(x+rho)+1-rho*rho)))
		return forward*distuv.UnitNormal.CDF(-k/sd+sd/2) - strike*distuv.UnitNormal.CDF(-k/sd-sd/2)
	}
	return (call(level-h) - call(level+h)) / (2 * h)
}

func TestOutlookAgreesWithDigitals(t *testing.T) {
	for _, eta := range []float64{0, 1} {
		const note = "product: autocall, " + onA + "maturity: 1, fixings: 2, coupon: 0.05, coupon_level: 0.9, "
		o := withOutlook(t, eta, note+"call_level: [1.05, 4]", 0).Outlook
		called := chanceAbove(1.05, 0.5, eta)
		checkFigure(t, "the chance of a call", o.Endings[0].Chance, called, 0.01)
		checkFigure(t, "the first cash flow", o.ExpectedCashFlows[0].Amount, 1000*called+50*chanceAbove(0.9, 0.5, eta), 10)
		checkFigure(t, "the expected life", o.ExpectedLife, 1-called/2, 0.005)
		if o.KnockIn != nil || o.Endings[0].State != "called" || o.Endings[0].Date.String() != "2026-07-07" {
			t.Errorf("the outlook is %+v", o)
		}

		o = withOutlook(t, eta, note+"knock_in: {level: 0.8, watched: maturity}", 0).Outlook
		checkFigure(t, "the chance of a knock-in", *o.KnockIn, 1-chanceAbove(0.8, 1, eta), 0.01)
		checkFigure(t, "the life of a note that is never called", o.ExpectedLife, 1, 0)
	}
}

func TestANoteThatIsCalledIsNotKnockedInLater(t *testing.T) {
	o := withOutlook(t, 0, "product: autocall, "+onA+"maturity: 2, fixings: 2, call_level: 0.06, knock_in: {level: 0.9, watched: maturity}", 0)
	checkFigure(t, "the chance of a knock-in", *o.Outlook.KnockIn, 0, 1e-3)
}

func TestPresentValuesAddUpToThePrice(t *testing.T) {
	const barrier = "product: barrier, option: call, strike: 1, maturity: 1, fixings: 12, " + onAandB
	for _, terms := range []string{
		phoenix,
		phoenix + ", payment_lag: 5",
		barrier + "barrier: {type: down-and-out, level: 0.85, rebate: 0.1}",
		barrier + "barrier: {type: up-and-in, level: 1.1, rebate: 0.1}",
		"product: barrier, option: put, strike: 1, maturity: 1, performance: worst-of, " + onAandB +
			"barrier: {type: down-and-out, level: 0.7, rebate: 0.1, watched: continuous}",
		"product: note, " + onA + "maturity: 2, fixings: 4",
		"product: cliquet, " + onA + "maturity: 1, fixings: 4, local_cap: 0.05",
	} {
		for _, eta := range []float64{0, 1} {
			o := withOutlook(t, eta, terms, 0)
			var sum record.Figure
			for _, f := range o.Outlook.ExpectedCashFlows {
				sum.Value, sum.StdErr = sum.Value+f.PresentValue, math.Hypot(sum.StdErr, f.Amount.StdErr)
				if want := f.Amount.Value * math.Exp(-0.03*f.Years); !o.Outlook.CashFlowsByMonth && math.Abs(f.PresentValue-want) > 1e-9 {
					t.Errorf("%s: %+v is not discounted from its day", terms, f)
				}
			}
			checkFigure(t, terms, sum, o.Result.Price.Value, 0.03*math.Abs(o.Result.Price.Value)+1)
		}
	}
}

func TestALongScheduleIsSummedByMonth(t *testing.T) {
	const terms = "product: barrier, option: call, strike: 1, maturity: 2026-06-30, " + onA +
		"barrier: {level: 0.9, watched: daily, rebate: 0.02, type: "
	out, in := withOutlook(t, 0, terms+"down-and-out}", 0).Outlook, withOutlook(t, 0, terms+"down-and-in}", 0).Outlook
	if !out.CashFlowsByMonth || !out.EndingsByMonth || len(out.Endings) != 6 || out.Endings[0].Date.String() != "2026-01-30" {
		t.Fatalf("the outlook is %+v", out)
	}
	var touched float64
	for i, e := range out.Endings {
		touched += e.Chance.Value
		if paid := out.ExpectedCashFlows[i].Amount.Value; i < 5 && math.Abs(paid-20*e.Chance.Value) > 1e-9 {
			t.Errorf("the rebates of %s are %g, for a chance of %g", e.Date, paid, e.Chance.Value)
		}
	}
	checkFigure(t, "the chance of a knock-in", *in.KnockIn, touched, 0.01)
	if in.Endings != nil || len(in.ExpectedCashFlows) != 1 {
		t.Errorf("the knock-in's outlook is %+v", in)
	}
}

func TestAnOutlookDoesNotDependOnTheWorkers(t *testing.T) {
	if one, many := withOutlook(t, 1, phoenix, 1), withOutlook(t, 1, phoenix, 5); !reflect.DeepEqual(one.Outlook, many.Outlook) {
		t.Errorf("%+v is not %+v", one.Outlook, many.Outlook)
	}
}

func TestPlainOptionsHaveNoOutlook(t *testing.T) {
	const barrier = "product: barrier, option: call, strike: 100, maturity: 1, fixings: 4, units: {A: 1}, barrier: {type: up-and-out, level: 130}"
	for _, terms := range []string{basketPut, barrier} {
		if o := withOutlook(t, 0, terms, 0).Outlook; o != nil {
			t.Errorf("%s has the outlook %+v", terms, o)
		}
	}
}

// The chance of a touch by each month's end, and the mean time to it, are those of a Brownian motion with drift.
func TestOutlookOfAContinuousBarrier(t *testing.T) {
	const vol, drift, level = 0.25, 0.03 - 0.25*0.25/2, 0.85
	touchedBy := func(years float64) float64 {
		b, sd, n := math.Log(level), vol*math.Sqrt(years), distuv.UnitNormal
		return n.CDF((b-drift*years)/sd) + math.Exp(2*drift*b/(vol*vol))*n.CDF((b+drift*years)/sd)
	}
	const terms = "product: barrier, option: call, strike: 1, maturity: 1, " + onA + "barrier: {level: 0.85, watched: continuous, rebate: 0.02, type: "
	out := withOutlook(t, 0, terms+"down-and-out}", 0).Outlook
	if !out.EndingsByMonth || !out.CashFlowsByMonth || len(out.Endings) != 13 || out.Endings[1].Date.String() != "2026-02-28" {
		t.Fatalf("the outlook is %+v", out)
	}
	before, life := 0.0, 0.0
	for _, e := range out.Endings {
		checkFigure(t, "the chance of a touch by "+e.Date.String(), e.Chance, touchedBy(e.Years)-before, 0.005)
		before = touchedBy(e.Years)
	}
	for day := 0.5; day < 365; day++ {
		life += (1 - touchedBy(day/365)) / 365
	}
	checkFigure(t, "the expected life", out.ExpectedLife, life, 0.005)
	checkFigure(t, "the chance of a knock-in", *withOutlook(t, 0, terms+"down-and-in}", 0).Outlook.KnockIn, touchedBy(1), 0.005)
}
