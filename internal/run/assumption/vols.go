package assumption

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/store/stored"
)

// shifting returns the cases that add to a key of calibrate.shift, which the run may have set already.
func shifting(key string, own float64) func(by float64) Case {
	return func(by float64) Case { return Case{Changes: []Change{set("calibrate.shift."+key, own+by)}} }
}

// hasVol is false for cash, a bond fund and a share that no option is written on.
func hasVol(f calibrate.Fit) bool { return riskfactor.IsEquity(f.Asset) && len(f.Asset.Vol) > 0 }

func longVol(r Run, sizes options.Assumptions) Input {
	if !slices.ContainsFunc(r.Fits.Fits, hasVol) {
		return Input{}
	}
	by := *sizes.LongVol
	return Input{Name: "long-term vol", Size: "±" + percent(by) + " vol points", Setting: "assumptions.long_vol"}.
		bothWays(by, "lower", "higher", shifting("long_vol", r.Settings.Calibrate.Shift.LongVol))
}

func longFXVol(r Run, sizes options.Assumptions) Input {
	if !slices.ContainsFunc(r.Fits.Currencies, func(c stored.CurrencyFit) bool { return c.Fit != nil && hasVol(*c.Fit) }) {
		return Input{}
	}
	by := *sizes.LongFXVol
	return Input{Name: "currencies' long-term vol", Size: "±" + percent(by) + " vol points", Setting: "assumptions.long_fx_vol"}.
		bothWays(by, "lower", "higher", shifting("long_fx_vol", r.Settings.Calibrate.Shift.LongFXVol))
}

func longSkew(r Run, sizes options.Assumptions) Input {
	by := *sizes.LongSkew
	in := Input{Name: "long-term skew", Size: "±" + percent(by) + "% of the smile", Setting: "assumptions.long_skew"}
	switch {
	case riskfactor.HasSmiles(r.Model):
		return in.bothWays(by, "weaker", "stronger", shifting("long_skew", r.Settings.Calibrate.Shift.LongSkew))
	case slices.ContainsFunc(r.Fits.Fits, hasVol):
		in.Caveat = "the run prices nothing on a smile, and so takes the skew to be 0"
		return in
	}
	return Input{}
}

func longDividend(r Run, sizes options.Assumptions) Input {
	var shares, grids bool
	var held []string
	for _, f := range r.Fits.Fits {
		isGrid := f.Method == calibrate.Stated && r.Settings.Calibrate.Symbol(f.Asset.Symbol).Surface != ""
		isShare := riskfactor.IsEquity(f.Asset)
		shares, grids = shares || isShare, grids || isGrid
		if isGrid && !f.CarriedFrom.IsZero() || !isShare && f.LongDividend != 0 {
			held = append(held, f.Asset.Symbol)
		}
	}
	by := *sizes.LongDividend
	in := Input{Name: "long-term dividends", Size: "±" + percent(by) + " points of yield", Setting: "assumptions.long_dividend"}
	if held != nil {
		in.Caveat = "these are bond funds, cash or carried grids, whose yields stay: " + strings.Join(held, ", ")
	}
	switch {
	case shares:
		return in.bothWays(by, "lower", "higher", func(by float64) Case {
			c := shifting("long_dividend", r.Settings.Calibrate.Shift.LongDividend)(by)
			c.Refit = grids
			return c
		})
	case held != nil:
		return in
	}
	return Input{}
}

func unquotedVol(r Run, sizes options.Assumptions) Input {
	if !slices.ContainsFunc(r.Fits.Quoted(), func(f calibrate.Fit) bool { return hasVol(f) && f.QuotedTo() == 0 }) {
		return Input{}
	}
	by := *sizes.UnquotedVol
	return Input{Name: "vols without quotes", Size: "±" + percent(by) + "% of each", Setting: "assumptions.unquoted_vol"}.
		bothWays(by, "lower", "higher", shifting("unquoted_vol", r.Settings.Calibrate.Shift.UnquotedVol))
}

func quotes(r Run, sizes options.Assumptions) Input {
	var quoted bool
	var without []string
	for _, f := range r.Fits.Fits {
		switch {
		case !hasVol(f) || f.QuotedTo() == 0:
		case f.Method == calibrate.Stated || !f.CarriedFrom.IsZero():
			without = append(without, f.Asset.Symbol)
		default:
			quoted = true
		}
	}
	share := *sizes.Quotes
	in := Input{Name: "quotes' bid and ask", Size: "all at the bid, or all at the ask", Setting: "assumptions.quotes"}
	if share != 1 {
		in.Size = percent(share) + "% of the way to the bid, or to the ask"
	}
	if without != nil {
		in.Caveat = "these symbols' vols are stated or carried, and have no bid and ask: " + strings.Join(without, ", ")
	}
	switch {
	case quoted:
		return in.bothWays(share, "bid", "ask", func(side float64) Case {
			return Case{Changes: []Change{set("calibrate.shift.quotes", side)}, Refit: true}
		})
	case without != nil:
		return in
	}
	return Input{}
}

// hasSmile reports whether local vol would price any of the symbols otherwise than lognormal does.
func (r Run) hasSmile(symbols []string) bool {
	return slices.ContainsFunc(symbols, func(symbol string) bool {
		f, ok := r.Fits.Fit(symbol)
		return ok && !smile.IsFlat(f.WithSmile())
	})
}

func basisPoints(x float64) string { return fmt.Sprintf("%.4g basis points", 1e4*x) }
