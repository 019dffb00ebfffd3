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
	// Between names the two symbols, as they are spelt in the book.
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

func (o Override) validate() error {
	switch {
	case len(o.Between) != 2 || o.Between[0] == o.Between[1] || slices.Contains(o.Between, ""):
		return errors.New("between: name two different symbols, such as [AAPL, MSFT]")
	case o.Value == nil:
		return errors.New("value: state the correlation to use")
	case !(math.Abs(*o.Value) <= 1):
		return fmt.Errorf("value: %v is not between -1 and 1: is it a percentage? Write 60%% as 0.6", *o.Value)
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

// override applies the overrides in force to both matrices. Where two name the same pair, the later in the list wins.
func (r *Result) override(ctx context.Context, overrides []Override) error {
	pins := r.pinsOf(overrides)
	if len(pins) == 0 {
		return nil
	}
	if err := r.checkTogether(ctx, pins); err != nil {
		return err
	}
	for _, p := range pins {
		o, was := overrides[p.source], fmt.Sprintf("%.4f", r.Matrix[p.i][p.j])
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

// pinsOf returns the entries that the overrides in force set, and reports each override that sets none.
func (r *Result) pinsOf(overrides []Override) (pins []pin) {
	for k, o := range overrides {
		if !o.inForce(r.Date) {
			continue
		}
		i, j := slices.Index(r.Symbols, o.Between[0]), slices.Index(r.Symbols, o.Between[1])
		switch {
		case i < 0:
			r.reportUnused(k, o.Between[0])
		case j < 0:
			r.reportUnused(k, o.Between[1])
		default:
			i, j = min(i, j), max(i, j)
			pins = slices.DeleteFunc(pins, func(p pin) bool { return p.i == i && p.j == j })
			pins = append(pins, pin{i: i, j: j, value: *o.Value, source: k})
		}
	}
	return pins
}

func (r *Result) reportUnused(override int, symbol string) {
	cause := "needs no correlation here: spell it as the book does or, if it is cash or held alone, remove the override"
	if slices.ContainsFunc(r.LeftOut, func(l LeftOut) bool { return l.Symbol == symbol }) {
		cause = "was left out of the matrix: an override replaces an entry, and does not stand in for a row"
	}
	r.Findings = append(r.Findings, finding(market.Warning, "unused-setting", symbol,
		"correlate.overrides[%d] changes nothing, as this symbol %s", override, cause))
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
	return fault.Invalid(fmt.Errorf(
		"%s contradict each other on %s, since no assets can have these correlations together: change one, or end it with until",
		r.nameOverrides(pins), r.Date))
}

func (r *Result) nameOverrides(pins []pin) string {
	names := make([]string, len(pins))
	for k, p := range pins {
		names[k] = fmt.Sprintf("correlate.overrides[%d] (%s and %s at %v)", p.source, r.Symbols[p.i], r.Symbols[p.j], p.value)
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
	change := measure(matrix, valid, smallest)
	r.Findings = append(r.Findings, finding(change.severity(false), "override-repaired", "",
		"the overrides left %s indefinite (smallest eigenvalue %.4g), so the other pairs gave way: "+
			"the largest change is %.4g, between %s and %s",
		name, smallest, change.Largest, r.Symbols[change.At[0]], r.Symbols[change.At[1]]))
	smallest, err = smallestEigenvalue(ctx, valid)
	return valid, smallest, err
}
