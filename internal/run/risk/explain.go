package risk

import (
	"cmp"
	"context"
	"fmt"
	"hash/maphash"
	"iter"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Explain is [ExplainWith] on the Greeks that the earlier run stored, if any.
func Explain(ctx context.Context, e valuation.Engine, earlier, later *ledger.Run, rule riskfactor.Sticky,
	each func(Move) error, by ...string,
) (Explained, error) {
	return ExplainWith(ctx, e, earlier, later, ExplainOptions{Sticky: rule, By: by}, each)
}

// ExplainWith revalues the earlier run's contracts step by step, on its plans, until they stand in the later run's market,
// and sets what their Greeks predicted beside that. It hands each contract of either run to each, which may be nil.
func ExplainWith(ctx context.Context, e valuation.Engine, earlier, later *ledger.Run, o ExplainOptions,
	each func(Move) error,
) (Explained, error) {
	rule, by := o.Sticky, o.By
	if earlier.Date > later.Date {
		return Explained{}, fault.Invalid(fmt.Errorf("run %s is of a later date than run %s: name the earlier first", earlier.ID, later.ID))
	}
	from, err := open(earlier)
	if err != nil {
		return Explained{}, err
	}
	to, err := open(later)
	if err != nil {
		return Explained{}, err
	}
	if a, b := from.market.Model.Currency, to.market.Model.Currency; a != b {
		return Explained{}, fault.Invalid(fmt.Errorf("run %s is in %s and run %s in %s: choose two runs in one currency", earlier.ID, a, later.ID, b))
	}
	tagKeys := valuation.TagKeys(slices.Concat(from.book.Trades, to.book.Trades), slices.Concat(from.book.PolicyTags, to.book.PolicyTags)...)
	if err := valuation.CheckTagKeys(by, tagKeys); err != nil {
		return Explained{}, err
	}
	through, findings, err := findWaypoints(ctx, from, to, e.Workers)
	if err != nil {
		return Explained{}, err
	}
	x := &explainer{path: newPath(from.market, through, from.sticky(rule), from.book.Types), each: each}
	x.roller = newRoller(from, x.steps[len(x.steps)-1].Market)
	x.turned = from.book.Writes() != to.book.Writes() && from.book.Policies != "" && to.book.Policies != ""
	if x.turned {
		findings = append(findings, finding(market.Note, "side-changed", "only one of the books says policies_written: true, so the "+
			"policies are explained on the earlier run's side, and the change of side is under %s", Settings))
	}
	if x.lines, err = CausesOf(earlier, later); err != nil {
		return Explained{}, err
	}
	for _, repair := range x.repairs {
		findings = append(findings, finding(market.Note, "step-repaired", "%s", repair))
	}
	x.out = Explained{
		From: End{earlier.ID, earlier.Date, earlier.Total.Price}, To: End{later.ID, later.Date, later.Total.Price},
		Sticky: from.sticky(rule), Results: []Move{}, Findings: append([]market.Finding{}, findings...),
	}
	if slices.Contains(x.lines, Deaths) {
		x.out.Experience = new(Experience)
	}
	if o.Predicts(earlier) {
		x.predictor = newPredictor(x.path, from, later.Date)
		x.out.Greeks, x.workedOut = from.chooseGreeks(o)
	}
	x.book, x.one = x.newCauseSums(), x.newCauseSums()
	if len(by) > 0 {
		x.byTags = valuation.NewGroups(by, x.newCauseSums)
	}
	if err := x.contracts(ctx, e, from, to); err != nil {
		return Explained{}, err
	}
	if x.out.Experience != nil {
		x.out.Experience.setRatios()
	}
	x.out.Findings = append(x.out.Findings, x.remarks.findings()...)
	// Contracts share draws, so the book's noise comes from the totals' errors and not from a sum of squares.
	x.book.laterError = 0
	if later.Total.StdErr != nil {
		x.book.laterError = *later.Total.StdErr
	}
	x.out.Book = x.move("", x.book)
	if err := x.groups(later, by); err != nil {
		return Explained{}, err
	}
	if noise := x.out.Book.Noise; noise.StdErr != nil && math.Abs(noise.Value) > 5**noise.StdErr+1e-9*(math.Abs(x.book.from)+math.Abs(x.book.to)) {
		x.out.Findings = append(x.out.Findings, finding(market.Warning, "large-noise",
			"the noise is over five times its expected size: an error may be understated; \"pannier run --rerun\" with --check tells"))
	}
	return x.out, nil
}

type explainer struct {
	path
	// lines are the causes that it shows.
	lines []Cause
	each  func(Move) error
	out   Explained
	// book sums the contracts, each of which is worked out in one.
	book, one *causeSums
	// byTags is nil unless groups were asked for.
	byTags *valuation.Groups[causeSums]

	// predictor is nil without Greeks, and workedOut if they are the stored ones. greeks are those of the contract in hand, or nil.
	predictor *predictor
	workedOut *greekRun
	greeks    *record.Greeks

	roller  *roller
	remarks remarks
	// turned is set if the runs count their policies on opposite sides.
	turned bool
}

// groups finishes the sums by tags. As for the book, the later run's own error is that of its total for the group.
func (x *explainer) groups(later *ledger.Run, by []string) error {
	if x.byTags == nil {
		return nil
	}
	subtotals, err := stored.Subtotals(later)
	totals := valuation.NewGroups(by, func() *price.Estimate { return new(price.Estimate) })
	for _, part := range subtotals {
		total := totals.Of(part.Tags)
		*total = total.Plus(1, part.Value)
	}
	for tags, s := range x.byTags.All() {
		s.laterError = totals.Of(tags).StdErr()
		if subtotals == nil && len(tags) == 0 {
			s.laterError = x.book.laterError
		}
		x.out.Groups = append(x.out.Groups, GroupMove{tags, x.move("", s).Attribution})
	}
	return err
}

func (x *explainer) contracts(ctx context.Context, e valuation.Engine, from, to source) error {
	seed := maphash.MakeSeed()
	later, err := to.holdings(newFingerprints(seed, to))
	if err != nil {
		return err
	}
	if !to.madeHere() {
		if err := x.reprice(ctx, e, to, later); err != nil {
			return err
		}
	}
	byID := make(map[string]*holding, len(later))
	for i := len(later) - 1; i >= 0; i-- {
		byID[later[i].id] = &later[i] // the first of a repeated id is the one that has a price
	}
	prints := newFingerprints(seed, from)
	if x.out.Experience != nil {
		if err := x.restate(ctx, e, from, to, prints, byID); err != nil {
			return err
		}
	}
	nextStored, stop := iter.Pull2(from.All())
	defer stop()
	var nextWithGreeks func() (record.Result, error, bool)
	if x.workedOut != nil {
		nextWithGreeks, stop = iter.Pull2(x.workedOut.results(ctx, e))
		defer stop()
	}
	findings, err := from.revalue(ctx, e, x.steps, func(r revalued) error {
		result, err, ok := nextStored()
		if err != nil || !ok || result.ID != r.result.ID {
			return cmp.Or(err, from.mismatch())
		}
		withGreeks := result
		if nextWithGreeks != nil {
			if withGreeks, err, _ = nextWithGreeks(); err != nil {
				return err
			}
		}
		x.greeks = nil
		if withGreeks.Valuation != nil {
			x.greeks = withGreeks.Greeks
		}
		was, is := prints.holding(result, r.trade, r.row), byID[result.ID]
		if is != nil && is.matched {
			is = nil
		} else if is != nil {
			is.matched = true
		}
		return x.contract(&was, is, r)
	})
	x.out.Findings = append(x.out.Findings, findings...)
	for i := 0; i < len(later) && err == nil; i++ {
		if !later[i].matched {
			err = x.contract(nil, &later[i], revalued{})
		}
	}
	return err
}

// reprice gives the later run's holdings the prices that this build gives them.
func (x *explainer) reprice(ctx context.Context, e valuation.Engine, to source, later []holding) error {
	i := 0
	findings, err := to.revalue(ctx, e, nil, func(r revalued) error {
		if i >= len(later) || later[i].id != r.result.ID {
			return to.mismatch()
		}
		if r.result.Valuation != nil {
			later[i].repriced = r.result.InRunCurrency(r.base.Value + r.result.PaidOut())
		}
		i++
		return nil
	})
	x.out.Findings = append(x.out.Findings, findings...)
	return err
}

// contract explains one position. It is nil in the run that does not hold it.
func (x *explainer) contract(was, is *holding, r revalued) error {
	s := x.one
	clear(s.lines)
	clear(s.steps)
	clear(s.predicted)
	*s = causeSums{lines: s.lines, steps: s.steps, predicted: s.predicted}
	var id, failed string
	if is != nil {
		id, s.to = is.id, is.value()
		if !is.priced {
			failed = x.out.To.Run
		}
	}
	if was != nil {
		id, s.from = was.id, was.value()
		if !was.priced {
			failed = x.out.From.Run
		}
	}
	if failed != "" {
		x.out.LeftOut++
		x.out.LeftOutAmount += s.to - s.from
		return x.emit(func() Move { return Move{ID: id, Error: "it has no price in run " + failed} })
	}
	x.attribute(s, was, is, r)
	x.book.addAll(s)
	if x.byTags != nil {
		x.byTags.Of(tagsOf(was, is)).addAll(s)
	}
	return x.emit(func() Move { return x.move(id, s) })
}

// attribute puts the change of a position that has its prices on the lines.
func (x *explainer) attribute(s *causeSums, was, is *holding, r revalued) {
	isPolicy := (was == nil || was.trade == nil) && (is == nil || is.trade == nil)
	turned := x.turned && isPolicy && was != nil && is != nil
	if turned {
		is.quantity = -is.quantity
	}
	switch {
	case isPolicy && x.out.Experience != nil:
		x.policy(s, was, is, r)
	case was == nil:
		s.add(New, s.to)
	case is == nil && was.ended:
		s.add(Cash, -s.from)
	case is == nil && isPolicy && r.row.Maturity <= x.out.To.Date:
		x.droppedPut(s, was, r)
	case is == nil:
		s.add(Ended, -s.from)
	case r.row != nil && was.terms == is.terms && is.ended && r.result.Maturity < x.out.To.Date:
		// A policy's scenarios do not count its payment. If that came since the earlier run, its final value set the sum.
		paid := was.quantity * (is.cash - was.cash)
		s.add(Fixings, paid-s.from)
		s.add(Cash, -paid)
	default:
		x.walk(s, was, is, r)
	}
	if turned {
		s.addWithError(Settings, 2*s.to, -2, s.last)
	}
}

// tagsOf returns a position's later tags. The row of a policy that has left may hold no more than its id, so that keeps its earlier ones.
func tagsOf(was, is *holding) record.Tags {
	if was == nil || is.inForce() {
		return is.tags
	}
	return was.tags
}

func (x *explainer) emit(move func() Move) error {
	if x.each == nil {
		return nil
	}
	return x.each(move())
}
