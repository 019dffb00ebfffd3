package correlate

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/market"
)

// Override replaces a pair's correlation, at every horizon, between two dates.
type Override struct {
	// Between names the two symbols, as they are spelt in the book. Either may be a currency's code, or rate.
	Between []string `json:"between"`
	// Value is the correlation, from -1 to 1.
	Value *float64 `json:"value"`
	// From is the first valuation date on which it applies. Without it, it applies to every date up to Until.
	From market.Date `json:"from,omitzero"`
	// Until is the last valuation date on which it applies. Without it, it does not lapse.
	Until market.Date `json:"until,omitzero"`
	// Reason is recorded with every run that the override changes.
	Reason string `json:"reason"`
}

// Pair states a correlation, on every date and at every horizon. An [Override] in force beats it.
type Pair struct {
	// Between names two of the symbols, the currencies' codes and rate.
	Between []string `json:"between"`
	// Value is the correlation, from -1 to 1.
	Value *float64 `json:"value"`
}

func (p Pair) validate() error {
	switch {
	case len(p.Between) != 2 || p.Between[0] == p.Between[1] || slices.Contains(p.Between, ""):
		return errors.New("between: name two different symbols, such as [AAPL, MSFT]")
	case p.Value == nil:
		return errors.New("value: state the correlation to use")
	case !(math.Abs(*p.Value) <= 1):
		return fmt.Errorf("value: %v is not between -1 and 1: is it a percentage? Write 60%% as 0.6", *p.Value)
	}
	return nil
}

func validatePairs(pairs []Pair) (errs []error) {
	seen := map[[2]string]int{}
	for i, p := range pairs {
		if err := p.validate(); err != nil {
			errs = append(errs, fmt.Errorf("pairs[%d].%w", i, err))
			continue
		}
		key := [2]string{slices.Min(p.Between), slices.Max(p.Between)}
		if first, twice := seen[key]; twice {
			errs = append(errs, fmt.Errorf("pairs[%d].between: pairs[%d] names %s and %s too: remove one", i, first, key[0], key[1]))
		}
		seen[key] = i
	}
	return errs
}

func (o Override) validate() error {
	if err := (Pair{o.Between, o.Value}).validate(); err != nil {
		return err
	}
	switch {
	case !o.Until.IsZero() && o.Until < o.From:
		return fmt.Errorf("until: %s is before from, %s", o.Until, o.From)
	case strings.TrimSpace(o.Reason) == "":
		return errors.New("reason: say why the correlation is replaced")
	}
	return nil
}

func (o Override) inForce(date market.Date) bool {
	return date >= o.From && (o.Until.IsZero() || date <= o.Until)
}

// override sets the pins' entries in both matrices.
func (r *Result) override(ctx context.Context, pins []pin) error {
	if len(pins) == 0 {
		return nil
	}
	if err := r.checkTogether(ctx, pins); err != nil {
		return err
	}
	for _, p := range pins {
		if p.pair != nil {
			r.Pairs = append(r.Pairs, *p.pair)
			continue
		}
		o, was := *p.override, fmt.Sprintf("%.4f", r.Matrix[p.i][p.j])
		if r.LongRun != nil {
			was += fmt.Sprintf(" today and %.4f in the long run", r.LongRun.Matrix[p.i][p.j])
		}
		r.Overrides = append(r.Overrides, o)
		r.Findings = append(r.Findings, finding(market.Warning, "correlation-override", o.Between[0],
			"its correlation with %s is overridden to %v, from %s: %s", o.Between[1], p.value, was, o.Reason))
	}
	var err error
	r.Matrix, r.SmallestEigenvalue, err = r.impose(ctx, pins, "the correlation matrix", r.Matrix, r.StdErr)
	if err != nil || r.LongRun == nil {
		return err
	}
	e := r.LongRunEvidence
	r.LongRun.Matrix, e.SmallestEigenvalue, err = r.impose(ctx, pins, "the long-run matrix", r.LongRun.Matrix, e.StdErr)
	return err
}

// pinsOf returns the entries that the pairs and the overrides in force set, and reports each that sets none.
// Where two name the same entry, an override beats a pair, and the later in the list wins.
func (r *Result) pinsOf(o Options) (pins []pin) {
	add := func(between []string, p pin) {
		i, j := slices.Index(r.Symbols, between[0]), slices.Index(r.Symbols, between[1])
		switch {
		case i < 0:
			r.reportUnused(p, between[0])
		case j < 0:
			r.reportUnused(p, between[1])
		default:
			p.i, p.j = min(i, j), max(i, j)
			pins = append(slices.DeleteFunc(pins, func(q pin) bool { return q.isAt(i, j) }), p)
		}
	}
	for k, p := range o.Pairs {
		add(p.Between, pin{value: *p.Value, key: fmt.Sprintf("correlate.pairs[%d]", k), pair: &p})
	}
	for k, v := range o.Overrides {
		if v.inForce(r.Date) {
			add(v.Between, pin{value: *v.Value, key: fmt.Sprintf("correlate.overrides[%d]", k), override: &v})
		}
	}
	return pins
}

func (r *Result) reportUnused(p pin, symbol string) {
	var cause string
	switch leftOut := slices.ContainsFunc(r.LeftOut, func(l LeftOut) bool { return l.Symbol == symbol }); {
	case leftOut && p.pair != nil:
		cause = "was left out of the matrix: a pair does not stand in for a share's row, but a stated matrix does"
	case leftOut:
		cause = "was left out of the matrix: an override replaces an entry, and does not stand in for a row"
	case symbol == market.ShortRate:
		cause = "needs no correlation here: rates are certain without calibrate.rate_model, and a contract wholly in another currency feels none"
	case p.pair != nil:
		cause = "needs no correlation here: spell it as the book does or, if it is cash, a bond fund or held alone, remove the pair"
	default:
		cause = "needs no correlation here: spell it as the book does or, if it is cash or held alone, remove the override"
	}
	r.Findings = append(r.Findings, finding(market.Warning, "unused-setting", symbol, "%s changes nothing, as this symbol %s", p.key, cause))
}

// checkTogether refuses pins that no matrix has, and names a set of them from which none can be spared.
func (r *Result) checkTogether(ctx context.Context, pins []pin) error {
	if possible(ctx, pins) {
		return nil
	}
	for k := len(pins) - 1; k >= 0; k-- {
		if rest := slices.Delete(slices.Clone(pins), k, k+1); !possible(ctx, rest) {
			pins = rest
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	remedy := "change one, or end it with until"
	if hasPair(pins) {
		remedy = "change one"
	}
	return fault.Invalid(fmt.Errorf("%s contradict each other on %s, since no assets can have these correlations together: %s",
		r.nameOverrides(pins), r.Date, remedy))
}

func hasPair(pins []pin) bool {
	return slices.ContainsFunc(pins, func(p pin) bool { return p.pair != nil })
}

func (r *Result) nameOverrides(pins []pin) string {
	names := make([]string, len(pins))
	for k, p := range pins {
		names[k] = fmt.Sprintf("%s (%s and %s at %v)", p.key, r.Symbols[p.i], r.Symbols[p.j], p.value)
	}
	return strings.Join(names, ", ")
}

// impose returns a valid matrix with the pins' entries, and its smallest eigenvalue. It clears those entries of stdErr, which may be nil.
func (r *Result) impose(ctx context.Context, pins []pin, name string, matrix, stdErr [][]float64) ([][]float64, float64, error) {
	matrix = clone(matrix)
	for _, p := range pins {
		p.set(matrix)
		if stdErr != nil {
			stdErr[p.i][p.j], stdErr[p.j][p.i] = 0, 0
		}
	}
	smallest, err := smallestEigenvalue(ctx, matrix)
	if err != nil || smallest >= 0 {
		return matrix, smallest, err
	}
	valid, err := repairKeeping(ctx, matrix, pins)
	if err != nil {
		return nil, 0, fmt.Errorf("%s leave the other correlations no room, so move one a little towards 0: %w", r.nameOverrides(pins), err)
	}
	change, cause := measure(matrix, valid, smallest), "overrides"
	if hasPair(pins) {
		cause = "stated pairs"
	}
	r.Findings = append(r.Findings, finding(change.severity(false), "override-repaired", "",
		"the %s left %s indefinite (smallest eigenvalue %.4g), so the other pairs gave way: "+
			"the largest change is %.4g, between %s and %s",
		cause, name, smallest, change.Largest, r.Symbols[change.At[0]], r.Symbols[change.At[1]]))
	smallest, err = smallestEigenvalue(ctx, valid)
	return valid, smallest, err
}
