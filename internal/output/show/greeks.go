package show

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/record"
)

// greekRow is the Greeks of one contract or of the book.
type greekRow struct {
	name           string
	values, errors *record.Greeks
	hedge, fxHedge record.BySymbol
}

// cell writes one Greek with its standard error.
func (r greekRow) cell(pick func(*record.Greeks) float64) string {
	if r.errors == nil {
		return display.Amount(pick(r.values))
	}
	return display.Amount(pick(r.values)) + fmt.Sprintf(" ± %-7s", display.Error(new(pick(r.errors))))
}

// cellOf writes the Greek of a symbol or a currency, or nothing if it has none.
func (r greekRow) cellOf(name string, pick func(*record.Greeks) record.BySymbol) string {
	if _, ok := pick(r.values)[name]; !ok {
		return ""
	}
	return r.cell(func(g *record.Greeks) float64 { return pick(g)[name] })
}

// printCurrencyGreeks writes those of the foreign currencies, if there are any.
func printCurrencyGreeks(w io.Writer, rows []greekRow) {
	t, filled := term.NewTable("Contract", "Currency", ">Delta", ">Gamma", ">Vega", ">Rho", ">To hold, besides the shares"), false
	for _, r := range rows {
		name := r.name
		for _, code := range r.values.Currencies() {
			hedge := ""
			if amount, ok := r.fxHedge[code]; ok {
				hedge = display.Money(amount)
			}
			t.Row(name, code,
				r.cellOf(code, func(g *record.Greeks) record.BySymbol { return g.FXDelta }),
				r.cellOf(code, func(g *record.Greeks) record.BySymbol { return g.FXGamma }),
				r.cellOf(code, func(g *record.Greeks) record.BySymbol { return g.FXVega }),
				r.cellOf(code, func(g *record.Greeks) record.BySymbol { return g.ForeignRho }), hedge)
			name, filled = "", true
		}
	}
	if filled {
		t.Print(w)
		fmt.Fprintln(w)
	}
}

// cellsOf writes a symbol's delta, gamma and vega, its skew if the table has that column, and its hedge.
func (r greekRow) cellsOf(symbol string, withSkew bool) []string {
	cells := []string{
		r.cell(func(g *record.Greeks) float64 { return g.Delta[symbol] }),
		r.cell(func(g *record.Greeks) float64 { return g.Gamma[symbol] }),
		r.cellOf(symbol, func(g *record.Greeks) record.BySymbol { return g.Vega }),
	}
	if withSkew {
		cells = append(cells, r.cellOf(symbol, func(g *record.Greeks) record.BySymbol { return g.Skew }))
	}
	if shares, ok := r.hedge[symbol]; ok {
		return append(cells, display.Money(shares))
	}
	return append(cells, "")
}

// printGreeks writes the Greeks of one unit of each trade, those of each group, and those of the whole book if total is given.
func printGreeks(w io.Writer, trades []record.Result, groups []record.Group, total *record.Total) {
	var rows []greekRow
	for _, r := range trades {
		if HasGreeks(r) {
			name := r.ID
			if r.Currency != "" {
				name += ", in " + r.Currency
			}
			rows = append(rows, greekRow{name: name, values: r.Greeks, errors: r.GreeksStdErr})
		}
	}
	for _, g := range groups {
		if g.Greeks != nil {
			rows = append(rows, greekRow{"Group " + GroupName(g.Tags), g.Greeks, g.GreeksStdErr, g.Hedge, g.FXHedge})
		}
	}
	if total != nil && total.Greeks != nil {
		rows = append(rows, greekRow{"Book", total.Greeks, total.GreeksStdErr, total.Hedge, total.FXHedge})
	}
	if len(rows) == 0 {
		return
	}
	hasSkew := slices.ContainsFunc(rows, func(r greekRow) bool { return r.values.Skew != nil })
	headings, perOne := []string{"Contract", "Symbol", ">Delta", ">Gamma", ">Vega"}, "Vega"
	if hasSkew {
		headings, perOne = append(headings, ">Skew"), "Vega, skew"
	}
	bySymbol := term.NewTable(append(headings, ">Shares to hold")...)
	whole := term.NewTable("Contract", ">Rho", ">Theta", ">Correlation")
	detail, details := term.NewTable("Contract", "By", ">Derivative"), 0
	for _, r := range rows {
		name := r.name
		for _, s := range slices.Sorted(maps.Keys(r.values.Delta)) {
			bySymbol.Row(append([]string{name, s}, r.cellsOf(s, hasSkew)...)...)
			name = ""
		}
		whole.Row(r.name, r.cell(func(g *record.Greeks) float64 { return g.Rho }),
			r.cell(func(g *record.Greeks) float64 { return g.Theta }), r.cell(func(g *record.Greeks) float64 { return g.Correlation }))
		if r.values.RateVega != nil {
			detail.Row(r.name, "the rate's vol", r.cell(func(g *record.Greeks) float64 { return *g.RateVega }))
			details++
		}
		if r.values.Mortality != nil {
			detail.Row(r.name, "all rates of mortality, per 1.00 of their size", r.cell(func(g *record.Greeks) float64 { return *g.Mortality }))
			details++
		}
		if r.values.Lapse != nil {
			detail.Row(r.name, "all rates of lapse, per 1.00 of their size", r.cell(func(g *record.Greeks) float64 { return *g.Lapse }))
			details++
		}
		for i, k := range r.values.KeyRates {
			detail.Row(r.name, k.Name(), r.cell(func(g *record.Greeks) float64 { return g.KeyRates[i].Rho }))
		}
		for i, v := range r.values.VegaByExpiry {
			detail.Row(r.name, fmt.Sprintf("vol of %s to %.3f years", v.Symbol, v.Maturity), r.cell(func(g *record.Greeks) float64 { return g.VegaByExpiry[i].Vega }))
		}
		for i, p := range r.values.Pairs {
			detail.Row(r.name, fmt.Sprintf("correlation of %s and %s", p.Symbols[0], p.Symbols[1]), r.cell(func(g *record.Greeks) float64 { return g.Pairs[i].Correlation }))
		}
		for i, c := range r.values.CrossGammas {
			detail.Row(r.name, "spots of "+c.Name()+" (cross-gamma)", r.cell(func(g *record.Greeks) float64 { return g.CrossGammas[i].Gamma }))
		}
		for _, s := range slices.Sorted(maps.Keys(r.values.DividendRisk)) {
			detail.Row(r.name, "dividend yield of "+s, r.cell(func(g *record.Greeks) float64 { return g.DividendRisk[s] }))
		}
		details += len(r.values.KeyRates) + len(r.values.VegaByExpiry) + len(r.values.Pairs)
		details += len(r.values.CrossGammas) + len(r.values.DividendRisk)
	}
	term.Heading(w, "Greeks ± standard error, for one of each contract. %s, rho and correlation are per 1.00, theta per day.", perOne)
	if slices.ContainsFunc(rows, func(r greekRow) bool { return len(r.values.Delta) > 0 }) {
		bySymbol.Print(w)
		fmt.Fprintln(w)
	}
	printCurrencyGreeks(w, rows)
	whole.Print(w)
	if details > 0 {
		fmt.Fprintln(w)
		detail.Print(w)
	}
}
