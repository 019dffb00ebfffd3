package policy

import (
	"cmp"
	"math"
	"strings"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/life"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// byWord turns lists of folded words, with spaces between them, into what each stands for.
func byWord[T comparable](lists map[T]string) map[string]T {
	meanings := map[string]T{}
	for meaning, words := range lists {
		for word := range strings.FieldsSeq(words) {
			meanings[word] = meaning
		}
	}
	return meanings
}

var (
	sexes = byWord(map[life.Sex]string{
		life.Male:   "m male man mann maennlich masculin homme",
		life.Female: "f w female woman frau weiblich feminin femme",
	})
	exitReasons = byWord(map[book.ExitReason]string{
		book.Died:    "death died dead deceased deathclaim dth tod verstorben",
		book.Lapsed:  "lapse lapsed surrender surrendered fullsurrender storno storniert rueckkauf",
		book.Matured: "maturity matured expiry expired ablauf abgelaufen",
		"":           "inforce active",
	})
)

// A cellReader reads the cells of one row that may be empty, and keeps the first fault.
type cellReader struct {
	*table.Row
	err error
}

func (r *cellReader) fail(err error) { r.err = cmp.Or(r.err, err) }

// amount returns 0 for an empty cell.
func (r *cellReader) amount(col int) float64 {
	if r.Missing(col) {
		return 0
	}
	x, err := r.Number(col)
	if err == nil && (x < 0 || x > largest) {
		err = r.Errorf(col, badAmount, x, largest)
	}
	r.fail(err)
	return x
}

func (r *cellReader) date(col int) market.Date {
	if r.Missing(col) {
		return 0
	}
	d, err := r.Date(col)
	r.fail(err)
	return d
}

// parseTyped reads a row of a book that has policy types.
func (s *sheet) parseTyped(cells *table.Row) (Row, error) {
	row := s.newRow(cells)
	if cells.Err != nil {
		return row, cells.Err
	}
	r, c := &cellReader{Row: cells}, s.typed
	exit := c.readExit(r)
	p := c.readAmounts(r, row.Fund, s.tied.further)
	p.Type = cells.Text(c.policyType)
	if _, isKnown := c.usesSex[p.Type]; !isKnown && cells.Missing(c.policyType) {
		p.Type = ""
	}
	if p.Type == "" && exit.Reason == "" {
		row, err := s.parse(cells)
		return row, cmp.Or(r.err, s.checkPlain(cells, p), err)
	}
	row.Exit = exit
	s.readPolicy(r, &row)
	if p.Type != "" {
		p.Maturity = row.Maturity
		p.HasGuarantee, p.HasDeathGuarantee = !cells.Missing(s.guarantee), !cells.Missing(c.deathGuarantee)
		c.readLife(r, &p, exit.Reason == "" && c.usesSex[p.Type])
		row.Projected = new(p)
	}
	if !exit.Date.IsZero() && exit.Date < p.Issue {
		r.fail(r.Errorf(c.exitDate, "%s is before issue_date, %s: correct one of them", exit.Date, p.Issue))
	}
	return row, r.err
}

func (c *typedColumns) readExit(r *cellReader) book.Exit {
	exit := book.Exit{Date: r.date(c.exitDate)}
	if !r.Missing(c.exitReason) {
		var isKnown bool
		if exit.Reason, isKnown = exitReasons[table.Fold(r.Text(c.exitReason))]; !isKnown {
			r.fail(r.Errorf(c.exitReason, "%.60q is no reason for an exit: write death, lapse or maturity, or nothing for a policy in force",
				r.Text(c.exitReason)))
		}
	}
	if exit.Reason == "" && !exit.Date.IsZero() {
		r.fail(r.Errorf(c.exitDate, "the row has no exit_reason: write death, lapse or maturity there, or remove the date"))
	}
	return exit
}

// readAmounts reads the amounts that a plain put does not have, and adds them to sums, which are in the order of [sheet.amounts].
func (c *typedColumns) readAmounts(r *cellReader, ownFund string, sums []table.Sum) (p book.Projected) {
	summed := func(col int) float64 {
		if col < 0 {
			return 0
		}
		x := r.amount(col)
		if math.Abs(x) <= largest {
			sums[0].Add(x)
		}
		sums = sums[1:]
		return x
	}
	p.DeathGuarantee = summed(c.deathGuarantee)
	p.Premium = summed(c.premium)
	p.Withdrawal = summed(c.withdrawal)
	for _, h := range c.holdings {
		switch value := summed(h.col); {
		case value <= 0:
		case h.fund == ownFund:
			r.fail(r.Errorf(h.col, "%.60q is the row's own fund: give all of that holding under value, and leave this cell empty", h.fund))
		default:
			p.Others = append(p.Others, book.FundHolding{Fund: h.fund, Value: value})
		}
	}
	return p
}

// checkPlain refuses a row without a type that has the amounts p, or that lacks what a plain put needs.
func (s *sheet) checkPlain(cells *table.Row, p book.Projected) error {
	const remedy = "give the row a policy_type"
	var term string
	switch {
	case p.Premium > 0:
		term = "a premium"
	case p.Withdrawal > 0:
		term = "a withdrawal"
	case p.DeathGuarantee > 0:
		term = "a death guarantee"
	case p.Others != nil:
		term = "a holding in another fund"
	case cells.Text(s.guarantee) == "" || cells.Text(s.maturity) == "":
		return cells.Errorf(s.typed.policyType, "a row without a type is a plain put, which needs a guarantee and a maturity: "+
			"write both, or "+remedy)
	default:
		return nil
	}
	return cells.Errorf(s.typed.policyType, "a row without a type is a plain put, which cannot have %s: "+remedy, term)
}

// readPolicy reads the columns of a plain put, for a row that has a type or has left.
func (s *sheet) readPolicy(r *cellReader, row *Row) {
	row.Value, row.ValueDate = r.amount(s.value), r.date(s.valueDate)
	if text := r.Text(s.maturity); strings.HasPrefix(text, "9999-") || strings.HasSuffix(text, ".9999") || strings.HasSuffix(text, "/9999") {
		r.fail(r.Errorf(s.maturity, "%.60q is not a date: for a policy that runs for life, leave the cell empty", text))
	}
	row.Guarantee, row.Maturity = r.amount(s.guarantee), r.date(s.maturity)
	isInForce := row.Exit.Reason == ""
	if !r.Missing(s.count) || isInForce && r.Text(s.count) != "" {
		var err error
		row.Count, err = r.Number(s.count)
		r.fail(err)
	}
	switch {
	case row.ID == "":
		r.fail(r.Errorf(s.id, emptyID))
	case math.Abs(row.Count) > largest:
		r.fail(r.Errorf(s.count, badCount, row.Count, largest))
	case isInForce && r.Missing(s.value):
		r.fail(r.Errorf(s.value, "the cell has no amount: write the holding in the row's fund, even if that is 0"))
	}
}

// readLife reads the dates of issue and birth, and the sex. One that is not understood is a fault only if it is needed.
func (c *typedColumns) readLife(r *cellReader, p *book.Projected, needsSex bool) {
	p.Issue = r.date(c.issue)
	if !r.Missing(c.birth) {
		var err error
		p.Birth, err = r.BirthDate(c.birth, p.Issue)
		r.fail(err)
	}
	switch text := r.Text(c.sex); text {
	case "":
	case string(life.Male):
		p.Sex = life.Male
	case string(life.Female):
		p.Sex = life.Female
	default:
		p.Sex = sexes[table.Fold(text)]
		if p.Sex == "" && needsSex {
			r.fail(r.Errorf(c.sex, "%.60q is not a sex, which type %.60q needs: write M or F", text, p.Type))
		}
	}
}

// checkProjected refuses or doubts the guarantees of a policy in force that has a type.
func (s *sheet) checkProjected(row Row, cells *table.Row) error {
	p, account := row.Projected, row.Value
	for _, h := range p.Others {
		account += h.Value
	}
	if row.Guarantee > 0 && row.Maturity.IsZero() && p.Withdrawal == 0 {
		s.warn("guarantee-never-due", "a policy with no maturity runs for life, so its guarantee at maturity is never paid: "+
			"give its maturity, or move the amount to death_guarantee", row.Line)
	}
	if account > 0 && p.Premium > wrongRatio*account {
		s.warn("premium-far-from-value", "a premium is hundreds of times the account: check that both are in the same unit", row.Line)
	}
	check := func(guarantee float64, col int) (isFar bool, _ error) {
		switch text := cells.Text(col); {
		case text != "" && strings.Trim(text, "-–—") == "":
			return false, cells.Errorf(col, "a dash may mean no guarantee, or one that stands at 0: leave the cell empty, or write 0")
		case p.Premium > 0 && guarantee > account: // a saver's account has yet to be paid in
			return false, nil
		case p.Withdrawal == 0:
			return checkUnit(cells, account, guarantee, col, "")
		}
		low, high := min(account, guarantee), max(account, guarantee)
		return low > 0 && high > wrongRatio*low, nil // withdrawals may exhaust either before the other
	}
	atMaturity, maturityErr := check(row.Guarantee, s.guarantee)
	onDeath, deathErr := check(p.DeathGuarantee, s.typed.deathGuarantee)
	s.warnIfFar(atMaturity || onDeath, row.Line)
	return cmp.Or(maturityErr, deathErr)
}
