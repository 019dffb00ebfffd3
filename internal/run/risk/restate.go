package risk

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"reflect"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

// A restatement holds what new terms and new assumptions add to one policy's price. Each is nil if those have not changed.
type restatement struct {
	terms, assumptions *gap
	// stdErr is that of the price with neither change.
	stdErr float64
}

// A gap is a difference of prices. Its errors are in single precision, since a month-end extract has one for every row.
type gap struct {
	value      float64
	residual   float32
	deviations [price.Replicates]float32
}

func (g *gap) add(sign float32, e price.Estimate) {
	g.value += float64(sign) * e.Value
	g.residual += sign * float32(e.Residual)
	for r, d := range &e.Deviations {
		g.deviations[r] += sign * float32(d)
	}
}

// estimate is zero if g is nil.
func (g *gap) estimate() (e price.Estimate) {
	if g == nil {
		return e
	}
	e.Value, e.Residual = g.value, float64(g.residual)
	for r, d := range &g.deviations {
		e.Deviations[r] = float64(d)
	}
	return e
}

// restate finds what new terms and assumptions add to each policy that has them. It values the policy as a base case in the later
// market by the later method, which puts it on the later run's own draws, so that no noise passes for a change: first as it was, then on
// its new terms, and last as it is. A new policy has all of its price as new terms. byID holds the later run's contracts.
func (x *explainer) restate(ctx context.Context, e valuation.Engine, from, to source, earlier fingerprints, byID map[string]*holding) error {
	reassumed, onEarlierAssumptions := map[string]bool{}, slices.Clone(to.book.Types)
	for i, t := range to.book.Types {
		if was := x.roller.types[t.Name]; was != nil && !reflect.DeepEqual(was.Assumptions, t.Assumptions) {
			reassumed[t.Name], onEarlierAssumptions[i].Assumptions = true, was.Assumptions
		}
	}
	if len(reassumed) == 0 && samePolicies(from, to) {
		return nil
	}
	re := restater{e, to, byID, reassumed}
	if err := re.asItWas(ctx, from, earlier); err != nil {
		return err
	}
	if len(reassumed) > 0 {
		if err := re.onNewTerms(ctx, onEarlierAssumptions, &x.remarks); err != nil {
			return err
		}
	}
	return re.asItIs(ctx)
}

// A restater makes the valuations of [explainer.restate].
type restater struct {
	engine valuation.Engine
	to     source
	byID   map[string]*holding
	// reassumed holds the names of the types whose assumptions differ.
	reassumed map[string]bool
}

func (re restater) isReassumed(row *policy.Row) bool {
	return row.Projected != nil && re.reassumed[row.Projected.Type]
}

func (re restater) asItWas(ctx context.Context, from source, earlier fingerprints) error {
	b := from.book
	b.Funds = inLaterOrder(b.Funds, re.to.book.Funds)
	take := func(row *policy.Row, is *holding) bool {
		is.wasInForce = true
		switch {
		case earlier.termsOf(row) != is.terms:
			is.restated = &restatement{terms: new(gap)}
		case re.isReassumed(row):
			is.restated = &restatement{assumptions: new(gap)}
		}
		return is.restated != nil
	}
	return re.value(ctx, b, from.rows(), take, func(is *holding, worth price.Estimate, r record.Result) {
		if r.Valuation == nil {
			is.restated = nil
			return
		}
		cmp.Or(is.restated.terms, is.restated.assumptions).add(-1, worth)
		if r.StdErr != nil {
			is.restated.stdErr = *r.StdErr
		}
	})
}

// onNewTerms parts the two changes of each policy that has both. The types are the later ones, with the earlier assumptions.
func (re restater) onNewTerms(ctx context.Context, types []life.Type, said *remarks) error {
	b := re.to.book
	b.Types = types
	take := func(row *policy.Row, is *holding) bool {
		return is.restated != nil && is.restated.terms != nil && re.isReassumed(row)
	}
	return re.value(ctx, b, re.to.rows(), take, func(is *holding, worth price.Estimate, r record.Result) {
		if r.Valuation == nil {
			said.add(termsNotSeparated, is.id, errors.New(r.Error))
			return
		}
		is.restated.assumptions = new(gap)
		is.restated.terms.add(1, worth)
		is.restated.assumptions.add(-1, worth)
	})
}

func (re restater) asItIs(ctx context.Context) error {
	take := func(_ *policy.Row, is *holding) bool {
		if !is.wasInForce {
			is.restated = &restatement{terms: new(gap)}
		}
		return is.restated != nil
	}
	return re.value(ctx, re.to.book, re.to.rows(), take, func(is *holding, worth price.Estimate, r record.Result) {
		if r.Valuation == nil {
			is.restated = nil
			return
		}
		cmp.Or(is.restated.assumptions, is.restated.terms).add(1, worth)
	})
}

// value prices those rows in force that it is told to take, if the later run has them in force too. A worth counts a past maturity's claim.
func (re restater) value(ctx context.Context, b book.Book, rows iter.Seq2[policy.Row, error], take func(*policy.Row, *holding) bool,
	use func(is *holding, worth price.Estimate, r record.Result),
) error {
	taken := func(yield func(policy.Row, error) bool) {
		for row, err := range rows {
			is := re.byID[row.ID]
			inBoth := row.Fault == "" && row.Exit.Reason == "" && is.inForce() && is.priced && is.trade == nil
			if (err != nil || inBoth && take(&row, is)) && !yield(row, err) {
				return
			}
		}
	}
	_, err := re.engine.Policies(ctx, policy.JobOf(b, taken, re.to.market, re.to.settings.Price), func(c policy.Chunk) error {
		for i, r := range c.Results {
			var worth price.Estimate
			if r.Valuation != nil {
				worth = c.Base(i)
				worth.Value += r.PaidOut()
			}
			use(re.byID[r.ID], worth, r)
		}
		return nil
	})
	return err
}

// samePolicies reports whether two runs read one file of policies in one way, on the same funds and types.
func samePolicies(from, to source) bool {
	a, _ := stored.Input(from.Run.Run, record.PoliciesInput)
	b, _ := stored.Input(to.Run.Run, record.PoliciesInput)
	return a.Hash == b.Hash && reflect.DeepEqual(from.settings.Tables, to.settings.Tables) &&
		reflect.DeepEqual(from.book.Funds, to.book.Funds) && reflect.DeepEqual(from.book.Types, to.book.Types)
}

// inLaterOrder returns the earlier funds among the later book's, since the draws of a fund depend on those beside it.
func inLaterOrder(earlier, later []book.Fund) []book.Fund {
	funds := slices.Clone(later)
	for _, f := range earlier {
		if i := slices.IndexFunc(later, func(l book.Fund) bool { return l.Name == f.Name }); i >= 0 {
			funds[i] = f
		} else {
			funds = append(funds, f)
		}
	}
	return funds
}
