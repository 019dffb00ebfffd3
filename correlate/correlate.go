// Package correlate turns closes into a correlation matrix, with the
// evidence for it: each entry's sampling error, the smallest eigenvalue, and a
// finding for every return that was doubted and every repair.
//
// Each entry is estimated from the days that its two symbols share, so it does
// not depend on which other symbols are present. Entries made on different days
// may not fit together; the matrix is then replaced by the [Nearest] valid one.
//
// The package reads no file and no clock.
package correlate

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

const stage = "correlate"

// Result is a correlation matrix and its evidence. The rows and columns of
// every matrix in it follow Symbols.
type Result struct {
	Date   market.Date `json:"date"`
	Method Method      `json:"method"`
	// Correlation is valid for pricing. It keeps the histories' order, without the symbols in LeftOut.
	market.Correlation
	// StdErr is each entry's sampling error, for normal returns. A stated matrix has none.
	StdErr [][]float64 `json:"stderr,omitempty"`
	// Observations is the number of equally weighted returns that each entry is worth.
	Observations [][]float64 `json:"observations,omitempty"`
	// SmallestEigenvalue is that of Matrix. It is 0 for a singular matrix, which is valid.
	SmallestEigenvalue float64 `json:"smallest_eigenvalue"`
	// Repair is nil unless the matrix had to be repaired.
	Repair *Repair `json:"repair,omitempty"`
	// Series says what was used of each symbol's closes.
	Series []Series `json:"series,omitempty"`
	// LeftOut lists the symbols that have no row. Each also has a finding.
	LeftOut  []LeftOut        `json:"left_out,omitempty"`
	Findings []market.Finding `json:"findings,omitempty"`
}

// Series describes the usable daily returns of one symbol.
type Series struct {
	Symbol string `json:"symbol"`
	// First and Last are the days on which the first of them starts and the last ends.
	First   market.Date `json:"first"`
	Last    market.Date `json:"last"`
	Returns int         `json:"returns"`
	// Dropped counts the returns that were not usable.
	Dropped int `json:"dropped"`
}

// LeftOut is a symbol that could not be correlated, and why.
type LeftOut struct {
	Symbol string `json:"symbol"`
	Cause  string `json:"cause"`
}

// Estimate returns the zero-mean correlation of the histories' daily log returns
// up to and including date. It prefers adjusted closes, and otherwise corrects
// closes as traded for the splits and dividends listed. The stated method reads
// only each history's symbol.
//
// Closes that are weekly, monthly or for every calendar day count for the time that they span. Rows that were
// filled in or interpolated are passed over, and a bar that is dated at its start counts for its last weekday.
//
// A symbol whose closes do not serve is listed in [Result.LeftOut] and is no error.
func Estimate(histories []market.History, date market.Date, options Options) (Result, error) {
	return EstimateContext(context.Background(), histories, date, options)
}

// EstimateContext is [Estimate], which stops when ctx ends.
func EstimateContext(ctx context.Context, histories []market.History, date market.Date, options Options) (Result, error) {
	if err := options.Validate(); err != nil {
		return Result{}, err
	}
	if date.IsZero() {
		return Result{}, errors.New("a correlation needs a date")
	}
	if err := limit.Symbols.Check(int64(len(histories))); err != nil {
		return Result{}, err
	}
	symbols := make([]string, len(histories))
	for i, h := range histories {
		symbols[i] = h.Symbol
	}
	if err := distinct(symbols); err != nil {
		return Result{}, err
	}
	r := Result{Date: date, Method: options.Method}
	r.Symbols = []string{}
	var err error
	if options.Method == Stated {
		err = r.state(ctx, symbols, options.Stated)
	} else {
		err = r.estimate(ctx, histories, options)
	}
	if err != nil {
		return Result{}, err
	}
	return r, nil
}

// state takes the symbols' rows from a stated matrix. The whole of it is repaired
// first, so that an entry is the same for every book.
func (r *Result) state(ctx context.Context, symbols []string, stated market.Correlation) (err error) {
	for _, s := range symbols {
		if slices.Contains(stated.Symbols, s) {
			r.Symbols = append(r.Symbols, s)
		} else {
			r.leaveOut(s, "not-stated", "the stated correlation matrix has no row for it: add one")
		}
	}
	if stated.Matrix, r.Repair, err = NearestContext(ctx, stated.Matrix); err != nil {
		return err
	}
	r.reportRepair(stated.Symbols)
	if r.Correlation, err = stated.Select(r.Symbols); err != nil {
		return err
	}
	r.SmallestEigenvalue, err = smallestEigenvalue(ctx, r.Matrix)
	return err
}

func (r *Result) estimate(ctx context.Context, histories []market.History, o Options) error {
	var all []*returns.Series
	for _, h := range histories {
		if err := ctx.Err(); err != nil {
			return err
		}
		s := returns.Screen(h, r.Date, stage, o.Flagged == Keep)
		r.Findings = append(r.Findings, s.Findings...)
		if code, cause := unusable(s, o); cause != "" {
			r.leaveOut(h.Symbol, code, cause)
		} else {
			all = append(all, s)
		}
		if s.Smoothed() {
			r.Findings = append(r.Findings, finding(market.Warning, "smoothed-closes", h.Symbol,
				"its correlations are likely too weak, since %s, or state the matrix", returns.SmoothedCause))
		}
	}
	if err := r.redate(ctx, all); err != nil {
		return err
	}
	p, err := estimatePairs(ctx, all, o)
	if err != nil {
		return err
	}
	kept := r.dropUnpaired(all, p, o.MinOverlap)
	var daily, sparse []int
	for row, i := range kept {
		s := all[i]
		if s.Irregular() {
			sparse = append(sparse, row)
		} else {
			daily = append(daily, row)
		}
		r.Symbols = append(r.Symbols, s.Symbol)
		r.Series = append(r.Series, Series{s.Symbol, s.First, s.Last, s.Usable, s.Dropped})
	}
	r.fill(p, kept, o)
	r.reportThin(sparse)

	if r.SmallestEigenvalue, err = smallestEigenvalue(ctx, r.Matrix); err != nil || r.SmallestEigenvalue >= 0 {
		return err
	}
	estimated := r.Matrix
	if len(daily) > 0 && len(sparse) > 0 {
		r.Matrix, err = repairAround(ctx, estimated, daily, sparse)
	} else {
		r.Matrix, err = repair(ctx, estimated)
	}
	if err != nil {
		return err
	}
	r.Repair = measure(estimated, r.Matrix, r.SmallestEigenvalue)
	r.SmallestEigenvalue = 0 // a repaired matrix lies on the boundary
	r.reportRepair(r.Symbols)
	return nil
}

// unusable returns a finding's code and cause if s can be correlated with nothing.
func unusable(s *returns.Series, o Options) (code, cause string) {
	switch {
	case len(s.Dates) == 0:
		return "no-history", "it has no closes on or before the date: supply its history, or state the matrix"
	case !s.Moves && len(s.Dates) > 2:
		return "flat-prices", fmt.Sprintf(
			"its price never moves from %s to %s, as if halted or back-filled, so it has no correlation: "+
				"correct its closes, state the matrix or, if it is cash, state its vol as 0",
			s.Dates[0], s.Dates[len(s.Dates)-1])
	case s.Flagged > 0 && o.Flagged == Fail:
		return "flagged-returns", "its closes hold a likely split or change of unit: correct them, list the split, or set correlate.flagged to drop"
	case s.Usable < o.MinOverlap:
		return "short-history", fmt.Sprintf(
			"it has %d usable daily returns and needs %d: supply more closes, lower correlate.min_overlap, or state the matrix", s.Usable, o.MinOverlap)
	}
	return "", ""
}

// thinObservations is where the sampling error of a small correlation passes 0.25.
const thinObservations = 16

// reportThin warns once for each symbol that is the cause of an entry worth few observations.
// sparse lists the rows whose closes are less than daily.
func (r *Result) reportThin(sparse []int) {
	isSparse := make([]bool, len(r.Symbols))
	for _, i := range sparse {
		isSparse[i] = true
	}
	for i, row := range r.Observations {
		worst := -1
		for j, n := range row {
			cause := r.Series[i].Returns <= r.Series[j].Returns
			if isSparse[i] != isSparse[j] {
				cause = isSparse[i]
			}
			if j != i && cause && n < thinObservations && (worst < 0 || n < row[worst]) {
				worst = j
			}
		}
		if worst < 0 {
			continue
		}
		remedy := "give it a longer history"
		if isSparse[i] {
			remedy = "give it daily closes, look further back with correlate.lambda or a window"
		}
		r.Findings = append(r.Findings, finding(market.Warning, "thin-overlap", r.Symbols[i],
			"its correlation with %s is worth only %.1f observations: %s, or state the matrix", r.Symbols[worst], row[worst], remedy))
	}
}

// smallRepair is a change to an entry that is far inside any sampling error.
const smallRepair = 0.01

func (r *Result) reportRepair(symbols []string) {
	if r.Repair == nil {
		return
	}
	severity := market.Warning
	if r.Method != Stated && r.Repair.Largest < smallRepair {
		severity = market.Note
	}
	r.Findings = append(r.Findings, finding(severity, "correlation-repaired", "", "%s", r.Repair.Describe(symbols)))
}

func (r *Result) leaveOut(symbol, code, cause string) {
	r.LeftOut = append(r.LeftOut, LeftOut{symbol, cause})
	r.Findings = append(r.Findings, finding(market.Failure, code, symbol, "%s", cause))
}

func finding(severity market.Severity, code, symbol, format string, args ...any) market.Finding {
	return market.Finding{Stage: stage, Severity: severity, Code: code, Symbol: symbol, Message: fmt.Sprintf(format, args...)}
}
