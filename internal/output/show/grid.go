package show

import (
	"fmt"
	"io"
	"slices"

	"github.com/pannier-go/pannier/internal/output/term"
)

// A Grid is a table of text that the terminal, the report and the site share.
type Grid struct {
	Title string
	// Headings that start with ">" are those of figures. The column called [ContractColumn] holds ids.
	Headings []string
	Rows     [][]string
}

// ContractColumn heads a grid's column of ids.
const ContractColumn = "Contract"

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
	t.Print(w)
}

// optional writes a figure that may be absent.
func optional(x *float64, write func(float64) string) string {
	if x == nil {
		return ""
	}
	return write(*x)
}
