package table

import (
	"math"
	"slices"
	"strings"
)

// shape is what a pass over a comma-separated register shows of how it fills its columns.
type shape struct {
	// narrowest is the fewest cells that an entry has.
	narrowest int
	// By column: whether some entry has no number there, and whether some entry has text.
	lacksNumber, hasText []bool
}

func (s *Sheet) takeShape() (shape, error) {
	sh := shape{narrowest: math.MaxInt, lacksNumber: make([]bool, len(s.Header)), hasText: make([]bool, len(s.Header))}
	err := s.scan(func(row *Row, kind rowKind) error {
		if kind != entryRow || !s.resembles(row.cells) {
			return nil
		}
		sh.narrowest = min(sh.narrowest, len(row.cells))
		for col := range s.Header {
			if !isFigure(row.Text(col)) {
				sh.lacksNumber[col], sh.hasText[col] = true, sh.hasText[col] || !row.Missing(col)
			}
		}
		return nil
	})
	return sh, err
}

// checkCommas refuses a row in which a number such as 1,500 seems to have been divided in two for want of quotes.
// That moves the later cells to the right, which goes unnoticed only if the last of them lands in a column that may be empty.
func (s *Sheet) checkCommas(row *Row) error {
	if s.layout.separator != ',' {
		return nil
	}
	// Of several cells that may have been divided, the last needs the fewest others to have moved.
	for col := min(len(row.cells), len(s.Header)) - 2; col >= 0; col-- {
		if s.uses[col].role != read || col == s.id || !endsInWhole(row.cells[col]) {
			continue
		}
		divided, err := s.isDivided(row, col)
		if err != nil {
			return err
		}
		if divided {
			head, tail := row.cells[col], row.cells[col+1]
			return row.Errorf(col, "%s may be one number, divided by its comma: if so, put quotes around it; "+
				"if these are two cells, write the first as %s", quote(head+","+tail), quote(head+".0"))
		}
	}
	return nil
}

// isDivided reports whether the cell after col, which ends in a whole number, is likely to be the rest of that number.
func (s *Sheet) isDivided(row *Row, col int) (bool, error) {
	const group = 3
	tail, _, hasDecimals := strings.Cut(row.cells[col+1], ".")
	isThousands := len(tail) == group
	if tail == "" || len(tail) > group || digits(tail) < 0 || hasDecimals && !isThousands {
		return false, nil
	}
	last := col + 1
	for last+1 < len(s.Header) && isFigure(row.Text(last+1)) {
		last++
	}
	role := s.uses[last].role
	if slices.Contains(s.required, last) || last == s.Column(s.rules.Size) || role == read && !isThousands {
		return false, nil
	}
	sh, err := s.shape()
	if err != nil {
		return false, err
	}
	isWider := len(row.cells) > sh.narrowest && sh.lacksNumber[last]
	isAmongText := role == comment || role != read && sh.hasText[last]
	return isWider || isThousands && isAmongText && blank(row.cells[last+1:]), nil
}

// endsInWhole reports whether a cell ends as the start of a number with a comma would: 1, -12, $125 or "ALDER: 1".
func endsInWhole(cell string) bool {
	start := len(cell)
	for start > 0 && isDigit(cell[start-1]) {
		start--
	}
	if n := len(cell) - start; n == 0 || n > 3 {
		return false
	}
	before := strings.TrimRightFunc(cell[:start], func(r rune) bool { return r == '+' || r == '-' || r == '$' || r == '€' || r == '£' })
	return before == "" || strings.IndexByte(" :=", before[len(before)-1]) >= 0
}

func isFigure(cell string) bool {
	_, ok := scanNumber(cell)
	return ok
}
