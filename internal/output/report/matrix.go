package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/market"
)

const (
	// mostTabled is the most symbols whose whole matrix is a table: more would not fit a wide screen or a sheet of paper.
	mostTabled = 40
	// extremePairs is how many of the highest, and of the lowest, stand for a larger matrix.
	extremePairs = 25
	// tints is the number of shades that the style sheet has on each side of zero.
	tints = 5
)

// correlations shows a matrix and lists the facts about it. A small one is a map with figures, one too large for those is
// a tinted table, and one too large for that is a map with its extreme pairs.
func correlations(c market.Correlation, f facts) section {
	n := len(c.Symbols)
	if n < 2 {
		return section{}
	}
	maps := []chart.HeatMap{{Title: "Correlation of returns", Labels: c.Symbols, Values: c.Matrix}}
	if c.LongRun != nil {
		maps[0].Title = "Today"
		maps = append(maps, chart.HeatMap{Title: "In the long run", Labels: c.Symbols, Values: c.LongRun.Matrix})
		f.add("Half-life", text(fmt.Sprintf("%g days, in which each goes half of the way to its long run", c.LongRun.HalfLifeDays)))
	}
	var drawn figures
	var tables []block
	for _, m := range maps {
		switch {
		case n > mostTabled:
		case n > chart.MostFigured:
			tables = append(tables, matrixTable(m.Title, m))
			continue
		default:
			tables = append(tables, folded{m.Title + ", as a table", matrixTable("", m)})
		}
		drawn.Charts = append(drawn.Charts, chart.ForScreens(m))
	}
	if n > mostTabled {
		tables = extremes(c)
	}
	s := section{ID: "correlation", Title: "Correlation", Half: c.LongRun == nil && n <= chart.MostFigured}
	return s.with(drawn).with(tables...).with(f)
}

func matrixTable(caption string, m chart.HeatMap) *table {
	t := newTable(caption, "Symbol")
	for _, symbol := range m.Labels {
		t.Head = append(t.Head, cell{Text: symbol, Class: "n rho"})
	}
	for i, values := range m.Values {
		row := []cell{text(m.Labels[i])}
		for _, rho := range values {
			row = append(row, tinted(rho))
		}
		t.row(row...)
	}
	return t
}

func tinted(rho float64) cell {
	return cell{Text: display.Fixed(rho, 2), Class: fmt.Sprintf("tint%d", int(math.Round(tints*rho)))}
}

// A pair is a place in a matrix.
type pair struct{ i, j int }

func highestFirst(c market.Correlation, pairs []pair) {
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(c.Matrix[b.i][b.j], c.Matrix[a.i][a.j]) })
}

// pairFigures returns a pair's correlation and, if it has one, its long run.
func pairFigures(c market.Correlation, p pair) []cell {
	row := []cell{text(display.Fixed(c.Matrix[p.i][p.j], 2))}
	if c.LongRun != nil {
		row = append(row, text(display.Fixed(c.LongRun.Matrix[p.i][p.j], 2)))
	}
	return row
}

func extremes(c market.Correlation) []block {
	var all []pair
	for i := range c.Symbols {
		for j := range i {
			all = append(all, pair{j, i})
		}
	}
	highestFirst(c, all)
	t := newTable(fmt.Sprintf("The %d highest pairs and the %[1]d lowest", extremePairs), "Symbol", "With", ">Correlation", ">Long run")
	for _, p := range slices.Concat(all[:extremePairs], all[len(all)-extremePairs:]) {
		t.row(append([]cell{text(c.Symbols[p.i]), text(c.Symbols[p.j])}, pairFigures(c, p)...)...)
	}
	t.Narrow = true
	return []block{t.compact(), cutShort(len(t.Rows), len(all), "pairs", "Each symbol's page in pannier serve has its whole row.")}
}

// correlationsOf lists one symbol's row of a matrix.
func correlationsOf(symbol string, c market.Correlation) section {
	own := slices.Index(c.Symbols, symbol)
	var row []pair
	for j := range c.Symbols {
		if own >= 0 && j != own {
			row = append(row, pair{own, j})
		}
	}
	highestFirst(c, row)
	t := newTable("", "With", ">Correlation", ">Long run")
	for _, p := range row {
		t.row(append([]cell{text(c.Symbols[p.j])}, pairFigures(c, p)...)...)
	}
	t.Narrow = true
	s := section{ID: "correlation", Title: "Correlation", Half: true}
	if len(row) > openRows {
		return s.with(folded{plural(len(row), "other symbol") + ", the highest first", t.compact()})
	}
	return s.with(t.compact())
}
