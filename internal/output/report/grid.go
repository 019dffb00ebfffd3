package report

import (
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/output/show"
)

// grid returns a shared table, cut to a number of rows, and a note that says where the rest is if it was.
func (l links) grid(g show.Grid, most int, rest string) []block {
	t := newTable(g.Title, g.Headings...)
	for _, row := range l.cells(g, most) {
		t.row(row...)
	}
	if g.Footer != nil {
		cells := make([]cell, len(g.Footer))
		for i, s := range g.Footer {
			cells[i] = text(s)
		}
		t.foot(cells...)
	}
	t.compact().leadOfGrid()
	t.Narrow = len(t.Head) <= 4
	return []block{t, cutShort(most, len(g.Rows), "rows", rest)}
}

// longestLine is the most letters of a grid's text that are kept on one line.
const longestLine = 32

// cells returns the first rows of a shared table, with links to their contracts and funds.
func (l links) cells(g show.Grid, most int) [][]cell {
	rows := first(g.Rows, most)
	cells := make([][]cell, len(rows))
	for j, heading := range g.Headings {
		isLong := func(row []string) bool { return len(row[j]) > longestLine }
		write := text
		switch {
		case heading == show.ContractColumn:
			write = l.toContract
		case heading == show.FundColumn:
			write = l.toFund
		case j > 0 && !strings.HasPrefix(heading, ">") && slices.ContainsFunc(rows, isLong):
			write = prose
		}
		for i, row := range rows {
			cells[i] = append(cells[i], write(row[j]))
		}
	}
	return cells
}
