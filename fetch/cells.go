package fetch

import (
	"fmt"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// noValue reports whether a cell holds no value, in the words of a spreadsheet, of Bloomberg (#N/A Field Not Applicable)
// or of thinkorswim. Bloomberg's "#N/A Requesting Data..." is not among them: there is a value, and it has not arrived.
func noValue(row *table.Row, col int) bool {
	text := row.Text(col)
	return row.Missing(col) || text == "<empty>" || strings.HasPrefix(text, "#N/A ") && !strings.Contains(text, "Requesting")
}

// optional reads a number that is 0 where it is absent.
func optional(row *table.Row, col int) (float64, error) {
	if noValue(row, col) {
		return 0, nil
	}
	return row.Number(col)
}

// A series may lose fewDays, or one day in rareShare if that is more, but never more than one in largeShare.
// Past that the fault is in the file's layout or in a setting, and the cells that can be read are in doubt too.
const fewDays, rareShare, largeShare = 3, 20, 3

// tolerable reports whether a series that has sound days may go on without the bad ones.
func tolerable(bad, sound int) bool {
	all := bad + sound
	return bad <= max(fewDays, all/rareShare) && bad*largeShare <= all
}

// badCells counts the rows of a series with a cell that cannot be read.
type badCells struct {
	count int
	// line and err are those of the first.
	line int
	err  error
}

// add counts err, if it is not nil.
func (b *badCells) add(row *table.Row, err error) {
	if err == nil {
		return
	}
	if b.count == 0 {
		b.line, b.err = row.Line, err
	}
	b.count++
}

// judge adds a finding for a few bad rows, and returns an error for many.
func (b *badCells) judge(sound int, found *parse.Findings) error {
	switch {
	case b.count == 0:
		return nil
	case !tolerable(b.count, sound) && b.count == 1:
		return b.err
	case !tolerable(b.count, sound):
		return fmt.Errorf("%w (%d rows cannot be read, which is too many to leave out)", b.err, b.count)
	}
	// A finding holds no path, and a row's error starts with one.
	_, cause, _ := strings.Cut(b.err.Error(), fmt.Sprintf(", line %d", b.line))
	found.Add(market.Warning, "unread-closes", "%d rows have a cell that cannot be read, and its figure was left out; the first is line %d%s",
		b.count, b.line, cause)
	return nil
}
