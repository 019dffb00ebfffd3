package policy

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// A sheet turns the rows of one table into policies.
type sheet struct {
	*table.Table
	// strict is the same table, or nil if it is read leniently.
	strict *table.Sheet
	title  string

	id, fund, value, valueDate, guarantee, maturity, count, currency int
	// headed holds the currencies that the headings of value and guarantee name.
	headed [2]string

	// The last pass leaves these.
	tied     controlTotals
	warnings faults
}

type controlTotals struct {
	rows                    int
	value, guarantee, count table.Sum
}

func newSheet(t *table.Table) *sheet {
	s := &sheet{
		Table: t, id: t.Column("id"), fund: t.Column("fund"), value: t.Column("value"), valueDate: t.Column("value_date"),
		guarantee: t.Column("guarantee"), maturity: t.Column("maturity"), count: t.Column("count"), currency: t.Column("currency"),
	}
	s.headed = [2]string{t.HeadingCurrency(s.value), t.HeadingCurrency(s.guarantee)}
	return s
}

// rows starts a pass.
func (s *sheet) rows() iter.Seq2[*table.Row, error] {
	if s.strict == nil {
		return s.Rows()
	}
	s.tied, s.warnings = controlTotals{}, faults{}
	return s.strict.Entries()
}

// read returns as much of a row as can be read, and its first fault.
func (s *sheet) read(cells *table.Row) (Row, error) {
	row, err := s.parse(cells)
	if s.strict == nil {
		return row, err
	}
	if s.count >= 0 && (cells.Err != nil || cells.Text(s.count) == "") {
		row.Count = 0
	}
	s.tied.add(row.Policy)
	if err := cmp.Or(s.strict.Check(cells), s.checkCells(cells), err, s.readCurrency(&row, cells)); err != nil {
		return row, err
	}
	if s.valueDate >= 0 && row.ValueDate.IsZero() {
		s.warn("policies-cell-empty", "value_date is empty, so the value is taken as of the fund's start", row.Line)
	}
	return row, s.checkUnit(row, cells)
}

func (c *controlTotals) add(p book.Policy) {
	c.rows++
	if max(math.Abs(p.Value), math.Abs(p.Guarantee), math.Abs(p.Count)) <= largest {
		c.value.Add(p.Value)
		c.guarantee.Add(p.Guarantee)
		c.count.Add(p.Count)
	}
}

// largest bounds amounts and counts, so that no total can overflow.
const largest = 1e18

func (s *sheet) parse(cells *table.Row) (Row, error) {
	row := Row{Policy: book.Policy{ID: cells.Text(s.id), Count: 1}, Fund: cells.Text(s.fund), Sheet: s.title, Line: cells.Line}
	if cells.Err != nil {
		return row, cells.Err
	}
	var errs [5]error
	row.Value, errs[0] = cells.Number(s.value)
	if cells.Text(s.valueDate) != "" {
		row.ValueDate, errs[1] = cells.Date(s.valueDate)
	}
	row.Guarantee, errs[2] = cells.Number(s.guarantee)
	row.Maturity, errs[3] = cells.Date(s.maturity)
	if cells.Text(s.count) != "" {
		row.Count, errs[4] = cells.Number(s.count)
	}
	err := cmp.Or(errs[:]...)
	switch {
	case err != nil:
	case row.ID == "":
		err = cells.Errorf(s.id, "the id is empty: give each policy one")
	case row.Value <= 0 || row.Value > largest:
		err = cells.Errorf(s.value, "%v is not a positive amount up to %v: correct it, or remove a policy that has no holding",
			row.Value, largest)
	case row.Guarantee < 0 || row.Guarantee > largest:
		err = cells.Errorf(s.guarantee, "%v is not an amount from 0 to %v: correct it", row.Guarantee, largest)
	case math.Abs(row.Count) > largest:
		err = cells.Errorf(s.count, "%v is more than %v: correct it", row.Count, largest)
	}
	return row, err
}

// checkCells refuses an empty count, and an amount in percent, which would be read as a fraction of one unit of money.
func (s *sheet) checkCells(cells *table.Row) error {
	if s.count >= 0 && cells.Text(s.count) == "" {
		return cells.Errorf(s.count, "the cell is empty: write the number of policies that the row stands for, even if that is 1")
	}
	for _, col := range [...]int{s.value, s.guarantee} {
		if cells.InPercent(col) {
			return cells.Errorf(col, "%.60q is in percent: write the amount of money, such as 90000 for 90%% of 100000", cells.Text(col))
		}
	}
	return nil
}

// readCurrency sets the currency that the row states in its own column, with its amounts or in their headings.
func (s *sheet) readCurrency(row *Row, cells *table.Row) error {
	row.Currency = cells.Text(s.currency)
	row.Currency = cmp.Or(table.CurrencyIn(row.Currency), row.Currency)
	inValue, inGuarantee := cells.Currency(s.value), cells.Currency(s.guarantee)
	for _, code := range [...]string{s.headed[0], s.headed[1], inValue, inGuarantee} {
		if code != "" && row.Currency != "" && !strings.EqualFold(code, row.Currency) {
			return cells.Errorf(-1, "the row is in both %.60q and %q: state its amounts in the fund's currency", row.Currency, code)
		}
		row.Currency = cmp.Or(row.Currency, code)
	}
	if row.Currency == "" && (cells.HasDollarSign(s.value) || cells.HasDollarSign(s.guarantee)) {
		row.Currency = "$"
	}
	return nil
}

// A guarantee and its holding start out alike, and part only as the fund moves.
const (
	// doubtfulRatio is more than most funds gain or lose in a policy's life.
	doubtfulRatio = 10
	// wrongRatio is a thousandfold slip in a policy whose guarantee is within five times its value.
	wrongRatio = 200
)

// checkUnit refuses or doubts a guarantee that is too far from the value to be in the same unit. One of 0 is in any unit.
func (s *sheet) checkUnit(row Row, cells *table.Row) error {
	low, high := min(row.Value, row.Guarantee), max(row.Value, row.Guarantee)
	switch {
	case low == 0 || high <= doubtfulRatio*low:
	case high > wrongRatio*low:
		return cells.Errorf(s.guarantee, "%s cannot be in the same unit as the value, %s: write both in full as amounts of money, "+
			"not as a fraction, a percentage or thousands; if both are right, enter the policy as a trade",
			cells.Text(s.guarantee), cells.Text(s.value))
	default:
		s.warn("guarantee-far-from-value", farFromValue, row.Line)
	}
	return nil
}

var farFromValue = fmt.Sprintf(
	"the guarantee and the value are over %d times apart: check that both are amounts of money, in the same unit", doubtfulRatio)

func (s *sheet) warn(code, message string, line int) { s.warnings.add(s.warning(code, message), line) }

func (s *sheet) warning(code, message string) market.Finding {
	return market.Finding{Stage: "resolve", Severity: market.Warning, Code: code, Message: s.Name + ": " + message}
}

func (s *sheet) findings() []market.Finding {
	findings, unread := s.warnings.findings(), s.strict.Unread()
	lacks := func(col int, key, taken string) {
		if col < 0 && len(unread) > 0 {
			findings = append(findings, s.warning("policies-column-lacking", fmt.Sprintf(
				"there is no column %s, so %s. If one of %s is that column, rename it or name it in tables.columns",
				key, taken, table.List(unread))))
		}
	}
	lacks(s.valueDate, "value_date", "each value is taken as of its fund's start")
	lacks(s.count, "count", "each row counts once")
	return findings
}
