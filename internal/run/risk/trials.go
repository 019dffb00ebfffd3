package risk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/assumption"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/scenario"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A trial is one case of an assumption on its way through the book.
type trial struct {
	assumption.Case
	input  string
	market resolve.Market
	// failure says why it has no market, and repairs what it took to make one.
	failure error
	repairs []market.Finding
	// value returns a contract's value in the case. It must be given each contract in turn, those without a price too.
	value func(revalued) (price.Estimate, error)

	sum           price.Estimate
	unpriced      int
	firstUnpriced string
}

// change returns what the case adds to one unit of a contract, in the run's currency.
func (t *trial) change(r revalued) (price.Estimate, error) {
	if t.value == nil { // it has no market
		return price.Estimate{}, nil
	}
	value, err := t.value(r)
	if r.result.Valuation == nil || err != nil {
		return price.Estimate{}, err
	}
	// An input that cancels out of a price, as a reinvested dividend does, may still round it otherwise.
	const rounding = 1e-12
	base := r.convertedBase()
	if change := r.convert(value, t.market.Model).Plus(-1, base); math.Abs(change.Value) > rounding*math.Abs(base.Value) {
		return change, nil
	}
	return price.Estimate{}, nil
}

func (t *trial) remarks() (findings []market.Finding) {
	name := t.input + ", " + t.Name
	for _, f := range t.repairs {
		findings = append(findings, finding(market.Note, "case-repaired", "%s: %s", name, f))
	}
	if t.failure != nil {
		findings = append(findings, finding(market.Failure, "case-failed", "%s: the range lacks this case: %v", name, t.failure))
	}
	if t.unpriced > 0 {
		findings = append(findings, finding(market.Failure, "case-unpriced", "%s: the range leaves out %s of the contracts, which lose "+
			"their price; the first is %s", name, display.Count(t.unpriced), t.firstUnpriced))
	}
	return findings
}

// prepare makes each trial's market. It returns those that are scenarios on the base case's plans, and a function that stops the others.
func (s source) prepare(ctx context.Context, e valuation.Engine, base staged, trials []*trial, sizes options.Assumptions,
) (scenarios []valuation.Scenario, stop func(), err error) {
	err = parallel.For(ctx, e.Workers, len(trials), func(ctx context.Context, i int) error {
		trials[i].failure = s.marketOf(ctx, trials[i], base, sizes)
		return ctx.Err()
	})
	var stops []func()
	for _, t := range trials {
		switch at := len(scenarios); {
		case err != nil || t.failure != nil:
		case t.Apart:
			stops = append(stops, s.priceApart(ctx, e, t, sizes))
		default:
			scenarios = append(scenarios, valuation.Scenario{Market: t.market})
			t.value = func(r revalued) (price.Estimate, error) {
				if r.result.Valuation == nil {
					return price.Estimate{}, nil
				}
				return r.under(at)
			}
		}
	}
	return scenarios, func() {
		for _, stop := range stops {
			stop()
		}
	}, err
}

// marketOf takes the run's raw inputs through the stages, with the trial's settings.
func (s source) marketOf(ctx context.Context, t *trial, base staged, sizes options.Assumptions) error {
	if len(t.Changes) == 0 {
		t.market, _ = scenario.Life(t.Life)(s.market)
		return nil
	}
	settings, err := t.Apply(s.settings)
	if err != nil {
		return err
	}
	if t.Apart {
		s.book.Trades = t.trades(s, sizes)
	}
	fits := &base.fits
	if t.Refit {
		fits = nil
	}
	made, err := s.stages(ctx, settings, fits, 1)
	if err != nil {
		return err
	}
	for _, refusal := range made.fits.Refused {
		if !slices.ContainsFunc(base.fits.Refused, func(r stored.Refusal) bool { return r.Symbol == refusal.Symbol }) {
			return fmt.Errorf("%s has no fit: %s", refusal.Symbol, refusal.Cause)
		}
	}
	t.market = made.market
	for _, f := range made.findings {
		if slices.Contains(repairCodes, f.Code) && !slices.Contains(base.findings, f) {
			t.repairs = append(t.repairs, f)
		}
	}
	return nil
}

// repairCodes are those of the findings that say that a case moved an input by less than its size.
var repairCodes = []string{"correlation-repaired", "long-run-repaired", "shift-limited", "rate-variance-exceeds"}

// reprices reports whether a case that is Apart can change the price of a trade, or of the policies if that is nil.
func (t *trial) reprices(s source, trade *book.Trade) bool {
	if trade == nil {
		return t.Model != s.settings.Price.Model
	}
	return t.Model == "" || !trade.Definition().Linear && t.Model != trade.MethodOver(s.settings.Price).Model
}

// trades returns the book's, each with the method by which the case prices it.
func (t *trial) trades(s source, sizes options.Assumptions) []book.Trade {
	trades := slices.Clone(s.book.Trades)
	for i, trade := range trades {
		trades[i].Method = new(t.Method(trade.MethodOver(s.settings.Price), sizes))
	}
	return trades
}

// stoppedError says that a trial's own pass over the book has failed, as it does when it is told to stop.
type stoppedError struct{ error }

// priceApart prices the book afresh in the trial's market, in step with the base case, so that neither is held whole.
func (s source) priceApart(ctx context.Context, e valuation.Engine, t *trial, sizes options.Assumptions) (stop func()) {
	other := s
	other.market, other.settings.Price, other.book.Trades = t.market, t.Method(s.settings.Price, sizes), nil
	for i, trade := range t.trades(s, sizes) {
		if t.reprices(s, &s.book.Trades[i]) {
			other.book.Trades = append(other.book.Trades, trade)
		}
	}
	if !t.reprices(s, nil) {
		other.book.Policies = ""
	}
	if progress := e.Progress; progress != nil {
		e.Progress = func(what string, done, total int64) { progress(what+", "+t.Name, done, total) }
	}
	var failure error
	next, stop := iter.Pull(func(yield func(revalued) bool) {
		failure = other.each(ctx, e, nil, func(r revalued) error {
			if !yield(r) {
				return context.Canceled
			}
			return nil
		})
	})
	t.value = func(r revalued) (price.Estimate, error) {
		if !t.reprices(s, r.trade) {
			return r.base, nil
		}
		again, ok := next()
		switch {
		case !ok || again.result.ID != r.result.ID:
			return price.Estimate{}, stoppedError{cmp.Or(failure, s.mismatch())}
		case again.result.Valuation == nil:
			return price.Estimate{}, errors.New(again.result.Error)
		}
		return again.base, nil
	}
	return stop
}
