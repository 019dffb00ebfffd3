package show

import (
	"fmt"
	"io"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
)

// A Grid is a table of text that the terminal, the report and the site share.
type Grid struct {
	Title string
	// Headings that start with ">" are those of figures. The column called [ContractColumn] holds ids.
	Headings []string
	Rows     [][]string
	// Footer is nil, or a row of totals.
	Footer []string
	// Whole, if it is more than the number of Rows, counts those that there are in all.
	Whole int
}

// The headings of a grid's column of ids, and of one of the names of the book's funds.
const (
	ContractColumn = "Contract"
	FundColumn     = "Fund"
)

func newGrid(title string, headings ...string) Grid { return Grid{Title: title, Headings: headings} }

// row adds a row, whose last cells may be left out.
func (g *Grid) row(cells ...string) {
	g.Rows = append(g.Rows, append(cells, make([]string, len(g.Headings)-len(cells))...))
}

// fewRows is how many of a trace's rows are listed without --verbose.
const fewRows = 40

// shortened cuts a long grid to its first rows and its last, unless verbose is set.
func (g Grid) shortened(verbose bool) Grid {
	n := len(g.Rows)
	if n <= fewRows || verbose {
		return g
	}
	last := g.Rows[n-1]
	g.Title, g.Rows = fmt.Sprintf("%s (--verbose lists all %d)", g.Title, n), slices.Clip(g.Rows[:fewRows-1])
	g.row("...")
	g.row(last...)
	return g
}

// thinned cuts a grid with a row for each year to the first ten and every fifth after those, unless verbose is set.
func (g Grid) thinned(verbose bool) Grid {
	const whole, step = 10, 5
	all := g.Rows
	if len(all) <= 2*whole || verbose {
		return g
	}
	g.Title, g.Rows = fmt.Sprintf("%s (--verbose lists all %d years)", g.Title, len(all)), slices.Clip(all[:whole])
	g.row("every 5th:")
	for i := whole - 1 + step; i < len(all); i += step {
		g.Rows = append(g.Rows, all[i])
	}
	return g
}

// print writes nothing for a grid without rows, and no column that is empty.
func (g Grid) print(w io.Writer) {
	if len(g.Rows) == 0 {
		return
	}
	term.Heading(w, "%s", g.Title)
	t := term.NewTable(g.Headings...).WithoutEmptyColumns()
	for _, cells := range g.Rows {
		t.Row(cells...)
	}
	if g.Footer != nil {
		t.Footer(g.Footer...)
	}
	t.Print(w)
}

// countIfAny leaves a zero blank.
func countIfAny(n int) string {
	if n == 0 {
		return ""
	}
	return display.Count(n)
}

// optional writes a figure that may be absent.
func optional(x *float64, write func(float64) string) string {
	if x == nil {
		return ""
	}
	return write(*x)
}
