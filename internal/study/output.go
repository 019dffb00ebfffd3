package study

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/term"
)

// Print writes the result's tables. Verbose adds the routine findings.
func (r Result) Print(w io.Writer, verbose bool) {
	references := term.NewTable("Trade", ">Reference price", ">Std error", "Made by")
	for _, c := range r.References {
		references.Row(c.ID, display.Fixed(c.Price, 8), display.Error(&c.StdErr), c.Method)
	}
	references.Print(w)

	plain := r.Methods[0]
	term.Heading(w, "Errors with %s points, over %d randomisations of each trade", display.Count(plain.ByPoints.Last().Points), r.Randomizations)
	summary := term.NewTable("Method", ">RMSE", ">Relative", ">Rate", ">Variance reduction", ">Time, ms", fmt.Sprintf(">RMSE in %.2g ms", 1000*r.EqualSeconds))
	for _, m := range r.Methods {
		p := m.ByPoints.Last()
		summary.Row(m.Name, Small(p.RMSE), Small(p.RelativeRMSE), cell(m.Rate, Rate), cell(m.VarianceReduction, Factor),
			display.Fixed(1000*p.Seconds, 3), cell(m.EqualTimeRMSE, Small))
	}
	summary.Print(w)

	term.Heading(w, "RMSE against points")
	r.printCurves(w, AgainstPoints, func(m Row) Curve { return m.ByPoints })
	if len(plain.ByDimension) > 0 {
		term.Heading(w, "Relative RMSE against dimension, with %s points", display.Count(plain.ByDimension[0].Points))
		r.printCurves(w, AgainstDimension, func(m Row) Curve { return m.ByDimension })
	}

	first := r.Pairs[0]
	term.Heading(w, "Coordinates %d and %d of the first %s points", first.Coordinates[0], first.Coordinates[1], display.Count(first.Points))
	pairs := term.NewTable("Sequence", ">Star discrepancy")
	for _, p := range r.Pairs {
		pairs.Row(p.Sequence, display.Fixed(p.Discrepancy, 4))
	}
	pairs.Print(w)
	term.Findings(w, r.Findings, verbose)
}

// printCurves prints a row for each method, in columns enough for a terminal that end with the last.
func (r Result) printCurves(w io.Writer, v View, curve func(Row) Curve) {
	const columns = 7
	all, headings := curve(r.Methods[0]), []string{"Method"}
	var xs []float64
	for i, p := range all {
		if (len(all)-1-i)%((len(all)+columns-1)/columns) == 0 {
			x, _ := v.at(p)
			xs, headings = append(xs, x), append(headings, ">"+display.Fixed(x, 0))
		}
	}
	table := term.NewTable(headings...)
	for _, m := range r.Methods {
		cells := append([]string{m.Name}, make([]string, len(xs))...)
		for _, p := range curve(m) {
			if x, y := v.at(p); slices.Contains(xs, x) {
				cells[1+slices.Index(xs, x)] = Small(y)
			}
		}
		table.Row(cells...)
	}
	table.Print(w)
}

func cell(x *float64, write func(float64) string) string {
	if x == nil {
		return "none"
	}
	return write(*x)
}

// Small writes an error.
func Small(x float64) string { return fmt.Sprintf("%.1e", x) }

// Rate writes a rate of convergence.
func Rate(x float64) string { return display.Fixed(x, 2) }

// Factor writes a ratio of variances.
func Factor(x float64) string {
	switch {
	case x < 10:
		return display.Fixed(x, 1)
	case x < 1e5:
		return display.Fixed(x, 0)
	}
	return Small(x)
}

// CSV writes one line for each measurement.
func (r Result) CSV(w io.Writer) error {
	rows := [][]string{{"against", "method", "points", "dimension", "rmse", "relative_rmse", "seconds", "rate", "variance_reduction"}}
	number := func(x *float64) string {
		if x == nil {
			return ""
		}
		return fmt.Sprint(*x)
	}
	add := func(against, name string, curve, plain Curve, rate *float64) {
		for _, p := range curve {
			at := slices.IndexFunc(plain, func(q Point) bool { return q.Points == p.Points && q.Dimension == p.Dimension })
			rows = append(rows, []string{
				against, name, fmt.Sprint(p.Points), fmt.Sprint(p.Dimension),
				number(&p.RMSE), number(&p.RelativeRMSE), number(&p.Seconds), number(rate), number(known(p.Gain(plain[at]))),
			})
		}
	}
	for _, m := range r.Methods {
		add("points", m.Name, m.ByPoints, r.Methods[0].ByPoints, m.Rate)
		add("dimension", m.Name, m.ByDimension, r.Methods[0].ByDimension, nil)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// A View picks two figures of each Point.
type View struct {
	x, y chart.Axis
	at   func(Point) (x, y float64)
}

var (
	rmseAxis     = chart.Axis{Label: "RMSE", Scale: chart.Log}
	relativeAxis = chart.Axis{Label: "Relative RMSE", Scale: chart.Log}
	pointsAxis   = chart.Axis{Label: "Points", Scale: chart.Log2}
)

// The views.
var (
	AgainstPoints         = View{pointsAxis, rmseAxis, func(p Point) (x, y float64) { return float64(p.Points), p.RMSE }}
	RelativeAgainstPoints = View{pointsAxis, relativeAxis, func(p Point) (x, y float64) { return float64(p.Points), p.RelativeRMSE }}
	AgainstDimension      = View{chart.Axis{Label: "Dimension", Scale: chart.Log2}, relativeAxis, func(p Point) (x, y float64) { return float64(p.Dimension), p.RelativeRMSE }}
	AgainstTime           = View{chart.Axis{Label: "Milliseconds", Scale: chart.Log}, rmseAxis, func(p Point) (x, y float64) { return 1000 * p.Seconds, p.RMSE }}
)

// Plot returns an empty log-log chart, for the view's Series.
func (v View) Plot(title string) chart.Plot {
	return chart.Plot{Title: title, X: v.x, Y: v.y, Height: 420}
}

// Series returns a curve as a line.
func (v View) Series(name string, c Curve) chart.Series {
	s := chart.Series{Name: name, Style: chart.Marked}
	for _, p := range c {
		x, y := v.at(p)
		s.X, s.Y = append(s.X, x), append(s.Y, y)
	}
	return s
}

// Chart draws the errors against points, time and dimension.
func (r Result) Chart() chart.Grid {
	grid := chart.Grid{Title: "Errors of simulation methods", Columns: 2}
	add := func(title string, v View, curve func(Row) Curve) {
		plot := v.Plot(title)
		for _, m := range r.Methods {
			plot.Series = append(plot.Series, v.Series(m.Name, curve(m)))
		}
		grid.Charts = append(grid.Charts, plot)
	}
	byPoints := func(m Row) Curve { return m.ByPoints }
	add("Error against points", AgainstPoints, byPoints)
	add("Relative error against points", RelativeAgainstPoints, byPoints)
	add("Error against time", AgainstTime, byPoints)
	if sizes := r.Methods[0].ByDimension; len(sizes) > 0 {
		add(fmt.Sprintf("Relative error against dimension, with %s points", display.Count(sizes[0].Points)), AgainstDimension, func(m Row) Curve { return m.ByDimension })
	}
	return grid
}
