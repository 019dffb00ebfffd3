package policy_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// agreeWithTrades holds each policy to its own stated error, against the trade at a tighter tolerance.
func agreeWithTrades(t *testing.T, funds []book.Fund, rows []policy.Row, m resolve.Market, tolerance float64) valued {
	t.Helper()
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m, Sample: 8})
	for i, r := range v.results {
		if r.Valuation == nil {
			t.Fatal(r.Error)
		}
		trade := asTrade(t, funds, rows[i], m, price.Method{Tolerance: tolerance, MaxPaths: 1 << 14, Seed: 1})
		allowed := *r.StdErr + trade.Price.StdErr() + 1e-11*rows[i].Guarantee
		if r.Method != "fourier" || trade.Method != "fourier" {
			allowed *= 4
		}
		if math.Abs(r.Price-trade.Price.Value) > allowed || r.Underlying != trade.Underlying || *r.StdErr > max(1e-4*r.Price, 1e-8*r.Underlying) {
			t.Errorf("%+v: %.10g ± %.2g by %s, but as a trade %.10g ± %.2g by %s", rows[i], r.Price, *r.StdErr, r.Method, trade.Price.Value, trade.Price.StdErr(), trade.Method)
		}
	}
	for _, f := range v.Findings {
		if f.Severity != market.Note {
			t.Errorf("%+v", f)
		}
	}
	if len(v.Check) != 8 {
		t.Errorf("%d comparisons", len(v.Check))
	}
	t.Log(v.Methods)
	return v
}

func TestAThousandPoliciesAgreeWithTrades(t *testing.T) {
	funds := syntheticFunds(20)
	v := agreeWithTrades(t, funds, randomRows(funds, 1000, 3), syntheticMarket(8), 1e-5)
	for _, c := range v.Check {
		if 4*c.SimulatedStdErr > 0.01*c.Price+1e-6 {
			t.Errorf("the second price would not show an error of 1%%: %+v", c)
		}
	}
}

func TestUnusualFundsAgreeWithTrades(t *testing.T) {
	m := syntheticMarket(10)
	for _, f := range []book.Fund{
		fundOf("one asset", 0, 1, 10, book.Monthly, book.PaidOut),
		fundOf("daily", 0, 3, 10, book.Daily, book.PaidOut),
		fundOf("ten assets", 0, 10, 10, book.Quarterly, book.PaidOut),
	} {
		t.Run(f.Name, func(t *testing.T) {
			funds := []book.Fund{f}
			agreeWithTrades(t, funds, randomRows(funds, 12, 2), m, 1e-4)
		})
	}
}

func TestAFundThatTheSeriesCannotFollowIsSimulated(t *testing.T) {
	m := shocked(syntheticMarket(2), func(model *market.Model) {
		model.Correlation.Matrix = [][]float64{{1, -1}, {-1, 1}}
		model.Assets[0].Vol, model.Assets[1].Vol = market.FlatVol(0.4), market.FlatVol(0.25)
	})
	funds := []book.Fund{fundOf("hedged", 0, 2, 2, book.Annually, book.Reinvested)}
	rows := randomRows(funds, 12, 1)
	for i := range rows {
		rows[i].ValueDate, rows[i].Guarantee = today, rows[i].Value*1.02
	}
	v := agreeWithTrades(t, funds, rows, m, 1e-4)
	if !slices.ContainsFunc(v.Methods, func(c policy.MethodCount) bool { return strings.HasPrefix(c.Method, "conditional") }) {
		t.Errorf("none was simulated: %v", v.Methods)
	}
}

// byJSON performs tasks as a queue would.
type byJSON struct{}

func (byJSON) Execute(ctx context.Context, tasks []policy.Task) ([]policy.Outcome, error) {
	sent, err := roundTrip(tasks)
	if err != nil {
		return nil, err
	}
	outcomes, err := policy.Local{Workers: 3}.Execute(ctx, sent)
	if err != nil {
		return nil, err
	}
	return roundTrip(outcomes)
}

func roundTrip[T any](x T) (y T, err error) {
	data, err := json.Marshal(x)
	if err != nil {
		return y, err
	}
	return y, json.Unmarshal(data, &y)
}

func TestAPriceDependsOnNoOtherRowWorkerOrMachine(t *testing.T) {
	m, funds := syntheticMarket(8), syntheticFunds(3)
	for _, method := range []price.Method{{}, {Paths: 64}} {
		rows := randomRows(funds, 150, 2)
		rows[5].Maturity, rows[5].ValueDate = today-3, today-50
		job := policy.Job{Funds: funds, Rows: stream(rows), Base: m, Method: method, Workers: 1, Scenarios: []resolve.Market{volShock(m, 1, 0.01), m.Later(1)}}
		all := value(t, job)
		job.Executor = byJSON{}
		if sent := value(t, job); !reflect.DeepEqual(all, sent) {
			t.Errorf("%+v: the results changed on a trip through JSON", method)
		}
		for i := 0; i < len(rows); i += 10 {
			policy.ForgetSetUp()
			job.Rows, job.Executor = stream(rows[i:i+1]), nil
			if alone := value(t, job); !reflect.DeepEqual(alone.results[0], all.results[i]) || !reflect.DeepEqual(alone.under[0], all.under[i]) {
				t.Errorf("%+v: %s is %v alone and %v among the others", method, rows[i].ID, alone.results[0].Price, all.results[i].Price)
			}
		}
	}
}

func TestScenariosAgreeWithTrades(t *testing.T) {
	m, funds := syntheticMarket(8), syntheticFunds(4)
	rows := randomRows(funds, 60, 2)
	rows[0].Maturity, rows[0].Guarantee = today+1, 3*rows[0].Value
	scenarios := []resolve.Market{m, spotShock(m, 1, -0.39), volShock(m, 1, 0.5), volShock(m, 3, -0.2), rateShock(m, 0.02), m.Later(1), m.Later(40)}
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m, Scenarios: scenarios})
	if v.changes[0] != (price.Estimate{}) || v.failures != nil {
		t.Errorf("no shock gave %+v, and these failed: %v", v.changes[0], v.failures)
	}
	for s, scenario := range scenarios {
		for i, row := range rows {
			got, want := v.under[i][s], asTrade(t, funds, row, scenario, price.Method{}).Price
			if math.Abs(got.Value-want.Value) > 2*(got.StdErr()+want.StdErr())+1e-11*row.Guarantee || got.StdErr() > 4*max(1e-4*got.Value, 2e-8*v.results[i].Underlying) {
				t.Errorf("scenario %d, %s: %v ± %.2g, but as a trade %v ± %.2g", s, row.ID, got.Value, got.StdErr(), want.Value, want.StdErr())
			}
		}
	}
}

func TestSmallBumpsGiveSteadyGreeks(t *testing.T) {
	m, funds := syntheticMarket(8), syntheticFunds(5)[4:]
	rows := randomRows(funds, 100, 2)
	var scenarios []resolve.Market
	for _, h := range []float64{2e-3, -2e-3, 2e-4, -2e-4} {
		scenarios = append(scenarios, spotShock(m, 5, h), volShock(m, 5, h/10))
	}
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m, Scenarios: scenarios})
	for i, u := range v.under {
		p, size := v.results[i].Price, 1e-5*rows[i].Value
		gamma, fineGamma := (u[0].Value-2*p+u[2].Value)/4e-6, (u[4].Value-2*p+u[6].Value)/4e-8
		vega, fineVega := (u[1].Value-u[3].Value)/4e-4, (u[5].Value-u[7].Value)/4e-5
		if math.Abs(gamma-fineGamma) > 1e-3*math.Abs(gamma)+size || math.Abs(vega-fineVega) > 1e-4*math.Abs(vega)+size {
			t.Errorf("%s: gamma %v then %v, vega %v then %v", rows[i].ID, gamma, fineGamma, vega, fineVega)
		}
	}
}

func TestAScenarioThatFailsIsNoChangeInValue(t *testing.T) {
	m, funds := syntheticMarket(8), syntheticFunds(3)
	rows := randomRows(funds, 30, 2)
	lacking := shocked(m, func(model *market.Model) { model.Assets = model.Assets[1:] })
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: m, Scenarios: []resolve.Market{lacking}})
	if v.changes[0].Value != 0 || len(v.failures) != v.ByFund[0].Priced || !strings.Contains(v.failures[0], "S00") {
		t.Errorf("%+v, %v", v.changes[0], v.failures)
	}
}

func TestResultsKeepTheirOrderAcrossWindows(t *testing.T) {
	funds := syntheticFunds(2)
	rows := randomRows(funds, 140_000, 100)
	v := value(t, policy.Job{Funds: funds, Rows: stream(rows), Base: syntheticMarket(8)})
	var total, byFund, byYear float64
	for i, r := range v.results {
		if r.ID != rows[i].ID || r.Line != rows[i].Line || r.Price < 0 || r.Price > rows[i].Guarantee {
			t.Fatalf("row %d: %+v", i, r)
		}
		total += r.Quantity * r.Price
	}
	for _, s := range v.ByFund {
		byFund += s.Price
	}
	for _, s := range v.ByYear {
		byYear += s.Price
	}
	for _, got := range []float64{v.Total.Price, byFund, byYear} {
		if math.Abs(got/total-1) > 1e-12 {
			t.Errorf("a total is %v, and the policies add to %v", got, total)
		}
	}
	if e := *v.Total.StdErr; v.Total.Priced != len(rows) || e <= 0 || e > 1e-4*total {
		t.Errorf("%+v ± %v", v.Total, e)
	}
}

func TestValueStopsWhenItsReceiverFailsOrItIsCancelled(t *testing.T) {
	funds, full := syntheticFunds(2), errors.New("the disk is full")
	job := policy.Job{Funds: funds, Rows: stream(randomRows(funds, 10, 2)), Base: syntheticMarket(8)}
	if _, err := policy.Value(t.Context(), job, func(policy.Chunk) error { return full }); !errors.Is(err, full) {
		t.Errorf("got %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := policy.Value(ctx, job, func(policy.Chunk) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// BenchmarkValue prices 100,000 policies on 20 funds, set-up included, on one core.
func BenchmarkValue(b *testing.B) {
	m, funds := syntheticMarket(8), syntheticFunds(20)
	rows := randomRows(funds, 100_000, 1<<30)
	greeks := []resolve.Market{rateShock(m, 1e-4), rateShock(m, -1e-4), m.Later(1)}
	for a := range m.Model.Assets {
		greeks = append(greeks, spotShock(m, a, 0.01), spotShock(m, a, -0.01), volShock(m, a, 0.001), volShock(m, a, -0.001))
	}
	for _, bench := range []struct {
		name      string
		scenarios []resolve.Market
		cold      bool
	}{{"cold", nil, true}, {"warm", nil, false}, {"greeks/cold", greeks, true}, {"greeks/warm", greeks, false}} {
		b.Run(bench.name, func(b *testing.B) {
			for b.Loop() {
				if bench.cold {
					policy.ForgetSetUp()
				}
				job := policy.Job{Funds: funds, Rows: stream(rows), Base: m, Scenarios: bench.scenarios, Workers: 1}
				if s, err := policy.Value(b.Context(), job, func(policy.Chunk) error { return nil }); err != nil || s.Total.Unpriced > 0 {
					b.Fatal(err, s.Findings)
				}
			}
		})
	}
}
