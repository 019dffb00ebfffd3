package table

import (
	"regexp"
	"slices"
	"strings"
)

// rowKind is what a row below a register's header holds.
type rowKind int

const (
	entryRow       rowKind = iota // or what is not clearly anything else, so that its faults are reported
	commentRow                    // starts with #, is a rule, or repeats the header
	textRow                       // a footnote, or a label over the rows that follow
	totalRow                      // sums all the rows, or a run of them
	subtotalRow                   // sums a group that it names
	unlabelledRow                 // has only figures, which must be sums
	otherHeaderRow                // starts a table with other columns
)

var totalLabels = []string{"total", "totals", "grand total", "sum", "summe", "gesamt", "gesamtsumme"}

// isTotalLabel reports whether a cell is a bare word for a total. SUM in capitals may be a symbol.
func isTotalLabel(cell string) bool {
	label, _, _ := strings.Cut(cell, ":")
	return label != "SUM" && slices.ContainsFunc(totalLabels, func(word string) bool {
		return len(word) == len(label) && strings.EqualFold(word, label)
	})
}

var namesTotal = regexp.MustCompile(`(?i)\b(sub-?)?totals?\b|summe\b|\bgesamt|\bergebnis\b`)

// NamesTotal reports whether a cell has a word for a total in it.
func NamesTotal(cell string) bool { return namesTotal.MatchString(cell) || isTotalLabel(cell) }

// resembles reports whether cells have an entry's maturity and amount in their columns, or are whole without them.
func (s *Sheet) resembles(cells []string) bool {
	if s.rules.isWhole(s.Table, cells) {
		return true
	}
	if min(s.maturity, s.amount) < 0 || max(s.maturity, s.amount) >= len(cells) || cells[s.amount] == "" || cells[s.maturity] == "" {
		return false
	}
	_, isNumber := scanNumber(cells[s.amount])
	_, isCounted := countedDate(cells[s.maturity], s.layout.epoch1904)
	_, isWritten := scanDate(cells[s.maturity])
	return isNumber && (isCounted || isWritten)
}

// classify says what a row holds. It may give the row an Err.
func (s *Sheet) classify(row *Row) rowKind {
	lacking := 0
	for _, col := range s.required {
		lacking += count(row.Missing(col))
	}
	if lacking == 0 && hasDigit(row.Text(s.maturity)) && hasDigit(row.Text(s.amount)) && !strings.HasPrefix(row.Text(0), "# ") {
		return entryRow
	}
	if s.rules.isWhole(s.Table, row.cells) {
		lacking = 0
		if !strings.HasPrefix(row.Text(0), "# ") {
			return entryRow
		}
	}
	filled := slices.DeleteFunc(slices.Clone(row.cells), missing)
	switch {
	case slices.EqualFunc(trimEnd(row.cells), s.Header, strings.EqualFold):
		return commentRow
	case s.rules.isHeader(s.names, row.cells):
		return otherHeaderRow
	case len(filled) == 0 && row.unclear == nil && row.Remark():
		return commentRow
	case len(filled) == 0:
		return entryRow
	case len(filled) == 1 && s.holdsEntry(filled[0]):
		row.Err = row.Errorf(-1, "the whole row is in one cell: divide it as the header is divided, with no quotes around it")
		return entryRow
	case strings.HasPrefix(filled[0], "#") && s.resembles(row.cells) && lacking == 0:
		row.Err = row.Errorf(-1, "the row starts with # but has every term: delete the row if it should not count, or else the #")
		return entryRow
	case strings.HasPrefix(filled[0], "# "):
		return commentRow
	case s.isBriefTotal(row, filled):
		return s.classifyIncomplete(row, filled, len(s.required))
	case lacking == 0, !row.Missing(s.part) && !row.Missing(s.id):
		return entryRow
	}
	return s.classifyIncomplete(row, filled, lacking)
}

// isBriefTotal recognises a line of totals in a register that requires no maturity, where such a line may fill every required column.
func (s *Sheet) isBriefTotal(row *Row, filled []string) bool {
	if slices.ContainsFunc(s.rules.Fields, func(f Field) bool { return f.Key == maturityKey }) {
		return false
	}
	if row.Missing(s.id) {
		return slices.ContainsFunc(filled, NamesTotal)
	}
	id := row.Text(s.id)
	return NamesTotal(id) && (strings.Contains(id, " ") || !hasDigit(id))
}

// classifyIncomplete tells totals and text from an entry that lacks some of the required cells.
func (s *Sheet) classifyIncomplete(row *Row, filled []string, lacking int) rowKind {
	words := slices.DeleteFunc(slices.Clone(filled), isData)
	hasSums := slices.ContainsFunc(s.sums, func(col int) bool { return !row.Missing(col) })
	hasOnlyFigures := !slices.ContainsFunc(filled, func(cell string) bool { return !isFigure(cell) })
	isUnlabelled := hasOnlyFigures && row.Err == nil && row.unclear == nil && hasSums && row.Missing(s.id) && row.Missing(s.maturity)
	switch {
	case isUnlabelled:
		return unlabelledRow
	case len(words) == 1 && isTotalLabel(words[0]):
		return totalRow
	case isTotalLabel(filled[0]), lacking > 1 && slices.ContainsFunc(words, namesTotal.MatchString) && !s.resembles(row.cells):
		return subtotalRow
	case row.unclear != nil || !row.Remark() || s.resembles(row.cells) || len(filled) > 1 && hasSums:
		return entryRow
	}
	return textRow
}

// holdsEntry reports whether one cell is a whole entry, in quotes or with another separator than the file's.
func (s *Sheet) holdsEntry(cell string) bool {
	return slices.ContainsFunc([]byte(separators), func(separator byte) bool {
		cells := splitLoosely(cell, separator)
		return len(cells) >= min(len(s.required), len(s.Header)) && s.resembles(cells) && !strings.HasPrefix(cell, "#")
	})
}

func hasDigit(cell string) bool {
	for i := range len(cell) {
		if isDigit(cell[i]) {
			return true
		}
	}
	return narrow(cell) != cell
}
