package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
)

// table is a block of rows. The first cell of each heads its row.
type table struct {
	Caption string
	Head    []cell
	Rows    [][]cell
	Foot    []cell
	// Narrow keeps a table of few columns from spreading over the page.
	Narrow bool
	// all holds every row, if Rows are only those shown.
	all [][]cell
	// Offer is set once the page is whole.
	Offer *offer
}

// figureClass marks a column of figures, which is aligned to the right and downloads as numbers.
const figureClass = "n"

// newTable starts a table. A heading that starts with > is that of a column of figures.
func newTable(caption string, headings ...string) *table {
	t := &table{Caption: caption}
	for _, h := range headings {
		c := cell{Text: h}
		if name, ok := strings.CutPrefix(h, ">"); ok {
			c = cell{Text: name, Class: figureClass}
		}
		t.Head = append(t.Head, c)
	}
	return t
}

func (t *table) Kind() string { return kind("table", len(t.Rows)) }

func (t *table) row(cells ...cell) { t.Rows = append(t.Rows, t.aligned(cells)) }

func (t *table) foot(cells ...cell) { t.Foot = t.aligned(cells) }

// aligned pads a row, and aligns each cell as its heading is.
func (t *table) aligned(cells []cell) []cell {
	row := make([]cell, len(t.Head))
	copy(row, cells)
	for i := range row {
		row[i].Class = strings.TrimSpace(t.Head[i].Class + " " + row[i].Class)
	}
	return row
}

// compact drops the columns in which no row has anything.
func (t *table) compact() *table {
	for i := len(t.Head) - 1; i > 0; i-- {
		if slices.ContainsFunc(t.Rows, func(row []cell) bool { return row[i].Text != "" || row[i].Bar != nil }) {
			continue
		}
		t.Head = slices.Delete(t.Head, i, i+1)
		for j := range t.Rows {
			t.Rows[j] = slices.Delete(t.Rows[j], i, i+1)
		}
		if t.Foot != nil {
			t.Foot = slices.Delete(t.Foot, i, i+1)
		}
	}
	return t
}

// only shows at most n rows of a finished table, from an offset. Its download still has them all.
func (t *table) only(offset, n int) *table {
	if offset > 0 || n < len(t.Rows) {
		t.all, t.Rows = t.Rows, first(t.Rows[min(offset, len(t.Rows)):], n)
	}
	return t
}

// bar is a change drawn from a zero line, in hundredths of its column.
type bar struct {
	Zero, Left, Width float64
	Negative          bool
}

// scaleBars puts all the table's bars on one scale.
func (t *table) scaleBars() *table {
	var bars []*bar
	var low, high float64
	for _, row := range t.Rows {
		for _, c := range row {
			if b := c.Bar; b != nil {
				bars, low, high = append(bars, b), min(low, b.Left), max(high, b.Left+b.Width)
			}
		}
	}
	scale := func(x float64) float64 { return math.Round(980*x/max(high-low, math.SmallestNonzeroFloat64)) / 10 }
	for _, b := range bars {
		b.Zero, b.Left, b.Width = 1+scale(-low), 1+scale(b.Left-low), scale(b.Width)
	}
	return t
}

// barOf is a cell for a table that ends with scaleBars.
func barOf(x float64) cell {
	return cell{Class: "bar", Bar: &bar{Left: min(x, 0), Width: math.Abs(x), Negative: x < 0}}
}

func text(s string) cell                   { return cell{Text: s} }
func prose(s string) cell                  { return cell{Text: s, Class: "prose"} }
func hash[T ~string](h T) cell             { return cell{Text: string(h), Class: "hash"} }
func day(d fmt.Stringer) cell              { return text(d.String()) }
func count[T int | int64](n T) cell        { return text(display.Count(n)) }
func amount(x float64) cell                { return text(display.Amount(x)) }
func money(x float64) cell                 { return text(display.Fixed(x, 2)) }
func percent(x float64, decimals int) cell { return text(display.Percent(x, decimals)) }
func stdErr(x *float64) cell               { return cell{Text: display.Error(x), Class: muted} }

// amountIn names the currency of an amount, unless that is empty, as the run's is.
func amountIn(x float64, currency string) cell { return text(display.In(display.Amount(x), currency)) }

// signed writes a change in value to two decimals, so that a column of them lines up.
func signed(x float64) cell {
	if x >= 0.005 {
		return text("+" + display.Fixed(x, 2))
	}
	return money(x)
}

// quantity writes a number held with no more decimals than it has.
func quantity(x float64) cell {
	_, decimals, _ := strings.Cut(strconv.FormatFloat(x, 'f', -1, 64), ".")
	return text(display.Fixed(x, min(len(decimals), 8)))
}

// moneyIfAny is blank for a figure that is absent.
func moneyIfAny(x *float64) cell {
	if x == nil {
		return cell{}
	}
	return money(*x)
}

// countIfAny leaves a zero blank.
func countIfAny(n int) cell {
	if n == 0 {
		return cell{}
	}
	return count(n)
}

func plural(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return display.Count(n) + " " + thing
}

// first returns at most n items.
func first[T any](items []T, n int) []T { return items[:min(n, len(items))] }

// cutShort says that a list stops before its end, if it does, and where the rest is.
func cutShort(shown, all int, things, rest string) note {
	if shown >= all {
		return note{}
	}
	words := fmt.Sprintf("Showing %s of %s %s. %s", display.Count(shown), display.Count(all), things, rest)
	return note{Text: words, Class: muted, shown: shown}
}
