package valuation

import (
	"context"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/market"
)

// Policies values a book's rows as a task asks of its trades: in its market, with any Greeks, checks and warnings. It has mark,
// if set, qualify each result, adds it to the tally, and hands it to use. The summary has all of the findings but those of the file.
func Policies(ctx context.Context, e Engine, task Task, b book.Book, rows iter.Seq2[policy.Row, error], tally *Tally,
	mark func(*record.Result, *policy.Row), use func(...record.Result) error,
) (policy.Summary, error) {
	job := policy.JobOf(b, rows, task.Market, task.Method)
	if job.Sample = policy.DefaultSample; task.Check {
		job.ProjectedSample = policy.DefaultSample
	}
	sample, risk := NewSmileSample(job, task.SmileWarning), newPolicyGreeks(task, b)
	risk.addBumps(&job)
	summary, err := e.Policies(ctx, job, func(c policy.Chunk) error {
		sample.Add(c)
		for i := range c.Results {
			if mark != nil {
				mark(&c.Results[i], &c.Rows[i])
			}
			tally.addPolicy(&c.Results[i], c.Base(i), risk.of(c, i))
		}
		return use(c.Results...)
	})
	if err != nil {
		return policy.Summary{}, err
	}
	tally.addPolicies(summary.Price)
	ofSmiles, err := sample.Findings(ctx, e.Workers)
	summary.Findings = slices.Concat(risk.findings, summary.Findings, risk.lacking(), ofSmiles)
	return summary, err
}

// policyGreeks works out each policy's Greeks from the scenarios of its job.
type policyGreeks struct {
	// plain is nil if none are asked for, and projected if the book has no types either.
	plain, projected *greeks.Design
	findings         []market.Finding
	last             []greeks.Greek
	// failed counts the policies that have a price, but none in one of the bumped markets.
	failed int
	first  string
	cause  error
}

// policyHorizon, in years, sizes the spot bumps that all plain puts share. It is short, since some mature in days.
const policyHorizon = 0.1

func newPolicyGreeks(task Task, b book.Book) *policyGreeks {
	g := &policyGreeks{}
	if task.Greeks == nil {
		return g
	}
	subject := greeks.Subject{Shared: true, Horizon: policyHorizon, Maturity: math.Inf(1), Model: task.Method.Model, Sticky: task.Sticky}
	for _, f := range b.Funds {
		subject.Groups = append(subject.Groups, f.Weights.Symbols())
	}
	g.plain = greeks.NewDesign(task.Market, subject, *task.Greeks)
	g.findings = g.plain.Findings
	if subject.Projected = len(b.Types) > 0; subject.Projected {
		// A policy with a type may hold any of the funds together.
		subject.Groups = [][]string{slices.Compact(slices.Sorted(slices.Values(slices.Concat(subject.Groups...))))}
		g.projected = greeks.NewDesign(task.Market, subject, *task.Greeks)
		for _, f := range g.projected.Findings {
			if !slices.Contains(g.findings, f) {
				g.findings = append(g.findings, f)
			}
		}
	}
	if b.PoliciesWritten == nil {
		g.findings = append(g.findings, market.Finding{
			Stage: "risk", Severity: market.Warning, Code: "policies-side-unstated",
			Message: "the book does not say whether it wrote its policies, so they count as held, and an insurer must turn the signs of " +
				"their Greeks and hedges: add policies_written: true to the book, or false if it holds them or their counts are negative",
		})
	}
	return g
}

func (g *policyGreeks) addBumps(job *policy.Job) {
	if g.plain != nil {
		job.Scenarios = g.plain.Markets()
	}
	if g.projected != nil {
		job.ProjectedScenarios = g.projected.Markets()
	}
}

// of records the Greeks of a chunk's row in its result, if it is to have any, and returns them. They last until the next call.
func (g *policyGreeks) of(c policy.Chunk, row int) []greeks.Greek {
	r, design := &c.Results[row], g.plain
	if r.PolicyType != "" {
		design = g.projected
	}
	if design == nil || r.Valuation == nil {
		return nil
	}
	var err error
	if g.last, err = design.Of(g.last[:0], c.Position(row)); err == nil {
		r.Greeks, r.GreeksStdErr = greeks.RecordBriefly(g.last, c.Widening(row))
	} else if g.failed++; g.failed == 1 {
		g.first, g.cause = r.ID, err
	}
	return g.last
}

func (g *policyGreeks) lacking() []market.Finding {
	if g.failed == 0 {
		return nil
	}
	return []market.Finding{{
		Stage: "risk", Severity: market.Failure, Code: "policies-without-greeks", Contract: g.first,
		Message: fmt.Sprintf("%v; the book's Greeks leave out %d such policies", g.cause, g.failed),
	}}
}
