package policy

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// A sheet turns the rows of one table into policies.
type sheet struct {
	*table.Table
	// strict is the same table, or nil if it is read leniently.
	strict      *table.Sheet
	file, title string

	id, fund, value, valueDate, guarantee, maturity, count, currency int
	// amounts are the columns of money: value, guarantee, and then those of typed that the sheet has.
	amounts []amountColumn
	// typed is nil unless the book has policy types.
	typed *typedColumns
	tags  []tagColumn

	// The last pass leaves these.
	tied     controlTotals
	warnings faults
}

// An amountColumn holds money. Its col is -1 if the sheet lacks it.
type amountColumn struct {
	key string
	col int
	// currency is the one that its heading names.
	currency string
}

// plainAmounts counts the amounts that every row may have.
const plainAmounts = 2

type controlTotals struct {
	rows                    int
	value, guarantee, count table.Sum
	// further holds the sums of the amounts after the plain ones.
	further []table.Sum
}

func newSheet(t *table.Table) *sheet {
	s := &sheet{
		Table: t, id: t.Column("id"), fund: t.Column("fund"), value: t.Column("value"), valueDate: t.Column("value_date"),
		guarantee: t.Column("guarantee"), maturity: t.Column("maturity"), count: t.Column("count"), currency: t.Column("currency"),
	}
	s.addAmount("value", s.value)
	s.addAmount("guarantee", s.guarantee)
	return s
}

func newStrictSheet(from *table.Sheet, b book.Book) (s *sheet, err error) {
	s = newSheet(from.Table)
	s.strict = from
	if len(b.Types) > 0 {
		if err := s.findTypedColumns(b); err != nil {
			return nil, err
		}
	}
	s.tags, err = findTags(from, b.PolicyTags)
	return s, err
}

func (s *sheet) addAmount(key string, col int) {
	s.amounts = append(s.amounts, amountColumn{key, col, s.HeadingCurrency(col)})
}

// rows starts a pass.
func (s *sheet) rows() iter.Seq2[*table.Row, error] {
	if s.strict == nil {
		return s.Rows()
	}
	s.tied, s.warnings = controlTotals{further: make([]table.Sum, len(s.amounts)-plainAmounts)}, faults{}
	return s.strict.Entries()
}

// read returns as much of a row as can be read, and its first fault.
func (s *sheet) read(cells *table.Row) (Row, error) {
	if s.strict == nil {
		return s.parse(cells)
	}
	parse := s.parse
	if s.typed != nil {
		parse = s.parseTyped
	}
	row, err := parse(cells)
	hasLeft := row.Exit.Reason != ""
	stated := row.Policy
	if s.count >= 0 && (cells.Err != nil || cells.Text(s.count) == "") {
		stated.Count = 0
	}
	s.tied.add(stated)
	if hasLeft {
		return row, cmp.Or(s.strict.CheckEnded(cells), s.checkPercent(cells), err, s.readCurrency(&row, cells))
	}
	row.Count = stated.Count
	if err := cmp.Or(s.strict.Check(cells), s.checkCount(cells), s.checkPercent(cells), err, s.readCurrency(&row, cells)); err != nil {
		return row, err
	}
	if s.valueDate >= 0 && row.ValueDate.IsZero() {
		s.warn("policies-cell-empty", "value_date is empty, so the value is taken as of the fund's start", row.Line)
	}
	if row.Projected != nil {
		return row, s.checkProjected(row, cells)
	}
	isFar, err := checkUnit(cells, row.Value, row.Guarantee, s.guarantee, "; if both are right, enter the policy as a trade")
	s.warnIfFar(isFar, row.Line)
	return row, err
}

// sums returns the control totals of the last pass.
func (s *sheet) sums() []record.ControlSum {
	sums := []record.ControlSum{
		{Column: "value", Sum: s.tied.value.Value()},
		{Column: "guarantee", Sum: s.tied.guarantee.Value()},
		{Column: "count", Sum: s.tied.count.Value()},
	}
	for i, sum := range s.tied.further {
		sums = append(sums, record.ControlSum{Column: s.amounts[plainAmounts+i].key, Sum: sum.Value()})
	}
	return sums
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

const (
	emptyID   = "the id is empty: give each policy one"
	badAmount = "%v is not an amount from 0 to %v: correct it"
	badCount  = "%v is more than %v: correct it"
)

func (s *sheet) newRow(cells *table.Row) Row {
	return Row{Policy: book.Policy{ID: cells.Text(s.id), Count: 1}, Fund: cells.Text(s.fund), File: s.file, Sheet: s.title, Line: cells.Line}
}

// parse reads a plain put.
func (s *sheet) parse(cells *table.Row) (Row, error) {
	row := s.newRow(cells)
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
		err = cells.Errorf(s.id, emptyID)
	case row.Value <= 0 || row.Value > largest:
		err = cells.Errorf(s.value, "%v is not a positive amount up to %v: correct it, or remove a policy that has no holding",
			row.Value, largest)
	case row.Guarantee < 0 || row.Guarantee > largest:
		err = cells.Errorf(s.guarantee, badAmount, row.Guarantee, largest)
	case math.Abs(row.Count) > largest:
		err = cells.Errorf(s.count, badCount, row.Count, largest)
	}
	return row, err
}

func (s *sheet) checkCount(cells *table.Row) error {
	if s.count >= 0 && cells.Text(s.count) == "" {
		return cells.Errorf(s.count, "the cell is empty: write the number of policies that the row stands for, even if that is 1")
	}
	return nil
}

// stated yields the columns of the amounts that bear on a row: the plain ones, and the others that it fills.
func (s *sheet) stated(cells *table.Row) iter.Seq[amountColumn] {
	return func(yield func(amountColumn) bool) {
		for i, a := range s.amounts {
			if (i < plainAmounts || !cells.Missing(a.col)) && !yield(a) {
				return
			}
		}
	}
}

// checkPercent refuses an amount in percent, which would be read as a fraction of one unit of money.
func (s *sheet) checkPercent(cells *table.Row) error {
	for a := range s.stated(cells) {
		if cells.InPercent(a.col) {
			return cells.Errorf(a.col, "%.60q is in percent: write the amount of money, such as 90000 for 90%% of 100000", cells.Text(a.col))
		}
	}
	return nil
}

// readCurrency sets the currency that the row states in its own column, with its amounts or in their headings.
func (s *sheet) readCurrency(row *Row, cells *table.Row) error {
	row.Currency = cells.Text(s.currency)
	row.Currency = cmp.Or(table.CurrencyIn(row.Currency), row.Currency)
	hasDollarSign := false
	for a := range s.stated(cells) {
		for _, code := range [...]string{a.currency, cells.Currency(a.col)} {
			if code != "" && row.Currency != "" && !strings.EqualFold(code, row.Currency) {
				return cells.Errorf(-1, "the row is in both %.60q and %q: state its amounts in the fund's currency", row.Currency, code)
			}
			row.Currency = cmp.Or(row.Currency, code)
		}
		hasDollarSign = hasDollarSign || cells.HasDollarSign(a.col)
	}
	if row.Currency == "" && hasDollarSign {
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

// checkUnit refuses or doubts the guarantee in col if it is too far from the value to be in the same unit. One of 0 is in any unit.
func checkUnit(cells *table.Row, value, guarantee float64, col int, otherwise string) (isFar bool, _ error) {
	low, high := min(value, guarantee), max(value, guarantee)
	if low > 0 && high > wrongRatio*low {
		return false, cells.Errorf(col, "%s cannot be in the same unit as the value, %s: write both in full as amounts of money, "+
			"not as a fraction, a percentage or thousands%s", cells.Text(col), strconv.FormatFloat(value, 'f', -1, 64), otherwise)
	}
	return low > 0 && high > doubtfulRatio*low, nil
}

func (s *sheet) warnIfFar(isFar bool, line int) {
	if isFar {
		s.warn("guarantee-far-from-value", farFromValue, line)
	}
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
	if s.typed != nil {
		lacks(s.maturity, "maturity", "each policy runs for life")
		lacks(s.guarantee, "guarantee", "no policy has a guarantee at maturity")
		return findings
	}
	for _, heading := range unread {
		if key := table.Fold(heading); key == table.Fold(typeKey) || key == table.Fold(exitReasonKey) {
			findings = append(findings, s.warning("policy-types-lacking", fmt.Sprintf(
				"the column %.60q is read only if the book has policy_types, so every row is valued as a plain put that is in force: "+
					"add policy_types to the book", heading)))
		}
	}
	return findings
}
