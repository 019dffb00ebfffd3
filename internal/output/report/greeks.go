package report

import (
	"fmt"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/record"
)

const greekUnits = "Delta and gamma are per unit of spot; vega, skew, rho and correlation per 1.00; theta per calendar day."

func (v runView) greeks() section {
	s := section{ID: "greeks", Title: "Greeks"}
	total := v.Run.Total
	if total.Greeks != nil {
		s.add(v.greekTables(total.Greeks, total.GreeksStdErr, total.Hedge)...)
	}
	hasSkew := total.Greeks != nil && total.Greeks.Skew != nil
	headings := []string{"Contract", "Symbol", ">Delta", ">Gamma", ">Vega"}
	if hasSkew {
		headings = append(headings, ">Skew")
	}
	each, rows := newTable("", append(headings, ">Rho", ">Theta", ">Correlation")...), 0
	for _, r := range v.listed {
		if r.Valuation == nil || r.Greeks == nil || r.Paid != nil {
			continue
		}
		g := r.Greeks
		name, whole := v.toContract(r.ID), []cell{amount(g.Rho), amount(g.Theta), amount(g.Correlation)}
		for _, symbol := range slices.Sorted(maps.Keys(g.Delta)) {
			rows++
			row := []cell{name, text(symbol), amount(g.Delta[symbol]), amount(g.Gamma[symbol]), amount(g.Vega[symbol])}
			if skew, ok := g.Skew[symbol]; ok {
				row = append(row, amount(skew))
			} else if hasSkew {
				row = append(row, cell{})
			}
			if rows <= mostRows {
				each.row(append(row, whole...)...)
			}
			name, whole = cell{}, nil
		}
	}
	s.add(folded{"For one unit of each listed contract", each}, cutShort(len(each.Rows), rows, "rows", "pannier export lists them."))
	if len(s.Blocks) == 0 && v.Run.Good() {
		s.add(note{Text: "This run has no Greeks. Ask for them with pannier run --greeks."})
	}
	return s
}

// greekTables sets each Greek beside its standard error.
func (l links) greekTables(g, errs *record.Greeks, hedge record.BySymbol) []block {
	pair := func(write func(float64) string, pick func(*record.Greeks) float64) []cell {
		if errs == nil {
			return []cell{text(write(pick(g))), {}}
		}
		return []cell{text(write(pick(g))), stdErr(new(pick(errs)))}
	}
	headings := []string{"Symbol", ">Delta", ">Std error", ">Gamma", ">Std error", ">Vega", ">Std error"}
	if g.Skew != nil {
		headings = append(headings, ">Skew", ">Std error")
	}
	bySymbol := newTable("", append(headings, ">Shares to hedge")...)
	for _, s := range slices.Sorted(maps.Keys(g.Delta)) {
		row := slices.Concat([]cell{l.toSymbol(s)}, pair(display.Amount, func(g *record.Greeks) float64 { return g.Delta[s] }),
			pair(display.Amount, func(g *record.Greeks) float64 { return g.Gamma[s] }), pair(display.Money, func(g *record.Greeks) float64 { return g.Vega[s] }))
		if _, ok := g.Skew[s]; ok {
			row = append(row, pair(display.Money, func(g *record.Greeks) float64 { return g.Skew[s] })...)
		} else if g.Skew != nil {
			row = append(row, cell{}, cell{})
		}
		if shares, ok := hedge[s]; ok {
			row = append(row, money(shares))
		}
		bySymbol.row(row...)
	}
	others := newTable("", "Greek", ">Value", ">Std error")
	add := func(name string, pick func(*record.Greeks) float64) {
		others.row(append([]cell{text(name)}, pair(display.Money, pick)...)...)
	}
	add("Rho", func(g *record.Greeks) float64 { return g.Rho })
	add("Theta", func(g *record.Greeks) float64 { return g.Theta })
	add("Correlation, all pairs", func(g *record.Greeks) float64 { return g.Correlation })
	for i, v := range first(g.VegaByExpiry, mostRows) {
		add(fmt.Sprintf("Vega of %s to %.3f years", v.Symbol, v.Maturity), func(g *record.Greeks) float64 { return g.VegaByExpiry[i].Vega })
	}
	for i, p := range first(g.Pairs, mostRows) {
		add(fmt.Sprintf("Correlation of %s and %s", p.Symbols[0], p.Symbols[1]), func(g *record.Greeks) float64 { return g.Pairs[i].Correlation })
	}
	others.Narrow = true
	return []block{
		bySymbol.compact(), others.compact(), note{Text: greekUnits, Class: muted},
		cutShort(len(others.Rows), 3+len(g.VegaByExpiry)+len(g.Pairs), "rows", "pannier export lists them."),
	}
}
