package risk

import (
	"cmp"
	"context"
	"errors"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/assumption"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Assumptions revalues a run with each input that the market does not fix at other values. A size that is not asked for is
// that of the run's own settings. It hands each contract to each, which may be nil, in the book's order.
func Assumptions(ctx context.Context, e valuation.Engine, run *ledger.Run, asked options.Assumptions,
	each func(AssumedContract) error,
) (Assumed, error) {
	s, err := open(run)
	if err != nil {
		return Assumed{}, err
	}
	sizes := options.Sizes(asked, s.settings.Assumptions)
	// The cases are made by this build, and so must their base be.
	base, err := s.stages(ctx, s.settings, nil, e.Workers)
	if err != nil {
		return Assumed{}, err
	}
	s.market = base.market
	longest, err := s.longest()
	if err != nil {
		return Assumed{}, err
	}
	a := &assumer{out: Assumed{
		Run: run.ID, Date: run.Date, Currency: s.market.Model.Currency,
		Assumptions: []Assumption{}, Results: []AssumedContract{}, Findings: []market.Finding{},
	}}
	subject := assumption.Run{Settings: s.settings, Book: s.book, Fits: base.fits, Matrix: base.matrix, Model: s.market.Model, Longest: longest}
	for _, in := range assumption.Of(subject, sizes) {
		a.add(in)
	}
	scenarios, stop, err := s.prepare(ctx, e, base, a.trials, sizes)
	if err != nil {
		return Assumed{}, err
	}
	defer stop()
	var total price.Estimate
	findings, err := s.revalue(ctx, e, scenarios, func(r revalued) error {
		if r.result.Valuation != nil {
			total = total.Plus(r.result.Quantity, r.convertedBase())
		}
		c, err := a.contract(r)
		if err != nil || each == nil {
			return err
		}
		return each(c)
	})
	a.finish(total)
	a.out.Findings = append(a.out.Findings, findings...)
	return a.out, err
}

// longest returns the years to the last maturity of an option or a policy.
func (s source) longest() (years float64, err error) {
	for _, t := range s.book.Trades {
		if !t.Definition().Linear {
			years = max(years, s.Date.YearsTo(max(t.Maturity.Date, s.Date)))
		}
	}
	policies, err := stored.Policies(s.Run)
	return max(years, policies.YearsLeft(s.Date)), err
}

// assumer sums the contracts' changes in each case.
type assumer struct {
	out Assumed
	// trials has one entry for each case of each of out's Assumptions, in their order.
	trials []*trial
}

func (a *assumer) add(in assumption.Input) {
	if len(in.Cases) == 0 {
		a.out.Unmeasured = append(a.out.Unmeasured, in)
		return
	}
	a.out.Assumptions = append(a.out.Assumptions, Assumption{Input: in, Range: newRange()})
	for _, c := range in.Cases {
		a.trials = append(a.trials, &trial{Case: c, input: in.Name})
	}
}

func (a *assumer) contract(r revalued) (AssumedContract, error) {
	out := AssumedContract{ID: r.result.ID, Error: r.result.Error}
	changes := make([]*Amount, len(a.trials))
	for i, t := range a.trials {
		change, err := t.change(r)
		if stopped, ok := errors.AsType[stoppedError](err); ok {
			return out, stopped.error
		}
		switch {
		case r.result.Valuation == nil || t.failure != nil:
		case err != nil:
			t.unpriced++
			t.firstUnpriced = cmp.Or(t.firstUnpriced, r.result.ID+": "+err.Error())
		default:
			change = change.Times(r.result.Quantity)
			t.sum, changes[i] = t.sum.Plus(1, change), new(widened(change, r.widening))
		}
	}
	if r.result.Valuation == nil {
		a.out.Unpriced++
		return out, nil
	}
	out.Value = r.result.Value()
	for i := range a.out.Assumptions {
		book := &a.out.Assumptions[i]
		own := ContractRange{Name: book.Name, Range: newRange(), Changes: changes[:len(book.Cases)]}
		changes = changes[len(book.Cases):]
		for _, change := range own.Changes {
			if change != nil {
				own.include(*change)
			}
		}
		book.GrossLow, book.GrossHigh = book.GrossLow+own.Low.Value, book.GrossHigh+own.High.Value
		if own.Width() > 0 || !own.Whole() {
			out.Ranges = append(out.Ranges, own)
		}
	}
	widestFirst(out.Ranges)
	return out, nil
}

func (a *assumer) finish(base price.Estimate) {
	a.out.Base = amount(base)
	trials := a.trials
	for i := range a.out.Assumptions {
		book := &a.out.Assumptions[i]
		for _, t := range trials[:len(book.Cases)] {
			outcome := AssumedCase{Case: t.Case, Unpriced: t.unpriced, Repaired: len(t.repairs) > 0}
			if t.failure != nil {
				outcome.Error = t.failure.Error()
			} else {
				outcome.Shift = new(shift(base.Value, t.sum))
				book.include(amount(t.sum))
			}
			book.Outcomes, a.out.Findings = append(book.Outcomes, outcome), append(a.out.Findings, t.remarks()...)
		}
		trials = trials[len(book.Cases):]
	}
	widestFirst(a.out.Assumptions)
}
