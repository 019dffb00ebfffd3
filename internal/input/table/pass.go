package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/pannier-go/pannier/market"
)

var (
	titleSkipped  = observation{market.Note, "rows-above-header", "what stands above the header was taken for a title"}
	remarkSkipped = observation{market.Note, SkippedCode, "a comment, footnote, line of totals or repeated header was skipped"}
	indexSkipped  = observation{market.Note, "row-numbers", "the first column has no heading, and was taken for row numbers"}
	labelSkipped  = observation{market.Warning, "rows-labelled",
		`text among the rows was skipped, and changes nothing in those under it; start it with "# " if it is a comment`}
	rowHidden = observation{market.Warning, "rows-hidden", "hidden rows were read like the others; delete any that should not count"}
	sheetFull = observation{market.Warning, "sheet-full",
		"the rows end at the last that a spreadsheet can hold, so later ones may have been cut off"}
	idHashed = observation{market.Warning, "row-doubtful",
		"a row that starts with # was read like the others; delete it if it should not count"}
	sumSkipped = observation{market.Warning, "row-doubtful",
		`a row with only figures was skipped as a subtotal; label it "Subtotal" if it is one, or else write out every term`}
	quoteDoubts = map[quoting]observation{
		asRows: {market.Warning, "quote-doubtful",
			"the lines between two quotes were read as rows; " +
				"if they are the text of one cell, write it on one line, and if not, remove the quotes"},
		asOneCell: {market.Warning, "quote-doubtful",
			"a quoted cell holds a line that looks like a row, and was read as text; if it is a row, remove the quotes"},
	}
	idTotal = observation{market.Warning, "row-doubtful",
		"a row has every term and was read, though it is labelled as a total; delete it if it is one"}
)

// SkippedCode is the code of the finding that lists the skipped lines.
const SkippedCode = "rows-skipped"

// pass takes the notes of one reading of a sheet.
type pass struct {
	*Sheet
	hiddenRows map[int]bool
	// label is the line of text that no entry has yet followed.
	label, lastLine int
	// unlabelled is the line of bare figures that no entry or other such line has yet followed,
	// and unsummed holds the columns, other than the sums, in which such lines have figures.
	unlabelled int
	unsummed   []int
	// sided notes the text that speaks of short positions, which matters only if no entry is short.
	sided    notes
	hasShort bool
	// counts holds, by line, the counts of rows that the file states.
	counts map[int]float64
	// hashed notes the entries that start with #, which matters only if there are others.
	hashed             notes
	hasPlain, hasTotal bool
}

func (p *pass) start() error {
	p.skipped, p.notes = 0, slices.Clone(p.headerNotes)
	p.observeText([]string{p.SheetName()}, p.line, false)
	for _, r := range p.above {
		p.notes.add(titleSkipped, r.line)
		p.observeText(r.cells, r.line, false)
	}
	m, err := p.marks()
	if err != nil {
		return named(p.Name, err)
	}
	p.hiddenRows = m.hiddenRows
	for col := range p.uses {
		p.uses[col].unknown, p.uses[col].unknownRows = nil, 0
		if p.uses[col].role == read && m.hidesColumn(col) {
			message := fmt.Sprintf("the hidden column %s was read like the others", quote(p.Header[col]))
			p.notes.add(observation{market.Warning, "column-hidden", message}, p.line)
		}
	}
	return nil
}

// observeSkipped takes the notes of a row that holds no entry.
func (p *pass) observeSkipped(row *Row, kind rowKind) {
	p.skipped++
	p.notes.add(remarkSkipped, row.Line)
	isTotal := kind == totalRow || kind == subtotalRow || kind == unlabelledRow
	if !slices.EqualFunc(trimEnd(row.cells), p.Header, strings.EqualFold) {
		p.observeText(row.cells, row.Line, isTotal)
	}
	p.hasTotal = p.hasTotal || isTotal
	if kind == textRow {
		p.label = row.Line
	}
	if kind != unlabelledRow {
		return
	}
	p.unlabelled = row.Line
	for col := range row.cells {
		if !row.Missing(col) && !slices.Contains(p.sums, col) && !slices.Contains(p.unsummed, col) {
			p.unsummed = append(p.unsummed, col)
		}
	}
}

func (p *pass) observe(row *Row, kind rowKind) {
	p.lastLine = row.Line
	if row.quoting != beyondDoubt {
		p.notes.add(quoteDoubts[row.quoting], row.Line)
	}
	if p.unlabelled > 0 && (kind == entryRow || kind == unlabelledRow) {
		p.notes.add(sumSkipped, p.unlabelled)
		p.unlabelled = 0
	}
	if kind != entryRow {
		p.observeSkipped(row, kind)
		return
	}
	p.hasShort = p.hasShort || p.rules.Side != "" && p.isShort(row)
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
	if !p.hasShort {
		p.notes = append(p.notes, p.sided...)
	}
	if len(p.counts) > 0 {
		if err := p.checkCounts(); err != nil {
			return err
		}
	}
	if !p.hasTotal {
		return nil
	}
	return p.checkTotals(p.unsummed)
}
