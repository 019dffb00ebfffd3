package policy_test

import (
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

const sharedPaths = "local-vol, shared paths"

// withSmiles gives a smile of the given strength to each asset but the third.
func withSmiles(m resolve.Market, eta float64) resolve.Market {
	return shocked(m, func(model *market.Model) {
		for i := range model.Assets {
			if i != 2 {
				model.Assets[i].Smile = &market.Smile{Rho: -0.7 + 0.1*float64(i%4), Eta: eta, Gamma: 0.45}
			}
		}
	})
}

// within brings the rows' maturities within so many days.
func within(days int, rows []policy.Row) []policy.Row {
	for i := range rows {
		rows[i].Maturity = today + 1 + (rows[i].Maturity-today)%market.Date(days)
	}
	return rows
}

func TestTheReferenceFundsAgreeAsPolicies(t *testing.T) {
	found := 0
	for _, c := range slices.Concat(testkit.Must(reference.Read("smile"))(t), testkit.Must(reference.Read("speed-smile"))(t)) {
		if c.Contract.Product != price.Rebalanced {
			continue
		}
		found++
		model, terms := c.Request.Model.Clone(), c.Contract.Fund
		model.Date = today
		fund := book.Fund{
			Name: "f", Weights: c.Trade.Weights, Start: today, Rebalance: book.Interval{Period: book.Quarterly},
			Fee: terms.Fee, Dividends: book.PaidOut,
		}
		if terms.Reinvested {
			fund.Dividends = book.Reinvested
		}
		row := policy.Row{Fund: "f", Policy: book.Policy{
			ID: "P", Value: terms.Value, Guarantee: c.Contract.Strike, Maturity: today.AddDays(int(365 * c.Contract.Maturity)), Count: 1,
		}}
		v := value(t, policy.Job{Funds: []book.Fund{fund}, Rows: stream([]policy.Row{row}), Base: resolve.NewMarket(model)})
		if r := v.results[0]; r.Valuation == nil || r.Method != sharedPaths || !c.Agrees(v.Price) || *r.StdErr > 0.002*c.Price {
			t.Errorf("%s: %v ± %v, want %v %s", c.File, v.Price.Value, v.Price.StdErr(), c.Price, r.Error)
		}
		t.Log(c.File, v.Price.Value, v.Price.StdErr(), c.Price)
	}
	if found != 2 {
		t.Errorf("%d references are of funds", found)
	}
}

func TestPoliciesOnASmileAgreeWithTrades(t *testing.T) {
	m, funds := withSmiles(syntheticMarket(8), 1), syntheticFunds(3)
	rows := within(500, randomRows(funds, 60, 4))
	rows[0].Maturity, rows[0].ValueDate, rows[1].Guarantee = today-3, today-50, 0
	job := policy.Job{Funds: funds, Rows: stream(rows), Base: m, Sample: 6, Method: price.Method{Model: price.LocalVol, MaxPaths: 1 << 14}}
	v := value(t, job)
	for _, c := range v.Check {
		if !c.Agrees || c.Paths == 0 {
			t.Errorf("%+v", c)
		}
	}
	want := []policy.MethodCount{{Method: sharedPaths, Rows: 59}, {Method: "settled", Rows: 1}}
	if len(v.Check) != 6 || !slices.Equal(v.Methods, want) || v.results[1].Price != 0 ||
		v.results[2].Paths != 1<<14 || !v.results[2].PathLimit {
		t.Errorf("%d comparisons, %v, %+v", len(v.Check), v.Methods, v.results[2].Valuation)
	}
	testkit.Found(t, v.Findings, "policies-path-limit")
}

func TestSharedErrorsAddUpByReplicate(t *testing.T) {
	m, funds := withSmiles(syntheticMarket(8), 1), syntheticFunds(1)
	row := within(150, randomRows(funds, 1, 2))[0]
	row.Guarantee, row.Count = row.Value, 1
	job := policy.Job{Funds: funds, Base: m, Scenarios: []resolve.Market{volShock(m, 0, 0.1)}, Method: price.Method{Tolerance: 0.02}}
	job.Rows = stream([]policy.Row{row})
	one := value(t, job)
	job.Rows = stream(slices.Repeat([]policy.Row{row}, 100))
	many, change := value(t, job), one.under[0][0].Plus(-1, one.Price)
	for _, ratio := range []float64{*many.Total.StdErr / *one.results[0].StdErr, many.changes[0].StdErr() / change.StdErr()} {
		if !(math.Abs(ratio-100) < 1e-6) {
			t.Errorf("a hundred policies alike have %v times the error of one", ratio)
		}
	}
	if len(one.Findings) > 0 || one.results[0].PathLimit {
		t.Errorf("a loose tolerance was not met: %+v", one.Findings)
	}
}

func TestLognormalPoliciesIgnoreSmiles(t *testing.T) {
	plain, funds := syntheticMarket(8), syntheticFunds(2)
	rows := randomRows(funds, 20, 2)
	on := func(m resolve.Market, model price.Model) valued {
		scenarios := []resolve.Market{volShock(m, 1, 0.01)}
		method := price.Method{Model: model}
		return value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m, Scenarios: scenarios, Sample: 2, Method: method})
	}
	want := on(plain, "")
	if !reflect.DeepEqual(on(withSmiles(plain, 1), price.Lognormal), want) {
		t.Error("smiles changed lognormal prices")
	}
	if !reflect.DeepEqual(on(withSmiles(plain, 0), price.LocalVol), want) {
		t.Error("flat smiles changed the prices")
	}
}

func TestAScenarioMayBringASmile(t *testing.T) {
	plain, funds := syntheticMarket(8), syntheticFunds(1)
	smiling, rows := withSmiles(plain, 1), within(150, randomRows(funds, 5, 2))
	job := policy.Job{Funds: funds, Rows: stream(rows), Base: smiling, Method: price.Method{Tolerance: 0.02}}
	want := value(t, job)
	job.Base, job.Scenarios = plain, []resolve.Market{smiling}
	got := value(t, job)
	for i, r := range want.results {
		if got.results[i].Method != "fourier" || got.under[i][0].Value != r.Price {
			t.Errorf("%s is %v under the scenario, and %v in a run on its market", r.ID, got.under[i][0].Value, r.Price)
		}
	}
}

func TestTheFourierEngineRefusesASmile(t *testing.T) {
	funds := syntheticFunds(1)
	job := policy.Job{Funds: funds, Rows: stream(randomRows(funds, 1, 2)), Base: withSmiles(syntheticMarket(8), 1)}
	job.Method.Engine = price.EngineFourier
	if r := value(t, job).results[0]; !strings.Contains(r.Error, "would ignore the market's smile") {
		t.Errorf("%+v", r)
	}
}

func TestTheCheckOfADailyFundIsBounded(t *testing.T) {
	funds := []book.Fund{fundOf("daily", 0, 8, 8, book.Daily, book.PaidOut)}
	rows := within(40, randomRows(funds, 2, 2))
	rows[1].Maturity = today.AddDays(70 * 365)
	job := policy.Job{Funds: funds, Rows: stream(rows), Base: withSmiles(syntheticMarket(8), 1), Sample: 2}
	job.Method = price.Method{Tolerance: 0.1, MaxPaths: 256}
	if v := value(t, job); v.Total.Priced != 2 || len(v.Check) != 1 || v.Check[0].ID != rows[0].ID {
		t.Errorf("%d priced, and checked %+v", v.Total.Priced, v.Check)
	}
}

func TestAPriceOnASmileDependsOnNoOtherRowWorkerOrMachine(t *testing.T) {
	m, funds := withSmiles(syntheticMarket(8), 1), syntheticFunds(2)
	rows := within(300, randomRows(funds, 20, 2))
	scenarios := []resolve.Market{volShock(m, 1, 0.01), spotShock(m, 1, -0.2), m.Later(1), m.Later(30)}
	job := policy.Job{Funds: funds, Rows: stream(rows), Base: m, Method: price.Method{MaxPaths: 512}, Workers: 1, Scenarios: scenarios}
	all := value(t, job)
	policy.ForgetSetUp()
	job.Executor = byJSON{}
	if sent := value(t, job); !reflect.DeepEqual(all, sent) {
		t.Error("the results changed on a trip through JSON")
	}
	for i := 0; i < len(rows); i += 5 {
		policy.ForgetSetUp()
		job.Rows, job.Executor, job.Scenarios = stream(rows[i:i+1]), nil, scenarios[i%4:]
		if alone := value(t, job); !reflect.DeepEqual(alone.results[0], all.results[i]) || !slices.Equal(alone.under[0], all.under[i][i%4:]) {
			t.Errorf("%s is %v alone and %v among the others", rows[i].ID, alone.results[0].Price, all.results[i].Price)
		}
	}
}

func BenchmarkValueOnASmile(b *testing.B) {
	funds := syntheticFunds(5)
	job := policy.Job{Funds: funds, Rows: stream(randomRows(funds, 100_000, 1<<30)), Base: withSmiles(syntheticMarket(8), 1), Workers: 1}
	for b.Loop() {
		policy.ForgetSetUp()
		if s, err := policy.Value(b.Context(), job, func(policy.Chunk) error { return nil }); err != nil || s.Total.Unpriced > 0 {
			b.Fatal(err, s.Findings)
		}
	}
}
