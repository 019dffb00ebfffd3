package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"
)

// A Sheet is one table of a [Register].
type Sheet struct {
	*Table

	rules          Rules
	names          names
	above          []record
	isOneOfSeveral bool
	headerNotes    notes
	// uses says what becomes of each column.
	uses                       []use
	required, sums             []int
	figures                    []int // the columns of sizes and amounts
	id, maturity, amount, part int
	marks                      func() (*marks, error)
	shape                      func() (shape, error)

	// The last pass leaves these.
	skipped int
	notes   notes
}

func newSheet(t *Table, rules Rules, n names, above []record) *Sheet {
	s := &Sheet{
		Table: t, rules: rules, names: n, above: above,
		id: t.Column(idKey), maturity: t.Column(maturityKey), amount: t.Column(rules.Amount), part: t.Column(rules.Part),
	}
	for _, f := range rules.Fields {
		if f.Required {
			s.required = append(s.required, t.Column(f.Key))
		}
	}
	for _, key := range rules.Sums {
		s.sums = append(s.sums, t.Columns(key)...)
	}
	s.assignUses()
	s.figures = slices.Clone(s.sums)
	if s.amount >= 0 && !slices.Contains(s.sums, s.amount) {
		s.figures = append(s.figures, s.amount)
	}
	if t.Column(currencyKey) < 0 {
		t.currency = titleCurrency(above)
	}
	s.layout.isRow, s.layout.width = s.resembles, len(s.Header)
	s.marks = sync.OnceValues(func() (*marks, error) {
		formatted := slices.Clone(s.figures)
		for _, key := range rules.Fractions {
			formatted = append(formatted, t.Columns(key)...)
		}
		return readMarks(t.in, t.layout.sheet, formatted)
	})
	s.shape = sync.OnceValues(s.takeShape)
	return s
}

// Count makes a column one of the amounts from now on: the brackets in its heading apply, and a line of totals must agree with it.
// It serves a column, among [Rules.Fractions], that is an amount only in some sheets.
func (s *Sheet) Count(col int) error {
	if slices.Contains(s.sums, col) {
		return nil
	}
	s.sums, s.figures = append(s.sums, col), append(s.figures, col)
	noted := len(s.headerNotes)
	err := s.readBrackets(col)
	s.notes = append(s.notes, s.headerNotes[noted:]...)
	return err
}

// CountNamed is Count, before any pass, for a column that the caller has claimed and whose heading holds a name of the user's.
// Bare is the heading without that name, in which a percent sign or brackets say nothing of the figures.
func (s *Sheet) CountNamed(col int, bare string) error {
	s.bare[col], s.units[col] = bare, unitOf(bare)
	return s.Count(col)
}

// Skipped counts the rows below the header that the last pass found to hold no entry.
func (s *Sheet) Skipped() int { return s.skipped }

// checkAbove refuses entries that stand above the header, where only titles are expected.
func (s *Sheet) checkAbove() error {
	for _, r := range s.above {
		if s.resembles(r.cells) || s.rules.isHeader(s.names, r.cells) {
			return fmt.Errorf("%s, line %d: this looks like part of a table of %s, but the header is on line %d: "+
				"keep one header, and put every row under it", s.Name, r.line, s.rules.Entries, s.line)
		}
	}
	return nil
}

// Entries yields the rows that hold entries, as [Table.Rows] does. The caller must pass each to [Sheet.Check].
// It ends with an error if another table starts, or if a line of totals disagrees with the rows.
func (s *Sheet) Entries() iter.Seq2[*Row, error] {
	return func(yield func(*Row, error) bool) {
		p := pass{Sheet: s, counts: map[int]float64{}}
		err := p.start()
		if err == nil {
			err = s.scan(func(row *Row, kind rowKind) error {
				p.observe(row, kind)
				if kind == entryRow && !yield(row, nil) {
					return errStop
				}
				return nil
			})
		}
		if err == nil {
			err = p.finish()
		}
		if err != nil && !errors.Is(err, errStop) {
			yield(nil, err)
		}
	}
}

// scan visits each row below the header that is not blank, with its merged cells filled in.
func (s *Sheet) scan(visit func(*Row, rowKind) error) error {
	m, err := s.marks()
	if err != nil {
		return named(s.Name, err)
	}
	row, merged, count := Row{table: s.Table, formats: m.formats}, merger{Sheet: s, areas: m.merged}, int64(0)
	var stop error
	err = s.layout.scan(s.in, func(r record) error {
		if r.line <= s.line {
			return nil
		}
		merged.begin(r)
		uncalculated := s.firstCounting(m.uncalculated[r.line])
		if blank(r.cells) && uncalculated < 0 {
			return nil
		}
		count++
		if err := s.in.Rows.Check(count); err != nil {
			return err
		}
		if r.err != nil && s.onlyTextHasQuotes(r.cells) {
			r.err = nil
		}
		row.take(r)
		row.unclear = merged.fill(&row)
		if uncalculated >= 0 {
			row.unclear = row.Errorf(uncalculated, "the cell's formula has not been calculated: open the workbook in a spreadsheet, "+
				"recalculate and save it, or write the value in place of the formula")
		}
		kind := s.classify(&row)
		if kind == otherHeaderRow {
			stop = row.Errorf(-1, "another table starts here, with other headings than those on line %d: "+
				"put its rows under those headings, or on a sheet of their own", s.line)
			return stop
		}
		stop = visit(&row, kind)
		return stop
	})
	if err != nil && stop == nil {
		return named(s.Name, err)
	}
	return err
}
