package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/pannier-go/pannier/market"
)

// Row is one row of a table. Its errors name the file, the line and the column.
type Row struct {
	// Line is the row's line in a text file, or its number in a sheet.
	Line int
	// Err is set if the row's cells cannot be matched to the headings.
	Err error

	table *Table
	cells []string
	// unclear is set if a cell of a register is merged or uncalculated, so that its value is not known.
	unclear error
	quoting quoting
	formats map[place]format // of the whole sheet
}

// take makes r the row of a record.
func (r *Row) take(from record) {
	r.Line, r.cells, r.quoting, r.Err = from.line, from.cells, from.quoting, nil
	switch filled, headings := len(trimEnd(r.cells)), len(r.table.Header); {
	case from.err != nil:
		r.Err = r.Errorf(-1, "%w", from.err)
	case filled > headings:
		r.Err = r.Errorf(-1, "%d cells under %d headings: put quotes around a cell that holds the separator", filled, headings)
	case from.unended && len(r.cells) < headings && !r.Remark():
		r.Err = r.Errorf(-1, "the file ends after %d of %d cells: it may have been cut short", len(r.cells), headings)
	}
}

// Text returns a cell without its outer spaces, or "" if the row has no such column.
func (r *Row) Text(col int) string {
	if col < 0 || col >= len(r.cells) {
		return ""
	}
	return r.cells[col]
}

// Cells returns the row's cells, which the next row overwrites.
func (r *Row) Cells() []string { return r.cells }

// Missing reports whether a cell is empty or a mark for "no value", such as N/A.
func (r *Row) Missing(col int) bool { return missing(r.Text(col)) }

func missing(s string) bool {
	if s == "" {
		return true
	}
	if len(s) > len("#N/A N/A") || isDigit(s[0]) {
		return false
	}
	switch strings.ToLower(s) {
	case ".", "-", "--", "---", "–", "—", "n/a", "na", "n.a.", "nan", "nat", "<na>", "null", "none", "#n/a", "#n/a n/a", "#nv", "nd", "k.a.", `\n`:
		return true
	}
	return false
}

// Remark reports whether the row is a comment, a rule, a footnote or a line of totals, not data.
func (r *Row) Remark() bool {
	first, filled := "", 0
	for _, cell := range r.cells {
		if cell != "" {
			filled++
			if filled == 1 {
				first = cell
			}
		}
	}
	if filled == 0 || filled > 1 && isDigit(first[0]) {
		return false
	}
	isRule := !slices.ContainsFunc(r.cells, func(cell string) bool { return strings.ContainsFunc(cell, isAlphanumeric) })
	if isRule || strings.HasPrefix(first, "# ") || filled == 1 && isProse(first) {
		return true
	}
	label, _, _ := strings.Cut(first, ":")
	// SUM in capitals may be a symbol.
	return label != "SUM" && slices.ContainsFunc(remarks, func(word string) bool { return len(word) == len(label) && strings.EqualFold(word, label) })
}

// isProse reports whether a cell is several words, and not a row of data with the wrong separator.
func isProse(cell string) bool {
	words := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(" \t,;|", r) })
	if len(words) < 2 || !strings.Contains(cell, " ") || isData(cell) {
		return false
	}
	_, dated := scanDate(words[0])
	return !dated
}

var remarks = []string{"total", "totals", "grand total", "sum", "summe", "gesamt", "source", "quelle", "notes"}

// HasDigits reports whether any cell holds a digit, as a row of units under the header does not.
func (r *Row) HasDigits() bool {
	return slices.ContainsFunc(r.cells, func(cell string) bool { return strings.ContainsFunc(cell, unicode.IsDigit) })
}

// Errorf returns an error about a cell, or about the whole row if col is -1.
func (r *Row) Errorf(col int, format string, args ...any) error {
	place := fmt.Sprintf("%s, line %d", r.table.Name, r.Line)
	switch {
	case col < 0:
	case col < len(r.table.Header) && r.table.Header[col] != "":
		place += ", column " + quote(r.table.Header[col])
	default:
		place += fmt.Sprintf(", column %d", col+1)
	}
	return fmt.Errorf("%s: %w", place, fmt.Errorf(format, args...))
}

// Number reads a cell as a finite number. A percent sign divides it by 100, and
// a unit in the heading, such as (%), (bp) or (000s), scales a cell without one.
func (r *Row) Number(col int) (float64, error) { return r.NumberIn(col, r.Text(col)) }

// NumberIn reads text, a part of the cell in col, as Number does.
func (r *Row) NumberIn(col int, text string) (float64, error) {
	if v, ok := plainNumber(text); ok && r.table.unit(col) == 0 {
		return v, nil
	}
	return r.number(col, text, false)
}

// Percent reads a cell that is in percent, with or without the sign, as a fraction.
func (r *Row) Percent(col int) (float64, error) { return r.number(col, r.Text(col), true) }

// InPercent reports whether a cell or its heading has a percent sign.
func (r *Row) InPercent(col int) bool {
	return r.table.unit(col) == percentUnit || strings.Contains(r.Text(col), "%")
}

func (r *Row) number(col int, text string, percent bool) (float64, error) {
	if text == "" {
		return 0, r.Errorf(col, "the cell is empty, and a number is needed")
	}
	n, ok := scanNumber(text)
	if !ok {
		return 0, r.Errorf(col, "%s is not a number", quote(text))
	}
	if unit := r.table.unit(col); unit != 0 && !n.percent {
		n.exponent += unit
	} else if percent {
		n.percent = true
	}
	mark, err := r.table.decimalMark(col, n)
	if err != nil {
		return 0, r.Errorf(col, "%s %w", quote(text), err)
	}
	v, ok := n.value(mark)
	if !ok {
		return 0, r.Errorf(col, "%s is too large", quote(text))
	}
	return v, nil
}

// Date reads a cell as a date. A time of day after it is ignored.
func (r *Row) Date(col int) (market.Date, error) { return r.DateIn(col, r.Text(col)) }

// BirthDate reads a cell as a date that may be a century before a later one. A year of two digits is the last that fits.
func (r *Row) BirthDate(col int, later market.Date) (market.Date, error) {
	text := r.Text(col)
	// A workbook's day numbers have four digits until 1927. Lower ones than this could be years.
	const firstDayNumber = 2401
	if r.table.layout.sheet != "" && len(text) == len("9999") && digits(text) >= firstDayNumber {
		return DayNumber(digits(text), r.table.layout.epoch1904), nil
	}
	d, err := r.Date(col)
	if err != nil || d <= later || later.IsZero() {
		return d, err
	}
	if parts, ok := scanDate(text); ok && parts.short {
		const century = 1200
		return d.AddMonths(-century), nil
	}
	return d, nil
}

// DateIn reads text, a part of the cell in col, as Date does.
func (r *Row) DateIn(col int, text string) (market.Date, error) {
	if d, ok := isoDate(text); ok {
		return d, nil
	}
	if text == "" {
		return 0, r.Errorf(col, "the cell is empty, and a date is needed")
	}
	if d, ok := countedDate(text, r.table.layout.epoch1904); ok {
		return d, nil
	}
	parts, ok := scanDate(text)
	if !ok {
		return 0, r.Errorf(col, "%s %w", quote(text), errNotDate)
	}
	order, err := r.table.dateOrder(col, parts)
	if err != nil {
		return 0, r.Errorf(col, "%s %w", quote(text), err)
	}
	d, ok := parts.date(order)
	if !ok && parts.order == "" {
		return 0, r.Errorf(col, "%s is not a date in the order %s, which the column or %s gives: correct it", quote(text), order, r.table.options.setting("date_order"))
	}
	if !ok {
		return 0, r.Errorf(col, "%s %w", quote(text), errNotDate)
	}
	return d, nil
}

var errNotDate = errors.New("is not a date: write it as YYYY-MM-DD")
