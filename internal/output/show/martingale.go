package show

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/martingale"
)

// MartingaleKey explains the table of [Martingales].
const MartingaleKey = "Each figure is the mean deflated value of a holding, with its income reinvested, over its value today. " +
	"It should be 1."

// MartingaleVerdict sums up a test in a line.
func MartingaleVerdict(r martingale.Result) string {
	failed, worst := 0, 0.0
	for _, row := range r.Rows {
		worst = max(worst, math.Abs(row.Mean-1)/row.StdErr)
		if !row.Passed {
			failed++
		}
	}
	verdict := fmt.Sprintf("passed in all %d figures", len(r.Rows))
	if failed > 0 {
		verdict = fmt.Sprintf("FAILED in %d of %d figures", failed, len(r.Rows))
	}
	return fmt.Sprintf("%s, on %s paths; the furthest is %.1f standard errors from 1, and %.1f are allowed",
		verdict, display.Count(r.Paths), worst, r.Allowed)
}

// Martingales lays out a test with a row for each holding. Unless all are asked for, it has only some horizons, and any that failed.
func Martingales(r martingale.Result, all bool) Grid {
	var horizons []float64
	for _, row := range r.Rows {
		if all || !row.Passed || slices.Contains([]float64{1, 10, 30}, row.Years) || row.Years == r.Rows[len(r.Rows)-1].Years {
			horizons = append(horizons, row.Years)
		}
	}
	slices.Sort(horizons)
	horizons = slices.Compact(horizons)
	g := newGrid("", "Holding")
	for _, years := range horizons {
		g.Headings = append(g.Headings, fmt.Sprintf(">%gy", years))
	}
	for i, row := range r.Rows {
		if i == 0 || row.Years <= r.Rows[i-1].Years {
			g.row(row.Holding())
		}
		text := display.Fixed(row.Mean, 4) + " ± " + display.Fixed(row.StdErr, 4)
		if !row.Passed {
			text = "FAILED " + text
		}
		if at := slices.Index(horizons, row.Years); at >= 0 {
			g.Rows[len(g.Rows)-1][1+at] = text
		}
	}
	return g
}

// printMartingales writes the verdict and, if it is to be in full, the figures.
func printMartingales(w io.Writer, r martingale.Result, inFull, verbose bool) {
	g := Martingales(r, verbose)
	g.Title = "Martingale test: " + MartingaleVerdict(r)
	if !inFull && !verbose {
		term.Heading(w, "%s", g.Title)
		return
	}
	g.print(w)
	term.Line(w, " %s", MartingaleKey)
}
