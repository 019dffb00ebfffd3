package pipeline

import (
	"context"

	"github.com/pannier-go/pannier/internal/policy"
	"github.com/pannier-go/pannier/internal/record"
	"github.com/pannier-go/pannier/internal/stored"
	"github.com/pannier-go/pannier/internal/valuation"
	"github.com/pannier-go/pannier/market"
)

// pricePolicies values the policies as they were stored, so that a file that changes meanwhile cannot part the run from its inputs.
func (j *job) pricePolicies(ctx context.Context, tally *valuation.Tally) error {
	file, err := stored.OpenPolicies(j.writer.Files(), j.run, j.Settings.Tables)
	if err != nil {
		return err
	}
	marks := newPolicyMarks(j)
	var done int64
	summary, err := policy.Value(ctx, policy.Job{
		Funds: j.book.Funds, Rows: file.Rows(j.book.Trades), Base: j.market, Method: j.Settings.Price,
		Sample: policy.DefaultSample, Workers: j.Settings.Workers,
	}, func(c policy.Chunk) error {
		for i := range c.Results {
			marks.apply(&c.Results[i], c.Rows[i])
			tally.Count(c.Results[i])
		}
		done += int64(len(c.Results))
		j.report("policies", done, -1)
		return j.writer.Add(c.Results...)
	})
	if err != nil {
		return err
	}
	tally.AddValue(summary.Price)
	j.findings = append(j.findings, summary.Findings...)
	return put(j, &j.run.Parts.Policies, summary)
}

// policyMarks gives policies what [job.result] gives trades, worked out once for each fund and maturity.
type policyMarks struct {
	date  market.Date
	funds map[string]*fundMarks
}

type fundMarks struct {
	exposures  []exposure
	byMaturity map[market.Date]record.Valuation
	// causes are what earlier stages found wrong with the fund's symbols.
	causes string
}

func newPolicyMarks(j *job) policyMarks {
	marks := policyMarks{j.date, map[string]*fundMarks{}}
	for _, f := range j.book.Funds {
		m := &fundMarks{byMaturity: map[market.Date]record.Valuation{}, causes: j.explain("", true, f.Needs())}
		for _, symbol := range f.Weights.Symbols() {
			fit, _ := j.fits.Fit(symbol)
			m.exposures = append(m.exposures, exposure{fit, f.Weights[symbol]})
		}
		marks.funds[f.Name] = m
	}
	return marks
}

func (p policyMarks) apply(r *record.Result, row policy.Row) {
	fund := p.funds[row.Fund]
	switch {
	case fund == nil || row.Fault != "":
	case r.Valuation == nil && fund.causes != "":
		r.Error += "; " + fund.causes
	case r.Valuation != nil && r.Paid == nil:
		marks, ok := fund.byMaturity[r.Maturity]
		if !ok {
			qualify(&marks, fund.exposures, p.date.YearsTo(r.Maturity))
			fund.byMaturity[r.Maturity] = marks
		}
		r.Stale, r.Extrapolated = marks.Stale, marks.Extrapolated
	}
}
