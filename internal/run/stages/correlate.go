package stages

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Correlate estimates the matrix of the symbols that the demand needs together. Cash gets a row of zeros.
func Correlate(ctx context.Context, d Demand, q Quotes, s config.Settings) (correlate.Result, error) {
	if len(d.Correlations) == 0 && len(s.Correlate.Overrides) == 0 {
		return correlate.Result{Date: d.Date, Method: s.Correlate.Method}, nil
	}
	var histories []market.History
	cash := map[string]bool{}
	for _, symbol := range d.Correlations {
		h := q.Histories[symbol]
		h.Symbol = symbol
		// A stated row serves for cash too, unless the long run is to be estimated, which its closes may not allow.
		stated := slices.Contains(s.Correlate.Stated.Symbols, symbol) && s.Correlate.LongRun == nil
		if !stated && isCash(h, d.Date, s) {
			cash[symbol] = true
		} else {
			histories = append(histories, h)
		}
	}
	r, err := correlate.EstimateContext(ctx, histories, d.Date, s.Correlate)
	if err != nil || len(cash) == 0 {
		return r, err
	}
	return withCash(r, d.Correlations, cash), nil
}

// isCash reports whether a symbol is priced with a vol of 0 at every maturity.
func isCash(h market.History, date market.Date, s config.Settings) bool {
	for _, o := range slices.Backward(s.Overrides) {
		if o.Vol != nil && o.InForce(h.Symbol, date) {
			return *o.Vol == 0
		}
	}
	i := slices.IndexFunc(s.Calibrate.Symbols, func(o calibrate.SymbolOptions) bool { return o.Symbol == h.Symbol })
	if i < 0 || s.Calibrate.HasOptions(h.Symbol) {
		return false
	}
	switch o := s.Calibrate.Symbols[i]; {
	case o.LongVol != nil && *o.LongVol > 0:
		return false
	case o.Vol != nil:
		return *o.Vol == 0
	case !returns.Steps(h, date).Accrues():
		return false
	}
	fit, err := calibrate.History(h, date, s.Calibrate)
	return err == nil && fit.Asset.Vol.Variance(1) == 0
}

// withCash returns r with a row for each symbol of cash, in the order of all.
func withCash(r correlate.Result, all []string, cash map[string]bool) correlate.Result {
	var symbols []string
	var rows []int // in r, or -1 for cash
	var series []correlate.Series
	for _, symbol := range all {
		row := slices.Index(r.Symbols, symbol)
		if row < 0 && !cash[symbol] {
			continue
		}
		symbols, rows = append(symbols, symbol), append(rows, row)
		if row < 0 {
			series = append(series, correlate.Series{Symbol: symbol})
			r.Findings = append(r.Findings, market.Finding{
				Stage: "correlate", Severity: market.Note, Code: "cash", Symbol: symbol,
				Message: "its vol is 0, so it needs no correlation, and has 0 with every other symbol",
			})
		} else if r.Series != nil {
			series = append(series, r.Series[row])
		}
	}
	if len(r.Symbols) == 0 {
		r.SmallestEigenvalue = 1 // the others' is never above that
		r.LongRun, r.LongRunEvidence = nil, nil
	}
	r.Symbols, r.Matrix = symbols, widen(r.Matrix, rows, 1)
	if r.Method != correlate.Stated {
		r.Series, r.StdErr, r.Observations = series, widen(r.StdErr, rows, 0), widen(r.Observations, rows, 0)
		renumber(r.Repair, rows)
	}
	if r.LongRun == nil {
		return r
	}
	r.LongRun.Matrix = widen(r.LongRun.Matrix, rows, 1)
	if e := r.LongRunEvidence; e.StdErr != nil {
		r.Series, e.StdErr, e.Observations = series, widen(e.StdErr, rows, 0), widen(e.Observations, rows, 0)
		renumber(e.Repair, rows)
	}
	return r
}

// renumber moves the place of a repair's largest change to the widened matrix.
func renumber(r *correlate.Repair, rows []int) {
	if r != nil {
		r.At = [2]int{slices.Index(rows, r.At[0]), slices.Index(rows, r.At[1])}
	}
}

// widen returns the given rows and columns of a matrix. Those below 0 are zeros, but for the diagonal.
func widen(matrix [][]float64, rows []int, diagonal float64) [][]float64 {
	out := make([][]float64, len(rows))
	for x, i := range rows {
		out[x] = make([]float64, len(rows))
		out[x][x] = diagonal
		for y, j := range rows {
			if i >= 0 && j >= 0 {
				out[x][y] = matrix[i][j]
			}
		}
	}
	return out
}
