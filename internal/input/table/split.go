package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// scanText divides text into records. Unlike encoding/csv, it confines a stray
// quote to its own line, so that one bad row cannot swallow those after it.
func (l layout) scanText(r io.Reader, visit func(record) error) error {
	lines := newLines(r)
	var cells []string
	for {
		line, ok := lines.next()
		if !ok {
			return lines.err()
		}
		if lines.number < l.firstLine && !strings.Contains(line, `"`) { // a quote may open a cell of several lines
			continue
		}
		rec := record{line: lines.number}
		if cells, rec.err = splitCells(cells[:0], line, l.separator, false); errors.Is(rec.err, errOpenQuote) {
			cells, rec.quoting, rec.err = lines.continueQuote(cells, line, l)
		}
		if rec.err != nil && l.isRow != nil {
			cells = splitLoosely(line, l.separator)
		}
		if err := limit.Columns.Check(int64(len(cells))); err != nil {
			return fmt.Errorf("line %d: %w", rec.line, err)
		}
		rec.cells, rec.unended = cells, lines.unended && len(lines.held) == 0
		if err := visit(rec); err != nil {
			return err
		}
	}
}

var (
	errOpenQuote  = errors.New("a quote is opened and never closed: close or remove it, and write out a value in place of a ditto mark")
	errAfterQuote = errors.New("text follows a closing quote: double a quote that belongs inside a cell")
)

// quoting says how a quote was read that may enclose either rows or the lines of one cell.
type quoting int

const (
	beyondDoubt quoting = iota
	asRows
	asOneCell
)

// continueQuote reads on for the end of a cell with line breaks in it. If there
// is none nearby, it gives back the lines that it read.
func (l *lines) continueQuote(cells []string, line string, form layout) ([]string, quoting, error) {
	const mostLines = 50
	var ahead []string
	taken := beyondDoubt
	for joined := line; len(ahead) < mostLines && int64(len(joined)) < limit.LineBytes.Max; {
		more, ok := l.next()
		if !ok {
			break
		}
		ahead, joined = append(ahead, more), joined+"\n"+more
		if !strings.Contains(more, `"`) {
			continue
		}
		whole, err := splitCells(nil, joined, form.separator, false)
		if err == nil {
			var isCell bool
			if taken, isCell = form.enclosed(line, ahead); isCell {
				return whole, taken, nil
			}
		}
		if !errors.Is(err, errOpenQuote) {
			break
		}
	}
	l.held, l.number = append(ahead, l.held...), l.number-len(ahead)
	return cells, taken, errOpenQuote
}

// enclosed says whether the lines up to a closing quote are part of one cell. They are rows if the
// quotes are ditto marks, or if one of them looks like a row and has a cell for every heading.
func (l layout) enclosed(opening string, lines []string) (taken quoting, isCell bool) {
	hasDitto := func(line string) bool { return slices.Contains(splitLoosely(line, l.separator), `"`) }
	for _, line := range lines {
		switch {
		case !l.startsRow(line, opening):
		case hasDitto(opening) && hasDitto(lines[len(lines)-1]):
			return beyondDoubt, false
		case len(splitLoosely(line, l.separator)) >= l.width:
			return asRows, false
		default:
			taken = asOneCell
		}
	}
	return taken, true
}

// startsRow reports whether a line that follows the opening of a quote is a row of its own.
func (l layout) startsRow(line, opening string) bool {
	if l.isRow == nil {
		return false
	}
	cells := splitLoosely(line, l.separator)
	// The last line of a first cell with line breaks looks like a row, but then its first line does not.
	return l.isRow(cells) && (!strings.HasSuffix(cells[0], `"`) || l.isRow(splitLoosely(opening, l.separator)))
}

// splitLoosely divides a line in which a quote that encloses no cell is mere text.
func splitLoosely(line string, separator byte) []string {
	cells, _ := splitCells(nil, line, separator, true) // it cannot fail
	return cells
}

// splitCells appends the cells of one record, trimmed and unquoted.
func splitCells(cells []string, s string, separator byte, loose bool) ([]string, error) {
	if separator == ' ' {
		s = strings.TrimSpace(s)
	}
	for int64(len(cells)) <= limit.Columns.Max {
		for s != "" && s[0] == ' ' {
			s = s[1:]
		}
		var cell string
		quoted := s != "" && (s[0] == '"' || strings.HasPrefix(s, `="`)) // ="007" is how a spreadsheet keeps zeros
		if quoted && loose {
			quoted = enclosesCell(s, separator)
		}
		if quoted {
			var ok bool
			if cell, s, ok = unquote(s[strings.IndexByte(s, '"')+1:]); !ok {
				return append(cells, cell), errOpenQuote
			}
		}
		end := strings.IndexByte(s, separator)
		last := end < 0
		if last {
			end = len(s)
		}
		if !quoted {
			cell = s[:end]
		} else if strings.TrimSpace(s[:end]) != "" {
			return append(cells, cell+s), errAfterQuote
		}
		cells = append(cells, trim(cell))
		if last {
			break
		}
		s = s[end+1:]
	}
	return cells, nil
}

// enclosesCell reports whether the first quote in s is closed at the end of a cell.
func enclosesCell(s string, separator byte) bool {
	_, rest, closed := unquote(s[strings.IndexByte(s, '"')+1:])
	after, _, _ := strings.Cut(rest, string(separator))
	return closed && strings.TrimSpace(after) == ""
}

// unquote returns the text up to the closing quote, and what follows it.
func unquote(s string) (cell, rest string, ok bool) {
	for at := 0; ; at += 2 {
		i := strings.IndexByte(s[at:], '"')
		if i < 0 {
			return s, "", false
		}
		if at += i; !strings.HasPrefix(s[at:], `""`) {
			return strings.ReplaceAll(s[:at], `""`, `"`), s[at+1:], true
		}
	}
}

// trim removes spaces, visible or not, from both ends.
func trim(cell string) string {
	cell = strings.TrimSpace(cell)
	if last := len(cell) - 1; last >= 0 && (cell[0]|cell[last] >= utf8.RuneSelf || cell[last] == 0) {
		return strings.TrimSpace(strings.Trim(cell, "\x00\ufeff\u200b\u200e\u200f"))
	}
	return cell
}
