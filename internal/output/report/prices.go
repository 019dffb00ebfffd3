package report

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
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
	return newSection("prices", "Prices", t.compact().lead("Value"), rest).
		with(v.grid(show.Currencies(v.Run.Total), mostRows, "")...).with(checks.lead("Difference"))
}

func (l links) priceTable(results []record.Result) *table {
	t := newTable("", "Contract", ">Price of one", ">Std error", ">95% interval", ">Quantity", ">Value", "Maturity", "Fund", "Type",
		"Tags", "Notes")
	for _, r := range results {
		if r.Valuation == nil {
			held := quantity(r.Quantity)
			if r.Line > 0 { // the row's count may not have been read
				held = cell{}
			}
			t.row(l.toResult(r), cell{Text: "no price", Class: bad}, cell{}, cell{}, held, cell{Text: "none", Class: bad}, day(r.Maturity),
				text(r.Fund), text(r.PolicyType), prose(r.Tags.String()), prose(r.Error))
			continue
		}
		maturity := day(r.Maturity)
		if r.Parts != nil && r.Maturity.IsZero() {
			maturity = text(show.WholeLife)
		}
		t.row(l.toContract(r.ID), amountIn(r.Price, r.Currency), stdErr(r.StdErr), cell{Text: interval(r.Valuation), Class: muted},
			quantity(r.Quantity), money(r.Value()), maturity, l.fundOf(r), text(r.PolicyType), prose(r.Tags.String()),
			prose(strings.Join(show.Remarks(r.Valuation), "; ")))
	}
	return t
}

// fundOf leads to the fund of a policy that has a price. A row that has left may name one that the book no longer has.
func (l links) fundOf(r record.Result) cell {
	if r.State != "" {
		return text(r.Fund)
	}
	return l.toFund(r.Fund)
}

func interval(v *record.Valuation) string {
	if v.Low == nil || v.High == nil {
		return "none"
	}
	return display.Amount(*v.Low) + " to " + display.Amount(*v.High)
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

// The heights of a plot and of a minor one, in pixels.
const plotHeight, smallHeight = 320, 240

// plots is a row of the plots that have points.
func plots(all ...chart.Plot) (f figures) {
	for _, p := range all {
		if slices.ContainsFunc(p.Series, func(s chart.Series) bool { return len(s.X) > 0 }) {
			f.Charts = append(f.Charts, chart.ForScreens(p))
		}
	}
	return f
}
