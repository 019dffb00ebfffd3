package pipeline

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// pricePolicies values the policies as they were stored, so that a file that changes meanwhile cannot part the run from its inputs.
func (j *job) pricePolicies(
	ctx context.Context, engine valuation.Engine, trades valuation.Task, tally *valuation.Tally, random *randomlyPriced,
) error {
	file, err := stored.OpenPolicies(j.writer.Files(), j.run, j.book, j.Settings.Tables)
	if err != nil {
		return err
	}
	work := policy.Job{
		Funds: j.book.Funds, Rows: file.Rows(j.book.Trades), Base: j.market, Method: j.Settings.Price,
		Sample: policy.DefaultSample,
	}
	marks := newPolicyMarks(j)
	var design *greeks.Design
	if trades.Greeks != nil {
		design = j.policyBumps(*trades.Greeks)
		work.Scenarios, j.findings = design.Markets(), append(j.findings, design.Findings...)
	}
	var lacking lackingGreeks
	sample := valuation.NewSmileSample(work, trades.SmileWarning)
	summary, err := engine.Policies(ctx, work, func(c policy.Chunk) error {
		sample.Add(c)
		var derivatives []greeks.Greek
		for i := range c.Results {
			r := &c.Results[i]
			marks.apply(r, c.Rows[i])
			derivatives = derivatives[:0]
			if design != nil && r.Valuation != nil {
				var err error
				derivatives, err = design.Of(derivatives, c.Position(i))
				if err == nil {
					r.Greeks, r.GreeksStdErr = greeks.RecordBriefly(derivatives)
				}
				lacking.add(r.ID, err)
			}
			tally.Add(*r, price.Estimate{}, derivatives)
		}
		return j.writer.Add(c.Results...)
	})
	if err != nil {
		return err
	}
	ofSmiles, err := sample.Findings(ctx, j.Settings.Workers)
	if err != nil {
		return err
	}
	tally.AddValue(summary.Price)
	random.addPolicies(j.book.Funds, summary)
	j.run.Controls = append(j.run.Controls, file.Controls()...)
	j.findings = slices.Concat(j.findings, file.Findings(), summary.Findings, lacking.findings(), ofSmiles)
	return put(j, &j.run.Parts.Policies, summary)
}

// lackingGreeks counts the policies that have a price, but none in one of the bumped markets.
type lackingGreeks struct {
	count int
	first string
	cause error
}

func (l *lackingGreeks) add(id string, err error) {
	if err == nil {
		return
	}
	if l.count == 0 {
		l.first, l.cause = id, err
	}
	l.count++
}

func (l *lackingGreeks) findings() []market.Finding {
	if l.count == 0 {
		return nil
	}
	return []market.Finding{{
		Stage: "risk", Severity: market.Failure, Code: "policies-without-greeks", Contract: l.first,
		Message: fmt.Sprintf("%v; the book's Greeks leave out %d such policies", l.cause, l.count),
	}}
}

// policyHorizon, in years, sizes the spot bumps that all policies share. It is short, since some mature in days.
const policyHorizon = 0.1

func (j *job) policyBumps(o greeks.Options) *greeks.Design {
	subject := greeks.Subject{
		Shared: true, Horizon: policyHorizon, Maturity: math.Inf(1), Model: j.Settings.Price.Model, Sticky: j.Settings.Risk.Sticky,
	}
	for _, f := range j.book.Funds {
		subject.Groups = append(subject.Groups, f.Weights.Symbols())
	}
	return greeks.NewDesign(j.market, subject, o)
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

func (p policyMarks) apply(r *record.Result, row policy.Row) {
	fund := p.funds[row.Fund]
	switch {
	case fund == nil || row.Fault != "":
	case r.Valuation == nil && fund.causes != "" && !strings.Contains(r.Error, fund.causes):
		r.Error += "; " + fund.causes
	case r.Valuation != nil && r.Paid == nil:
		day := int(r.Maturity - p.date)
		if day >= len(fund.byDay) {
			fund.byDay = append(fund.byDay, make([]dayMarks, day+1-len(fund.byDay))...)
		}
		marks := &fund.byDay[day]
		if !marks.known {
			qualify(r.Valuation, fund.exposures, p.date.YearsTo(r.Maturity))
			*marks = dayMarks{true, r.Stale, r.Extrapolated}
		}
		r.Stale, r.Extrapolated = marks.stale, marks.extrapolated
	}
}
