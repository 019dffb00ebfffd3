package table

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/pannier-go/pannier/market"
)

// Sum adds figures with Kahan's compensation, so that a million amounts still sum to the cent.
type Sum struct{ sum, lost float64 }

// Add adds x.
func (s *Sum) Add(x float64) {
	x -= s.lost
	next := s.sum + x
	s.sum, s.lost = next, (next-s.sum)-x
}

// Value returns the sum to the 15 digits that a spreadsheet shows.
func (s Sum) Value() float64 {
	v, _ := strconv.ParseFloat(strconv.FormatFloat(s.sum, 'g', 15, 64), 64) // it was just written as a number
	return v
}

// running holds, for the entries so far, each figure that a line of totals may give for one column.
type running struct {
	plain, gross, weighted Sum
	rows                   float64
	// unreadable counts the cells that are no numbers, and so leave the sums unknown.
	unreadable int
}

// A stated total is one cell of a line of totals, with the entries above it.
type stated struct {
	line  int
	kind  rowKind
	text  string
	value float64
	above running
	// isOneSide is set if the label speaks of the long or the short entries alone.
	isOneSide bool
}

// columnTotals gathers what is needed to check the totals of one column.
type columnTotals struct {
	running
	stated []stated
	// step is the last decimal place to which the entries are written.
	step float64
}

// stepOf returns 1, 0.1 or 0.01: the place to which x may have been rounded.
func stepOf(x float64) float64 {
	switch {
	case x == math.Round(x):
		return 1
	case x == math.Round(10*x)/10:
		return 0.1
	}
	return 0.01
}

var subtotalUnchecked = observation{market.Warning, "subtotal-differs",
	"a subtotal is the sum neither of the rows next to it nor of all the rows; check that none of its rows is missing"}

var namesSide = regexp.MustCompile(`(?i)\b(longs?|shorts?|bought|sold|buys?|sells?)\b`)

// checkTotals reads the sheet again, and refuses it if a line of totals disagrees with the entries.
// A line with no label may be an entry that leaves cells to the row above, so its figures in the other columns must be sums too.
func (s *Sheet) checkTotals(others []int) error {
	summed := slices.Concat(s.sums, others)
	columns := make([]columnTotals, len(summed))
	for i := range columns {
		columns[i].step = 1
	}
	err := s.scan(func(row *Row, kind rowKind) error {
		for i, col := range summed {
			if row.Text(col) != "" && (i < len(s.sums) || kind == entryRow || kind == unlabelledRow) {
				columns[i].add(s, row, kind, col)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	for i, col := range summed {
		c := &columns[i]
		isExact := col == s.Column(s.rules.Size) && c.step == 1 // whole contracts are not rounded
		for k, total := range c.stated {
			row := Row{Line: total.line, table: s.Table}
			switch {
			case c.agrees(k, isExact):
			case total.kind == unlabelledRow:
				return row.Errorf(col, "the row has no id, and %s is not the sum of several rows: "+
					"write out every term if it is one of the %s, "+
					`or label it "Total" if it is a total`, quote(total.text), s.rules.Entries)
			case total.kind == subtotalRow:
				s.notes.add(subtotalUnchecked, total.line)
			default:
				return row.Errorf(col, "the total is %s, but the rows sum to %s: restore the rows that are missing, or correct the total",
					quote(total.text), strconv.FormatFloat(c.plain.Value(), 'f', -1, 64))
			}
		}
	}
	return nil
}

func (c *columnTotals) add(s *Sheet, row *Row, kind rowKind, col int) {
	x, err := row.Number(col)
	switch {
	case kind == entryRow && (err != nil || row.Err != nil):
		c.unreadable++
	case kind == entryRow:
		c.plain.Add(x)
		c.gross.Add(math.Abs(x))
		c.weighted.Add(x * s.rules.Weight(s, row))
		c.rows, c.step = c.rows+1, min(c.step, stepOf(x))
	case kind == unlabelledRow && err != nil && !row.Missing(col):
		c.stated = append(c.stated, stated{row.Line, kind, row.Text(col), math.NaN(), c.running, false})
	case err != nil || row.Err != nil || row.unclear != nil:
	case kind == totalRow && s.isOneOfSeveral && Fold(firstFilled(row.cells)) == "grandtotal": // it may take in other sheets
		c.stated = append(c.stated, stated{row.Line, subtotalRow, row.Text(col), x, c.running, false})
	case kind == totalRow || kind == subtotalRow || kind == unlabelledRow:
		c.stated = append(c.stated, stated{row.Line, kind, row.Text(col), x, c.running, namesSide.MatchString(joined(row.cells))})
	}
}

func firstFilled(cells []string) string {
	for _, cell := range cells {
		if cell != "" {
			return cell
		}
	}
	return ""
}

// agrees reports whether the k'th total is that of all the entries, of all above it, or of those up to the total on either side.
func (c *columnTotals) agrees(k int, isExact bool) bool {
	total := c.stated[k]
	var none, previous running
	next := c.running
	if k > 0 {
		previous = c.stated[k-1].above
	}
	if k+1 < len(c.stated) {
		next = c.stated[k+1].above
	}
	for _, span := range [][2]running{{none, c.running}, {none, total.above}, {previous, total.above}, {total.above, next}} {
		from, to := span[0], span[1]
		rows := to.rows - from.rows
		if total.kind == unlabelledRow && (rows < 2 || to.unreadable > from.unreadable) {
			continue
		}
		if to.unreadable > from.unreadable {
			return true // those rows have their own errors
		}
		// The total may be rounded, and may be of the figures before they were: n roundings add up to a
		// standard deviation of step·√(n/12), and this allows seven of those.
		tolerance := stepOf(total.value)/2 + 1e-12*to.gross.sum
		if !isExact {
			tolerance += 2 * c.step * math.Sqrt(rows)
		}
		plain, gross, weighted := to.plain.sum-from.plain.sum, to.gross.sum-from.gross.sum, to.weighted.sum-from.weighted.sum
		sums := []float64{plain, weighted}
		if total.kind != unlabelledRow { // a gross sum is too rare to be assumed
			sums = append(sums, gross)
		}
		if total.isOneSide {
			for _, net := range []float64{plain, weighted} {
				sums = append(sums, (gross+net)/2, (gross-net)/2, (net-gross)/2)
			}
		}
		for _, sum := range sums {
			if math.Abs(sum-total.value) <= tolerance && (rows > 0 || c.rows == 0) {
				return true
			}
		}
	}
	return false
}
