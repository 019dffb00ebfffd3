package pipeline

import (
	"context"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// pricePolicies values the policies as they were stored, so that a file that changes meanwhile cannot part the run from its inputs.
func (j *job) pricePolicies(
	ctx context.Context, engine valuation.Engine, trades valuation.Task, tally *valuation.Tally, random *randomlyPriced, thin *stages.ThinData,
) error {
	file, err := stored.OpenPolicies(j.writer.Files(), j.run, j.book, j.Settings.Tables)
	if err != nil {
		return err
	}
	marks, long := newPolicyMarks(j), longPolicies{j, thin, map[string]*longGroup{}}
	finish := func(r *record.Result, row *policy.Row) {
		marks.apply(r, row)
		long.add(r, row)
	}
	summary, err := valuation.Policies(ctx, engine, trades, j.book, file.Rows(j.book.Trades), tally, finish, j.writer.Add)
	if err != nil {
		return err
	}
	long.judge()
	random.addPolicies(j.book.Funds, summary)
	j.run.Controls = append(j.run.Controls, file.Controls()...)
	j.findings = slices.Concat(j.findings, file.Findings(), summary.Findings)
	return put(j, &j.run.Parts.Policies, summary)
}

// policyMarks gives policies what [job.result] gives trades, worked out once for each fund and maturity.
type policyMarks struct {
	date  market.Date
	funds map[string]*fundMarks
}

type fundMarks struct {
	exposures []exposure
	// byDay is by days to maturity.
	byDay []dayMarks
	// causes are what earlier stages found wrong with the fund's symbols.
	causes string
}

type dayMarks struct {
	known, stale bool
	extrapolated float64
}

func newPolicyMarks(j *job) policyMarks {
	marks := policyMarks{j.date, map[string]*fundMarks{}}
	for _, f := range j.book.Funds {
		m := &fundMarks{causes: j.explain("", true, resolve.FundReliance(f, j.Settings.Market.Currency, j.quotes.Currencies))}
		for _, symbol := range f.Weights.Symbols() {
			fit, _ := j.fits.Fit(symbol)
			m.exposures = append(m.exposures, exposure{fit, f.Weights[symbol]})
		}
		marks.funds[f.Name] = m
	}
	return marks
}

// wholeLifeDays stands for the term of a policy that has no maturity, in saying what its price rests on.
const wholeLifeDays = 20 * 365

func daysLeft(r *record.Result, date market.Date) int {
	if r.Maturity.IsZero() {
		return wholeLifeDays
	}
	return int(r.Maturity - date)
}

func (p policyMarks) apply(r *record.Result, row *policy.Row) {
	fund := p.funds[row.Fund]
	switch {
	case fund == nil || row.Fault != "":
	case r.Valuation == nil && fund.causes != "" && !strings.Contains(r.Error, fund.causes):
		r.Error += "; " + fund.causes
	case r.Valuation != nil && r.State == "":
		day := daysLeft(r, p.date)
		marks := fund.at(day)
		r.Stale, r.Extrapolated = marks.stale, marks.extrapolated
		for i := 0; row.Projected != nil && i < len(row.Projected.Others); i++ {
			r.Stale = r.Stale || p.funds[row.Projected.Others[i].Fund].at(day).stale
		}
	}
}

func (f *fundMarks) at(day int) dayMarks {
	if day >= len(f.byDay) {
		f.byDay = append(f.byDay, make([]dayMarks, day+1-len(f.byDay))...)
	}
	if !f.byDay[day].known {
		var v record.Valuation
		qualify(&v, f.exposures, float64(day)/book.DaysPerYear)
		f.byDay[day] = dayMarks{true, v.Stale, v.Extrapolated}
	}
	return f.byDay[day]
}
