package table

import (
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/market"
)

// A Sheet is one table of a [Register].
type Sheet struct {
	*Table

	rules          Rules
	names          names
	above          []record
	isOneOfSeveral bool
	// uses says what becomes of each column.
	uses                       []use
	required, sums             []int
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
	s.layout.isRow = s.resembles
	s.marks = sync.OnceValues(func() (*marks, error) { return readMarks(t.in, t.layout.sheet) })
	s.shape = sync.OnceValues(s.takeShape)
	return s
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

var (
	titleSkipped  = observation{market.Note, "rows-above-header", "what stands above the header was taken for a title"}
	remarkSkipped = observation{market.Note, SkippedCode, "a comment, footnote, line of totals or repeated header was skipped"}
	indexSkipped  = observation{market.Note, "row-numbers", "the first column has no heading, and was taken for row numbers"}
	labelSkipped  = observation{market.Warning, "rows-labelled",
		`text among the rows was skipped, and changes nothing in those under it; start it with "# " if it is a comment`}
	scaleSkipped = observation{market.Warning, "scale-not-applied",
		`a title or footnote speaks of thousands or millions, but figures are scaled only by a heading such as "value (000s)"`}
	rowHidden = observation{market.Warning, "rows-hidden", "hidden rows were read like the others; delete any that should not count"}
	sheetFull = observation{market.Warning, "sheet-full",
		"the rows end at the last that a spreadsheet can hold, so later ones may have been cut off"}
	idHashed = observation{market.Warning, "row-doubtful",
		"a row that starts with # was read like the others; delete it if it should not count"}
	idTotal = observation{market.Warning, "row-doubtful",
		"a row has every term and was read, though it is labelled as a total; delete it if it is one"}
)

// SkippedCode is the code of the finding that lists the skipped lines.
const SkippedCode = "rows-skipped"

var statesScale = regexp.MustCompile(`(?i)\b(thousands|millions|000s|tsd|teur|mio|tausend)\b|[$€£'’(]000\b`)

// Entries yields the rows that hold entries, as [Table.Rows] does. The caller must pass each to [Sheet.Check].
// It ends with an error if another table starts, or if a line of totals disagrees with the rows.
func (s *Sheet) Entries() iter.Seq2[*Row, error] {
	return func(yield func(*Row, error) bool) {
		p := pass{Sheet: s}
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

// pass takes the notes of one reading of a sheet.
type pass struct {
	*Sheet
	hiddenRows map[int]bool
	// label is the line of text that no entry has yet followed.
	label, lastLine int
	// hashed notes the entries that start with #, which matters only if there are others.
	hashed             notes
	hasPlain, hasTotal bool
}

func (p *pass) start() error {
	p.skipped, p.notes = 0, nil
	for _, r := range p.above {
		p.notes.add(titleSkipped, r.line)
		p.observeScale(r.cells, r.line)
	}
	m, err := p.marks()
	if err != nil {
		return named(p.Name, err)
	}
	p.hiddenRows = m.hiddenRows
	for col := range p.uses {
		if p.uses[col].role == read && m.hidesColumn(col) {
			message := fmt.Sprintf("the hidden column %s was read like the others", quote(p.Header[col]))
			p.notes.add(observation{market.Warning, "column-hidden", message}, p.line)
		}
	}
	return nil
}

func (p *pass) observeScale(cells []string, line int) {
	isScaled := slices.ContainsFunc(p.units, func(unit int) bool { return unit > 0 })
	if !isScaled && slices.ContainsFunc(cells, statesScale.MatchString) {
		p.notes.add(scaleSkipped, line)
	}
}

func (p *pass) observe(row *Row, kind rowKind) {
	p.lastLine = row.Line
	if kind != entryRow {
		p.skipped++
		p.notes.add(remarkSkipped, row.Line)
		p.observeScale(row.cells, row.Line)
		p.hasTotal = p.hasTotal || kind == totalRow || kind == subtotalRow
		if kind == textRow {
			p.label = row.Line
		}
		return
	}
	if p.label > 0 {
		p.notes.add(labelSkipped, p.label)
		p.label = 0
	}
	if p.hiddenRows[row.Line] {
		p.notes.add(rowHidden, row.Line)
	}
	if isTotalLabel(row.Text(p.id)) {
		p.notes.add(idTotal, row.Line)
	}
	first := row.Text(0)
	if first != "" && p.uses[0].role == index {
		p.notes.add(indexSkipped, row.Line)
	}
	if strings.HasPrefix(first, "#") {
		p.hashed.add(idHashed, row.Line)
	} else {
		p.hasPlain = true
	}
}

func (p *pass) finish() error {
	if p.hasPlain {
		p.notes = append(p.notes, p.hashed...)
	}
	if p.lastLine == excelize.TotalRows {
		p.notes.add(sheetFull, p.lastLine)
	}
	if !p.hasTotal {
		return nil
	}
	return p.checkTotals()
}

// scan visits each row below the header that is not blank, with its merged cells filled in.
func (s *Sheet) scan(visit func(*Row, rowKind) error) error {
	m, err := s.marks()
	if err != nil {
		return named(s.Name, err)
	}
	row, merged, count := Row{table: s.Table}, merger{Sheet: s, areas: m.merged}, int64(0)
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
