package report

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/record"
)

const greekUnits = "Delta and gamma are per unit of spot; vega, skew, rho and correlation per 1.00; theta per calendar day."

func (v runView) greeks() section {
	s := section{ID: "greeks", Title: "Greeks"}
	total := v.Run.Total
	if total.Greeks != nil {
		s.add(v.greekTables(total.Greeks, total.GreeksStdErr, total.Hedge, total.FXHedge)...)
	}
	hasSkew := total.Greeks != nil && total.Greeks.Skew != nil
	headings := []string{"Contract", "Symbol", ">Delta", ">Gamma", ">Vega"}
	if hasSkew {
		headings = append(headings, ">Skew")
	}
	each, rows := newTable("", append(headings, ">Rho", ">Theta", ">Correlation")...), 0
	currencies := newTable("", "Contract", "Currency", ">Delta", ">Gamma", ">Vega", ">Rho")
	for _, r := range v.listed {
		if !show.HasGreeks(r) {
			continue
		}
		g := r.Greeks
		name, whole := v.toContract(r.ID), []cell{amount(g.Rho), amount(g.Theta), amount(g.Correlation)}
		if r.Currency != "" {
			name.Text += ", in " + r.Currency
		}
		addCurrencyGreeks(currencies, name, g)
		for _, symbol := range slices.Sorted(maps.Keys(g.Delta)) {
			rows++
			row := []cell{name, text(symbol), amount(g.Delta[symbol]), amount(g.Gamma[symbol]), amountOf(g.Vega, symbol)}
			if hasSkew {
				row = append(row, amountOf(g.Skew, symbol))
			}
			if rows <= mostRows {
				each.row(append(row, whole...)...)
			}
			name, whole = cell{}, nil
		}
	}
	s.add(folded{"For one unit of each listed contract", each}, cutShort(len(each.Rows), rows, "rows", "pannier export lists them."))
	s.add(folded{"By currency, for one unit of each listed contract", currencies})
	if len(s.Blocks) == 0 && v.Run.Good() {
		s.add(note{Text: "This run has no Greeks. Ask for them with pannier run --greeks."})
	}
	return s
}

// amountOf is empty for a name that has no such Greek.
func amountOf(figures record.BySymbol, name string) cell {
	if x, ok := figures[name]; ok {
		return amount(x)
	}
	return cell{}
}

func addCurrencyGreeks(t *table, owner cell, g *record.Greeks) {
	for _, code := range first(g.Currencies(), mostRows-len(t.Rows)) {
		t.row(owner, text(code), amountOf(g.FXDelta, code), amountOf(g.FXGamma, code), amountOf(g.FXVega, code), amountOf(g.ForeignRho, code))
		owner = cell{}
	}
}

// greekTables sets each Greek beside its standard error.
func (l links) greekTables(g, errs *record.Greeks, hedge, fxHedge record.BySymbol) []block {
	pair := func(write func(float64) string, pick func(*record.Greeks) float64) []cell {
		if errs == nil {
			return []cell{text(write(pick(g))), {}}
		}
		return []cell{text(write(pick(g))), stdErr(new(pick(errs)))}
	}
	pairOf := func(name string, write func(float64) string, pick func(*record.Greeks) record.BySymbol) []cell {
		if _, ok := pick(g)[name]; !ok {
			return []cell{{}, {}}
		}
		return pair(write, func(g *record.Greeks) float64 { return pick(g)[name] })
	}
	headings := []string{"Symbol", ">Delta", ">Std error", ">Gamma", ">Std error", ">Vega", ">Std error"}
	if g.Skew != nil {
		headings = append(headings, ">Skew", ">Std error")
	}
	bySymbol := newTable("", append(headings, ">Shares to hedge")...)
	for _, s := range slices.Sorted(maps.Keys(g.Delta)) {
		row := slices.Concat([]cell{l.toSymbol(s)}, pair(display.Amount, func(g *record.Greeks) float64 { return g.Delta[s] }),
			pair(display.Amount, func(g *record.Greeks) float64 { return g.Gamma[s] }),
			pairOf(s, display.Money, func(g *record.Greeks) record.BySymbol { return g.Vega }))
		if g.Skew != nil {
			row = append(row, pairOf(s, display.Money, func(g *record.Greeks) record.BySymbol { return g.Skew })...)
		}
		if shares, ok := hedge[s]; ok {
			row = append(row, money(shares))
		}
		bySymbol.row(row...)
	}
	byCurrency := newTable("", "Currency", ">Delta", ">Std error", ">Gamma", ">Std error", ">Vega", ">Std error", ">Rho", ">Std error",
		">To hold, besides the shares")
	for _, code := range g.Currencies() {
		row := slices.Concat([]cell{text(code)},
			pairOf(code, display.Amount, func(g *record.Greeks) record.BySymbol { return g.FXDelta }),
			pairOf(code, display.Amount, func(g *record.Greeks) record.BySymbol { return g.FXGamma }),
			pairOf(code, display.Money, func(g *record.Greeks) record.BySymbol { return g.FXVega }),
			pairOf(code, display.Money, func(g *record.Greeks) record.BySymbol { return g.ForeignRho }))
		if held, ok := fxHedge[code]; ok {
			row = append(row, money(held))
		}
		byCurrency.row(row...)
	}
	others := newTable("", "Greek", ">Value", ">Std error")
	add := func(name string, pick func(*record.Greeks) float64) {
		others.row(append([]cell{text(name)}, pair(display.Money, pick)...)...)
	}
	add("Rho", func(g *record.Greeks) float64 { return g.Rho })
	add("Theta", func(g *record.Greeks) float64 { return g.Theta })
	add("Correlation, all pairs", func(g *record.Greeks) float64 { return g.Correlation })
	if g.RateVega != nil {
		add("Vega of the rate", func(g *record.Greeks) float64 { return *g.RateVega })
	}
	if g.Mortality != nil {
		add("Mortality, per 1.00 of its rates' size", func(g *record.Greeks) float64 { return *g.Mortality })
	}
	if g.Lapse != nil {
		add("Lapse, per 1.00 of its rates' size", func(g *record.Greeks) float64 { return *g.Lapse })
	}
	for i, k := range g.KeyRates {
		add("Rho of the "+k.Name(), func(g *record.Greeks) float64 { return g.KeyRates[i].Rho })
	}
	whole := len(others.Rows) + len(g.VegaByExpiry) + len(g.Pairs) + len(g.CrossGammas) + len(g.DividendRisk)
	for i, v := range first(g.VegaByExpiry, mostRows) {
		add(fmt.Sprintf("Vega of %s to %.3f years", v.Symbol, v.Maturity), func(g *record.Greeks) float64 { return g.VegaByExpiry[i].Vega })
	}
	for i, p := range first(g.Pairs, mostRows) {
		add(fmt.Sprintf("Correlation of %s and %s", p.Symbols[0], p.Symbols[1]), func(g *record.Greeks) float64 { return g.Pairs[i].Correlation })
	}
	for i, c := range first(g.CrossGammas, mostRows) {
		figures := pair(display.Amount, func(g *record.Greeks) float64 { return g.CrossGammas[i].Gamma })
		others.row(append([]cell{text("Cross-gamma of " + c.Name())}, figures...)...)
	}
	for _, s := range first(slices.Sorted(maps.Keys(g.DividendRisk)), mostRows) {
		add("Dividend risk of "+s, func(g *record.Greeks) float64 { return g.DividendRisk[s] })
	}
	others.Narrow = true
	return []block{
		bySymbol.compact(), byCurrency.compact(), others.compact(), note{Text: greekUnits, Class: muted},
		cutShort(len(others.Rows), whole, "rows", "pannier export lists them."),
	}
}
