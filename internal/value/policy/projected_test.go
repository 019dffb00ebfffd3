package policy_test

import (
	"context"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

var few = price.Method{Tolerance: 1e-3}

func syntheticTypes() []life.Type {
	table := &life.Table{Name: "synthetic.csv", FirstAge: 40, Ultimate: slices.Repeat([]float64{0.02}, 41)}
	leaving := life.Assumptions{Mortality: &life.Mortality{All: table, Scale: 1}, Lapse: []float64{0.05}}
	dynamic := leaving
	dynamic.Dynamic = &life.DynamicLapse{Slope: 1.25, Threshold: 1.1, Floor: 0.5, Cap: 1}
	return []life.Type{
		{Name: "bare", Months: 1},
		{Name: "classic", Months: 3, Charge: 0.01, Rollup: 0.02, Assumptions: leaving},
		{Name: "ratchet", Months: 1, Charge: 0.01, Ratchet: true, Assumptions: dynamic},
	}
}

// typed gives a row a type, and no further term.
func typed(row policy.Row, kind string) policy.Row {
	terms := life.Terms{Issue: today - 400, Birth: today - 50*365, Maturity: row.Maturity, HasGuarantee: true}
	row.Projected = &book.Projected{Type: kind, Terms: terms}
	return row
}

// mixedRows has plain puts, each type, second funds, tags, and a policy that has matured. All end within four years.
func mixedRows(funds []book.Fund, n int) []policy.Row {
	rows := within(1400, randomRows(funds, n, 3))
	rows[5].Maturity, rows[5].ValueDate = today-3, today-50
	for i := range rows {
		rows[i].Tags = record.Tags{"side": []string{"left", "right"}[i%2]}
		if i%4 == 0 {
			continue
		}
		rows[i] = typed(rows[i], []string{"", "bare", "classic", "ratchet"}[i%4])
		p := rows[i].Projected
		p.HasDeathGuarantee, p.DeathGuarantee = i%4 > 1, float64(i%4/2)*rows[i].Value
		p.Premium, p.Withdrawal = float64(i%3/2)*rows[i].Value/100, float64(i%5/4)*rows[i].Value/20
		if other := funds[i%len(funds)].Name; i%7 == 0 && other != rows[i].Fund {
			p.Others = []book.FundHolding{{Fund: other, Value: rows[i].Value / 3}}
		}
	}
	return rows
}

func mixedJob(rows []policy.Row) policy.Job {
	job := policy.Job{Funds: syntheticFunds(3), Types: syntheticTypes(), Tags: []string{"side"}, Base: syntheticMarket(8), Method: few}
	job.Rows = stream(rows)
	return job
}

func TestATypeWithNoFeaturesIsTodaysPut(t *testing.T) {
	plain := randomRows(syntheticFunds(3), 40, 2)
	plain[0].Maturity, plain[1].Maturity, plain[1].ValueDate = today, today-9, today-100
	plain[0].Guarantee, plain[1].Guarantee = 2*plain[0].Value, 2*plain[1].Value
	job := mixedJob(plain)
	job.Method = price.Method{}
	job.Scenarios = []resolve.Market{spotShock(job.Base, 1, -0.2), volShock(job.Base, 3, 0.05), rateShock(job.Base, 0.01)}
	want, rows := value(t, job), slices.Clone(plain)
	for i := range rows {
		rows[i] = typed(rows[i], "bare")
	}
	job.Rows = stream(rows)
	got := value(t, job)
	for i, r := range got.results {
		w := want.results[i]
		if math.Abs(r.Price-w.Price) > 4**r.StdErr+2**w.StdErr+1e-9*rows[i].Value || *r.StdErr > 0.02*w.Price+1e-4*rows[i].Value ||
			math.Abs(r.Underlying/w.Underlying-1) > 1e-12 || r.State != w.State || r.Parts.Maturity != r.Price {
			t.Errorf("%s: %+v, but as a plain put %+v", r.ID, *r.Valuation, *w.Valuation)
		}
		if w.Paid != nil && math.Abs(*r.Paid / *w.Paid - 1) > 1e-12 {
			t.Errorf("%s paid %v, but as a plain put %v", r.ID, *r.Paid, *w.Paid)
		}
	}
	for s, change := range got.changes {
		if gap := math.Abs(change.Value - want.changes[s].Value); gap > 4*change.StdErr() || gap > 0.05*math.Abs(change.Value) {
			t.Errorf("scenario %d adds %v ± %.2g, but to the plain puts %v", s, change.Value, change.StdErr(), want.changes[s].Value)
		}
	}
}

func TestThePastRunsOnClosesWithoutDeathsOrLapses(t *testing.T) {
	fund := fundOf("one", 1, 1, 8, book.Monthly, book.PaidOut)
	stated, first, anniversary := today-45, today.AddDays(-10).AddMonths(-1), today-10
	row := typed(policy.Row{Fund: "one", Policy: book.Policy{ID: "P", Value: 100, ValueDate: stated, Guarantee: 50, Maturity: today + 99}}, "ratchet")
	row.Projected.Issue, row.Projected.Premium, row.Projected.Withdrawal = anniversary.AddMonths(-24), 7, 2
	job := mixedJob(nil)
	job.Funds = []book.Fund{fund}
	grown := func(from, to market.Date) float64 {
		closes := job.Base.Histories[symbol(1)].Closes
		at := func(d market.Date) float64 { return closes[d-closes[0].Date].Traded }
		return at(to) / at(from) * math.Exp(-(fund.Fee+0.01)*from.YearsTo(to))
	}
	ratcheted := (100*grown(stated, first)+5)*grown(first, anniversary) + 5
	trace := testkit.Must(policy.Trace(t.Context(), job, row))(t)
	if math.Abs(trace.Standing.Guarantee-ratcheted) > 1e-9 || math.Abs(trace.Standing.Account()-ratcheted*grown(anniversary, today)) > 1e-9 ||
		trace.Past.Premiums != 14 || trace.Past.InForce != 1 || len(trace.Events) != 4 {
		t.Errorf("%+v, want a guarantee of %v", trace, ratcheted)
	}
}

// With no vol and no interest nothing is left to chance, so what a policy has paid and what it is still worth come to its price today.
func TestALaterDayCountsThoseThatLeftAndTheCashOnTheWay(t *testing.T) {
	model := market.Model{Date: today, Rate: market.FlatRate(0), Assets: []market.Asset{{Symbol: symbol(0), Spot: 1, Vol: market.FlatVol(0)}}}
	job := mixedJob(nil)
	job.Funds, job.Base = []book.Fund{fundOf("one", 0, 1, 1, book.Monthly, book.Reinvested)}, resolve.NewMarket(model)
	row := typed(policy.Row{Fund: "one", Policy: book.Policy{ID: "P", Value: 80, ValueDate: today, Guarantee: 100, Maturity: today + 200}}, "ratchet")
	row.Projected.Issue, row.Projected.Premium = today.AddMonths(-11), 3
	row.Projected.HasDeathGuarantee, row.Projected.DeathGuarantee = true, 150
	job.Rows = stream([]policy.Row{row})
	for _, months := range []int{1, 3, 5, 12} {
		job.Scenarios = append(job.Scenarios, job.Base.Later(int(today.AddMonths(months)-today)))
	}
	job.Scenarios = append(job.Scenarios, job.Base.Later(199))
	v := value(t, job)
	for s, under := range v.under[0] {
		if got := v.results[0].Price; math.Abs(under.Value-got) > 2e-4 || got < 10 {
			t.Errorf("scenario %d has %v, and today %v: %v", s, under.Value, got, v.failures)
		}
	}
}

func TestAStepInAnotherSymbolLeavesAPolicyAsItWas(t *testing.T) {
	job := mixedJob(nil)
	job.Funds = []book.Fund{fundOf("own", 0, 2, 8, book.Monthly, book.Reinvested), fundOf("other", 4, 2, 8, book.Monthly, book.Reinvested)}
	row := policy.Row{Fund: "own", Policy: book.Policy{ID: "P", Value: 100, ValueDate: today, Guarantee: 100, Maturity: today + 900}}
	tomorrow := job.Base.Later(1)
	job.Rows = stream([]policy.Row{typed(row, "ratchet")})
	job.Scenarios = []resolve.Market{volShock(job.Base, 4, 0.1), tomorrow, volShock(tomorrow, 4, 0.1), volShock(tomorrow, 0, 0.1)}
	v := value(t, job)
	if u := v.under[0]; u[0].Value != v.results[0].Price || u[1] == u[0] || u[2] != u[1] || u[3].Value <= u[2].Value {
		t.Errorf("the price of %v became %v", v.results[0].Price, u)
	}
}

func TestAShockThatAPolicyDoesNotFeelChangesNoBit(t *testing.T) {
	row := policy.Row{Fund: "f0", Policy: book.Policy{ID: "P", Value: 100, ValueDate: today, Guarantee: 100, Maturity: today + 1400}}
	job := mixedJob([]policy.Row{typed(row, "charged")})
	job.Types, job.Method = []life.Type{{Name: "charged", Months: 1, Charge: 0.01}}, price.Method{Paths: 64}
	shocked := job.Base
	shocked.Life.Shock.Mortality = 0.1
	job.Scenarios = []resolve.Market{shocked}
	if v := value(t, job); v.under[0][0].Value != v.results[0].Price {
		t.Errorf("the price of %v became %v", v.results[0].Price, v.under[0][0].Value)
	}
}

func TestAProjectedPriceDependsOnNoOtherRowWorkerOrMachine(t *testing.T) {
	rows := mixedRows(syntheticFunds(3), 80)
	job := mixedJob(rows)
	job.Workers, job.Scenarios = 1, []resolve.Market{volShock(job.Base, 1, 0.01), job.Base.Later(1)}
	all := value(t, job)
	job.Executor = byJSON{}
	if sent := value(t, job); !reflect.DeepEqual(all, sent) || all.Total.Unpriced > 0 || all.failures != nil {
		t.Errorf("the results changed on a trip through JSON, or some failed: %v %v", all.Findings, all.failures)
	}
	for i := 1; i < len(rows); i += 13 {
		job.Executor, job.Rows = nil, stream(rows[i:i+1])
		if alone := value(t, job); !reflect.DeepEqual(alone.results[0], all.results[i]) || !slices.Equal(alone.under[0], all.under[i]) {
			t.Errorf("%s has another price on its own", rows[i].ID)
		}
	}
}

func TestEveryGroupingAndTheCashFlowsAddUpToTheTotal(t *testing.T) {
	job := mixedJob(mixedRows(syntheticFunds(3), 80))
	held := value(t, job)
	job.Written = true
	v := value(t, job)
	if v.Total.Price != -held.Total.Price || v.Total.Guarantee != held.Total.Guarantee || v.Total.Count <= 0 ||
		v.results[1].Price != held.results[1].Price || v.Total.Parts.Charges >= 0 || v.Total.Parts.Withdrawal >= 0 {
		t.Errorf("written %+v, and held %+v", v.Total, held.Total)
	}
	sums := map[string]record.PolicyParts{}
	add := func(by string, p record.PolicyParts) {
		s := sums[by]
		sums[by] = record.PolicyParts{
			Maturity: s.Maturity + p.Maturity, Death: s.Death + p.Death, Withdrawal: s.Withdrawal + p.Withdrawal, Charges: s.Charges + p.Charges,
		}
	}
	for by, all := range map[string][]policy.Subtotal{"fund": v.ByFund, "year": v.ByYear, "type": v.ByType, "tag": v.ByTag} {
		for _, s := range all {
			add(by, *s.Parts)
		}
	}
	for i, y := range v.CashFlows {
		p := y.PresentValues
		add("cash flow", record.PolicyParts{Maturity: p.Maturity.Value, Death: p.Death.Value, Withdrawal: p.Withdrawal.Value, Charges: p.Charges.Value})
		least, most := job.Base.Model.Rate.Discount(float64(i+1)), job.Base.Model.Rate.Discount(max(float64(i-1), 0))
		if discount := p.Charges.Value / y.Amounts.Charges.Value; discount < least || discount > most {
			t.Errorf("the charges of %d are discounted by %v", y.Year, discount)
		}
	}
	for by, got := range sums {
		if want := *v.Total.Parts; math.Abs(got.Death/want.Death-1) > 1e-9 || math.Abs(life.Net(life.Parts[float64](got))/v.Total.Price-1) > 1e-9 {
			t.Errorf("by %s the parts are %+v, and in all %+v", by, got, want)
		}
	}
	if first, last := v.CashFlows[0].InForce.Value, v.CashFlows[len(v.CashFlows)-1].InForce.Value; first >= v.Total.Count || first <= 0 || last != 0 {
		t.Errorf("of %v policies, %v are left after the first year and %v after the last", v.Total.Count, first, last)
	}
}

func TestABadProjectedRowFailsAlone(t *testing.T) {
	job := mixedJob(nil)
	lacking := fundOf("lacking", 0, 2, 8, book.Monthly, book.PaidOut)
	lacking.Weights = book.Amounts{symbol(0): 0.5, "NONE": 0.5}
	job.Funds = append(job.Funds, lacking)
	good := func() policy.Row { return typed(within(1000, randomRows(job.Funds[:1], 1, 2))[0], "classic") }
	job.Rows = stream([]policy.Row{good()})
	want := value(t, job).results[0]
	for cause, spoil := range map[string]func(*policy.Row){
		"as if it had been paid out":      func(r *policy.Row) { r.Value, r.ValueDate, r.Projected.Maturity = 0, today, today },
		`no policy type "Classic"`:        func(r *policy.Row) { r.Projected.Type = "Classic" },
		"is after issue_date":             func(r *policy.Row) { r.Projected.Birth = today },
		"before its issue_date":           func(r *policy.Row) { r.Projected.Issue = today + 1 },
		"synthetic.csv runs from 40":      func(r *policy.Row) { r.Projected.Birth = today - 30*365 },
		"synthetic.csv ends at 80":        func(r *policy.Row) { r.Projected.Birth, r.Projected.Maturity = today-90*365, 0 },
		"years to maturity":               func(r *policy.Row) { r.Projected.Maturity = today + 200*365 },
		"fund lacking: the market has no": func(r *policy.Row) { r.Projected.Others = []book.FundHolding{{Fund: "lacking", Value: 1}} },
		"before the fund's start":         func(r *policy.Row) { r.ValueDate, r.Projected.Issue = fundStart-1, fundStart-9 },
		"is after the valuation date":     func(r *policy.Row) { r.Exit = book.Exit{Reason: book.Died, Date: today + 1} },
	} {
		bad := good()
		spoil(&bad)
		job.Rows = stream([]policy.Row{bad, good()})
		v := value(t, job)
		if got := v.results[0].Error; !strings.Contains(got, cause) || !strings.HasPrefix(got, "line 2") || !reflect.DeepEqual(v.results[1], want) {
			t.Errorf("want %q, got %q; the next row has %q", cause, got, v.results[1].Error)
		}
	}
}

func TestASettingThatTheProjectionWouldIgnoreIsRefused(t *testing.T) {
	job := mixedJob(mixedRows(syntheticFunds(3), 6)[1:2])
	for key, method := range map[string]price.Method{
		"engine": {Engine: price.EngineFourier}, "reduce": {Reduce: price.ReduceAntithetic}, "construction": {Construction: price.PCA},
		"normal": {Normal: price.NormalMoro}, "randomize": {Randomize: "none"},
	} {
		if job.Method = method; !strings.Contains(value(t, job).results[0].Error, key+": ") {
			t.Errorf("%s was taken", key)
		}
	}
}

func TestTermsThatNeverPayAndTablesThatEndEarlyAreReported(t *testing.T) {
	rows := mixedRows(syntheticFunds(3), 6)[1:3]
	rows[0].Projected.HasDeathGuarantee = true
	rows[1].Maturity, rows[1].Projected.Maturity = 0, 0
	v := value(t, mixedJob(rows))
	for _, code := range []string{"guarantee-never-paid", "table-closed"} {
		if !slices.ContainsFunc(v.Findings, func(f market.Finding) bool { return f.Code == code }) {
			t.Errorf("no %s in %v", code, v.Findings)
		}
	}
	if last := v.ByYear[len(v.ByYear)-1]; !last.WholeLife || last.Priced != 1 {
		t.Errorf("the last year is %+v", last)
	}
}

func TestFundsTooManyToDrawTogetherStillValueAPolicyInBoth(t *testing.T) {
	job := mixedJob(nil)
	job.Base = syntheticMarket(40)
	job.Funds = []book.Fund{fundOf("a", 0, 20, 40, book.Annually, book.PaidOut), fundOf("b", 20, 20, 40, book.Annually, book.PaidOut)}
	rows := within(300, randomRows(job.Funds[:1], 2, 2))
	rows[0], rows[1] = typed(rows[0], "ratchet"), typed(rows[1], "classic")
	rows[1].Projected.Others, rows[1].Guarantee = []book.FundHolding{{Fund: "b", Value: rows[1].Value}}, 2*rows[1].Value
	job.Rows, job.ProjectedSample, job.Method = stream(rows), 2, price.Method{Paths: 2048}
	v := value(t, job)
	for _, c := range v.Check {
		if !c.Agrees || c.Price == c.Simulated || c.StdErr > 0.1*math.Abs(c.Price) {
			t.Errorf("%+v", c)
		}
	}
	if len(v.Check) != 2 {
		t.Errorf("%d were checked: %v", len(v.Check), v.Findings)
	}
}

// overpriced adds a fifth to each projected claim at maturity.
type overpriced struct{ policy.Local }

func (o overpriced) Execute(ctx context.Context, tasks []policy.Task) ([]policy.Outcome, error) {
	outcomes, err := o.Local.Execute(ctx, tasks)
	for _, outcome := range outcomes {
		for i := range outcome.Projected.Values {
			outcome.Projected.Values[i].Parts.Maturity.Value *= 1.2
		}
	}
	return outcomes, err
}

func TestTheCheckCatchesAWrongProjection(t *testing.T) {
	row := typed(atTheMoney(syntheticFunds(1), 500)[0], "ratchet")
	job := mixedJob([]policy.Row{row})
	job.ProjectedSample, job.Method, job.Executor = 1, price.Method{Paths: 2048}, overpriced{}
	if v := value(t, job); v.Check[0].Agrees || v.Findings[len(v.Findings)-1].Code != "check-disagrees" {
		t.Errorf("%+v, %v", v.Check, v.Findings)
	}
}
