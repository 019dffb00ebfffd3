package policy

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// A Cell is what a row has under a heading, as it is written.
type Cell struct {
	Heading string `json:"heading"`
	Text    string `json:"text"`
}

// RowAt returns the row on a line whose result has the given id, with those of its cells that state a term.
// It reads no other row's terms, so the row has no Tags, and no Fault for an id that is repeated.
func (f *File) RowAt(line int, id string) (Row, []Cell, error) {
	for _, s := range f.sheets { // each sheet of a workbook has the line
		cells, err := s.at(line)
		if err != nil {
			return Row{}, nil, err
		}
		if cells == nil {
			continue
		}
		row, err := s.read(cells)
		if err != nil {
			row.Fault = err.Error()
		}
		if cmp.Or(row.ID, row.placeInFile()) == id {
			return row, s.termCells(cells), nil
		}
	}
	return Row{}, nil, fmt.Errorf("%s has no policy %q on line %d", f.name, id, line)
}

func (s *sheet) at(line int) (*table.Row, error) {
	rows := s.rows() // which starts a pass
	if s.strict != nil {
		return s.strict.EntryAt(line)
	}
	for cells, err := range rows {
		if err != nil || cells.Line == line {
			return cells, err
		}
	}
	return nil, nil
}

// termCells leaves out the user's own columns, which may hold names and addresses.
func (s *sheet) termCells(cells *table.Row) (terms []Cell) {
	known := fields(s.typed != nil)
	for col, heading := range s.Header {
		isTerm := slices.ContainsFunc(known, func(f table.Field) bool { return s.Column(f.Key) == col }) ||
			slices.ContainsFunc(s.amounts, func(a amountColumn) bool { return a.col == col })
		if isTerm && cells.Text(col) != "" {
			terms = append(terms, Cell{heading, cells.Text(col)})
		}
	}
	return terms
}

// UnpricedCode is that of the findings that sum up the rows without a price, one for each kind of fault.
const UnpricedCode = "policies-unpriced"

// namedLines matches what [faults.findings] adds to a message.
var namedLines = regexp.MustCompile(`\((?:line (\d+) of the policies|\d+ rows [a-z ]+, on lines (\d+(?:, \d+)*)(?: and \d+ more)?)\)$`)

// OfOtherRows reports whether a finding is about some rows of policies, and has nothing to tell of the one on a line,
// which is 0 for a trade. A row's failure is told by its own result.
func OfOtherRows(f market.Finding, line int) bool {
	lines := namedLines.FindStringSubmatch(f.Message)
	return f.Code == UnpricedCode || lines != nil && !slices.Contains(strings.Split(lines[1]+lines[2], ", "), strconv.Itoa(line))
}
