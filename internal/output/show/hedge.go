package show

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/risk"
)

// Hedge writes the liabilities beside the hedges, and the trades that would flatten the net.
func Hedge(w io.Writer, h risk.Hedged) {
	term.Line(w, "Hedges of run %s for %s, in %s", h.Run, h.Date, h.Currency)
	for _, g := range HedgeGrids(h) {
		g.print(w)
	}
	fmt.Fprintln(w)
	for _, note := range HedgeNotes(h) {
		term.Line(w, "%s", note)
	}
	term.Findings(w, h.Findings, true)
}

// HedgeGrids returns the tables of a hedge that have any rows.
func HedgeGrids(h risk.Hedged) []Grid {
	sides := newGrid("The two sides", "", ">Liabilities", ">Hedges", ">Net", ">Std error")
	sides.row("Contracts", display.Count(h.Liabilities), display.Count(h.Hedges), display.Count(h.Liabilities+h.Hedges))
	sides.row(slices.Concat([]string{"Value"}, sideCells(h.Value, decimalsFor(h.Value))[:4])...)
	leftOut := newGrid("Left out for want of a price", ContractColumn, "Why")
	for _, c := range h.LeftOut {
		leftOut.row(c.ID, c.Error)
	}
	if more := h.Unpriced - len(h.LeftOut); more > 0 {
		leftOut.Title += fmt.Sprintf(", with %s more", display.Count(more))
	}
	grids := slices.Concat([]Grid{sides}, spotGrids("Symbol", "spot", h.Symbols, h.SymbolTotal),
		spotGrids("Currency", "exchange rate", h.Currencies, h.CurrencyTotal))
	for _, curve := range h.KeyRates {
		var rows []sideRow
		for _, k := range curve.Tenors {
			rows = append(rows, sideRow{name: display.Tenor(k.Maturity), Sides: k.Sides})
		}
		title := curve.Currency + " key rates: the gain if a rate rises by a basis point"
		grids = append(grids, sideGrid(title, "Key rate", rows, curve.Total, false))
	}
	return slices.DeleteFunc(append(grids, tradeGrid(h), leftOut), func(g Grid) bool { return len(g.Rows) == 0 })
}

// HedgeNotes returns the sentences that a reader of the grids needs.
func HedgeNotes(h risk.Hedged) []string {
	notes := []string{"These trades leave gamma and vega as they are: only options hedge those, so the deltas will drift again."}
	if len(h.Trades) == 0 {
		notes[0] = "There is no trade to make in shares, bonds or cash. Gamma and vega stay: only options hedge those."
	}
	if slices.ContainsFunc(h.Trades, func(t risk.HedgeTrade) bool { return t.WithinNoise }) {
		notes = append(notes, "A trade that is within noise is under two errors from zero. A run with a tighter tolerance says if it is needed.")
	}
	if slices.ContainsFunc(h.Symbols, func(r risk.SpotRisk) bool { return r.BondFund }) {
		notes = append(notes, "A bond fund's risk is in the key rates too, so it is not in the symbols' total, and the trades hedge it once.")
	}
	notes = append(notes,
		fmt.Sprintf("Hedges are shares, futures, bonds, cash and listed options, unless a contract's tag %q says hedge or liability.", h.Tag))
	if h.WorkedOut {
		notes = append(notes, "The Greeks were worked out for this. A run with --key-rates stores them.")
	}
	return notes
}

// A sideRow is the figure of one symbol, currency or key rate.
type sideRow struct {
	name string
	risk.Sides
}

func spotGrids(heading, noun string, risks []risk.SpotRisk, total risk.SpotRisk) []Grid {
	grid := func(title string, pick func(risk.SpotRisk) risk.Sides, isExposure bool) Grid {
		var rows []sideRow
		for _, r := range risks {
			row := sideRow{name: r.Name, Sides: pick(r)}
			if r.BondFund {
				row.name += " (bonds or cash)"
			}
			rows = append(rows, row)
		}
		return sideGrid(heading+" "+title, heading, rows, pick(total), isExposure)
	}
	return []Grid{
		grid("exposures: the delta times the "+noun, func(r risk.SpotRisk) risk.Sides { return r.Exposure }, true),
		grid("gammas: what the delta gains, as an exposure, if the "+noun+" rises by 1%",
			func(r risk.SpotRisk) risk.Sides { return r.Gamma }, false),
		grid("vegas: the gain if the vol rises by a point", func(r risk.SpotRisk) risk.Sides { return r.Vega }, false),
	}
}

// sideGrid leaves out the rows in which neither side has anything to show. An exposure also has the net gain from a rise of 1%.
func sideGrid(title, heading string, rows []sideRow, total risk.Sides, isExposure bool) Grid {
	g := newGrid(title, heading, ">Liabilities", ">Hedges", ">Net", ">Std error", ">Hedged")
	var all []risk.Sides
	for _, r := range rows {
		all = append(all, r.Sides)
	}
	decimals := decimalsFor(all...)
	if isExposure {
		g.Headings = append(g.Headings, ">Net gain on +1%")
	}
	cells := func(name string, s risk.Sides) []string {
		return slices.Concat([]string{name}, sideCells(s, decimals), []string{display.Fixed(s.Net/100, decimals)})[:len(g.Headings)]
	}
	for _, r := range rows {
		if !roundsToZero(r.Liabilities, decimals) || !roundsToZero(r.Hedges, decimals) {
			g.row(cells(r.name, r.Sides)...)
		}
	}
	if len(g.Rows) > 1 {
		g.Footer = cells("Total", total)
	}
	return g
}

// decimalsFor gives a table of small sums four, so that a basis point of a small book still shows.
func decimalsFor(all ...risk.Sides) int {
	if slices.ContainsFunc(all, func(s risk.Sides) bool { return max(math.Abs(s.Liabilities), math.Abs(s.Hedges)) >= 10 }) {
		return 2
	}
	return 4
}

func roundsToZero(x float64, decimals int) bool { return math.Abs(x) < 0.5*math.Pow10(-decimals) }

func sideCells(s risk.Sides, decimals int) []string {
	fixed := func(x float64) string { return display.Fixed(x, decimals) }
	cells := []string{fixed(s.Liabilities), fixed(s.Hedges), fixed(s.Net), optional(s.StdErr, fixed), ""}
	if s.Hedged != nil && !roundsToZero(s.Liabilities, decimals) {
		cells[4] = display.Percent(*s.Hedged, 1)
	}
	return cells
}

func tradeGrid(h risk.Hedged) Grid {
	g := newGrid("Trades that would flatten the net, made together", "Trade", "Of", ">Shares or notional", ">Std error", ">Value", "Note")
	var total float64
	for _, t := range h.Trades {
		side, what, decimals, note := "Buy", t.Symbol, 4, ""
		if t.Amount < 0 {
			side = "Sell"
		}
		switch {
		case !t.Maturity.IsZero():
			what, decimals = fmt.Sprintf("%s zero-coupon bond to %s", t.Currency, t.Maturity), 2
		case t.Symbol == "":
			what, decimals = t.Currency+" cash", 2
		}
		if t.WithinNoise {
			note = "within noise"
		}
		fixed := func(x float64) string { return display.Fixed(x, decimals) }
		if !roundsToZero(t.Amount, decimals) {
			g.row(side, what, fixed(math.Abs(t.Amount)), optional(t.StdErr, fixed), display.Fixed(t.Value, 2), note)
		}
		total += t.Value
	}
	g.Footer = []string{"Cost", "", "", "", display.Fixed(total, 2), ""}
	return g
}
