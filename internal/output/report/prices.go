package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/policy"
)

func (v runView) prices(rest block) section {
	t := v.priceTable(v.listed)
	if total := v.Run.Total; total.Priced > 0 && len(v.listed) == v.Run.Count() {
		t.foot(text("Total"), cell{}, cell{}, cell{}, cell{}, money(total.Price))
	}
	checks := newTable("Checked by an independent method", "Contract", ">Price", ">Second price", ">Std error", ">Difference", "Method")
	for _, r := range v.listed {
		if r.Valuation != nil && r.Check != nil {
			checks.row(v.toContract(r.ID), amountIn(r.Price, r.Currency), amountIn(r.Check.Price, r.Currency), stdErr(r.Check.StdErr),
				amount(r.Check.Price-r.Price), prose(r.Check.Method))
		}
	}
	return newSection("prices", "Prices", t.compact(), rest).with(v.grid(show.Currencies(v.Run.Total), mostRows, "")...).with(checks)
}

func (l links) priceTable(results []record.Result) *table {
	t := newTable("", "Contract", ">Price of one", ">Std error", ">95% interval", ">Quantity", ">Value", "Maturity", "Fund", "Tags", "Notes")
	for _, r := range results {
		if r.Valuation == nil {
			t.row(l.toContract(r.ID), cell{Text: "no price", Class: bad}, cell{}, cell{}, quantity(r.Quantity), cell{}, day(r.Maturity),
				text(r.Fund), prose(r.Tags.String()), prose(r.Error))
			continue
		}
		t.row(l.toContract(r.ID), amountIn(r.Price, r.Currency), stdErr(r.StdErr), cell{Text: interval(r.Valuation), Class: muted},
			quantity(r.Quantity), money(r.Value()), day(r.Maturity), text(r.Fund), prose(r.Tags.String()),
			prose(strings.Join(show.Remarks(r.Valuation), "; ")))
	}
	return t
}

func interval(v *record.Valuation) string {
	if v.Low == nil || v.High == nil {
		return "none"
	}
	return display.Amount(*v.Low) + " to " + display.Amount(*v.High)
}

func (v runView) policyTotals() section {
	s := section{ID: "policies", Title: "Policies"}
	p := v.policies
	if p == nil || p.Total.Priced+p.Total.Unpriced == 0 {
		return s
	}
	s.add(subtotals("By fund", "Fund", first(p.ByFund, mostRows), p.Total), cutShort(mostRows, len(p.ByFund), "funds", "pannier show lists them."),
		subtotals("By year of maturity", "Year", p.ByYear, p.Total))
	var how facts
	for _, m := range p.Methods {
		how.add(plural(m.Rows, "row"), text(m.Method))
	}
	if len(p.Check) > 0 {
		agree := slices.DeleteFunc(slices.Clone(p.Check), func(c policy.Comparison) bool { return !c.Agrees })
		how.add("Priced again by simulation", text(fmt.Sprintf("%d of %d agree", len(agree), len(p.Check))))
	}
	s.add(how)
	if !v.site {
		s.add(note{Text: "Policies are not listed one by one. pannier show --trade, pannier export and pannier serve find any of them.", Class: muted})
	}
	return s
}

func subtotals(caption, heading string, rows []policy.Subtotal, total policy.Subtotal) *table {
	t := newTable(caption, heading, ">Rows priced", ">No price", ">Holdings", ">Guaranteed", ">Value", ">Std error", "")
	cells := func(name string, s policy.Subtotal) []cell {
		if s.Priced == 0 && s.Unpriced > 0 {
			return []cell{text(name), count(0), count(s.Unpriced)}
		}
		return []cell{text(name), count(s.Priced), countIfAny(s.Unpriced), money(s.Underlying), money(s.Guarantee), money(s.Price), stdErr(s.StdErr), barOf(s.Price)}
	}
	for _, s := range rows {
		t.row(cells(cmp.Or(s.Fund, strconv.Itoa(s.Year)), s)...)
	}
	t.foot(first(cells("All", total), len(t.Head)-1)...)
	return t.scaleBars().compact()
}

// convergence draws the listed trades that took most paths, and says how each was priced.
func (v runView) convergence() (section, error) {
	const mostDrawn = 7
	trades := slices.DeleteFunc(slices.Clone(v.listed), func(r record.Result) bool { return r.Valuation == nil || r.Line > 0 })
	t := newTable("", "Contract", ">Paths", ">Std error over price", "Method")
	for _, r := range trades {
		var share cell
		if r.StdErr != nil && r.Price != 0 {
			share = text(display.Error(new(*r.StdErr / math.Abs(r.Price))))
		}
		t.row(v.toContract(r.ID), count(r.Paths), share, prose(r.Method))
	}
	slices.SortStableFunc(trades, func(a, b record.Result) int { return cmp.Compare(b.Paths, a.Paths) })
	plot := errorPlot("Standard error over price, for the trades with most paths")
	for _, r := range first(trades, mostDrawn) {
		trace, err := stored.TraceOf(v.Run, r)
		if err != nil {
			return section{}, err
		}
		if series := errorSeries(r.ID, trace); len(series.X) > 0 {
			plot.Series = append(plot.Series, series)
		}
	}
	s := section{ID: "convergence", Title: "Convergence", Half: true}.with(plots(plot))
	if len(t.Rows) > 2*mostDrawn {
		return s.with(folded{"Paths and method of each trade", t}), nil
	}
	return s.with(t), nil
}

func errorPlot(title string) chart.Plot {
	return chart.Plot{Title: title, X: chart.Axis{Label: "paths", Scale: chart.Log2}, Y: chart.Axis{Scale: chart.Log}, Height: plotHeight}
}

// errorSeries is empty for a price that took one step, which shows no trend.
func errorSeries(name string, trace stored.Trace) chart.Series {
	s := chart.Series{Name: name, Style: chart.Marked}
	for _, step := range trace.Convergence {
		if len(trace.Convergence) > 1 && step.StdErr > 0 && step.Price != 0 {
			s.X, s.Y = append(s.X, float64(step.Paths)), append(s.Y, step.StdErr/math.Abs(step.Price))
		}
	}
	return s
}

// plotHeight is in pixels.
const plotHeight = 320

// plots is a row of the plots that have points.
func plots(all ...chart.Plot) (f figures) {
	for _, p := range all {
		if slices.ContainsFunc(p.Series, func(s chart.Series) bool { return len(s.X) > 0 }) {
			f.Charts = append(f.Charts, p)
		}
	}
	return f
}
