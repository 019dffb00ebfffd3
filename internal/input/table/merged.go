package table

import "slices"

// merger gives each row of a sheet the values of the merged cells that cover it.
type merger struct {
	*Sheet
	areas []area  // those yet to begin
	open  []cover // by column
}

// cover is a merged cell, with its value and the id of its top row.
type cover struct {
	area
	value, id string
}

// begin opens the merged cells whose top is r. Those that start in or above the header hold no entry's value.
func (m *merger) begin(r record) {
	row := Row{cells: r.cells}
	for ; len(m.areas) > 0 && m.areas[0].top <= r.line; m.areas = m.areas[1:] {
		a := m.areas[0]
		if a.top < r.line || row.Text(a.left) == "" {
			continue
		}
		if m.open == nil {
			m.open = make([]cover, len(m.Header))
		}
		for col := a.left; col <= min(a.right, len(m.open)-1); col++ {
			m.open[col] = cover{a, row.Text(a.left), row.Text(m.id)}
		}
	}
}

// fill copies down each cell that is merged over several rows, as the sheet shows it. It returns an error where
// that leaves doubt: for a cell merged across columns, and for an amount, which may be each row's or the sum of them all.
func (m *merger) fill(row *Row) error {
	var unclear error
	for col, c := range m.open {
		isCovered := row.Line <= c.bottom && (row.Line > c.top || col > c.left)
		switch {
		case !isCovered:
		case col > c.left && m.uses[col].role == read:
			unclear = row.Errorf(col, "the cell is merged with one to its left: unmerge them, and give each its own value")
		case col > c.left:
		case !slices.Contains(m.sums, col):
			row.cells = append(row.cells, make([]string, max(col+1-len(row.cells), 0))...)
			row.cells[col] = c.value
		case row.Text(m.id) != c.id && m.open[m.id].bottom < row.Line:
			unclear = row.Errorf(col, "the cell is merged with that on line %d, so %s may be for each row or for them all: "+
				"unmerge them, and give each row its own figure", c.top, quote(c.value))
		}
	}
	return unclear
}
