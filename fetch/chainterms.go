package fetch

import (
	"math"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// terms fills in the expiry, right and strike from their columns, and checks them against the contract's name.
func (c *chainTable) terms(l *listing, row *table.Row, s side, q *market.Quote) (err error) {
	named := *q
	stated := func(col int) bool { return col >= 0 && (named.Contract == "" || !noValue(row, col)) }
	if stated(s.strike) {
		if q.Strike, err = row.Number(s.strike); err != nil {
			return err
		}
	}
	if l.thousandths && named.Contract != "" && math.Abs(q.Strike/1000-named.Strike) < strikeRounding {
		q.Strike = named.Strike
	}
	if s.right != "" {
		q.Right = s.right
	} else if stated(s.rightColumn) {
		var ok bool
		if q.Right, ok = parseRight(row.Text(s.rightColumn)); !ok {
			return row.Errorf(s.rightColumn, "%.60q is neither a call nor a put: write call or put", row.Text(s.rightColumn))
		}
	}
	if q.Expiry, err = c.expiry(l, row, s, named.Expiry); err != nil {
		return err
	}
	switch {
	case q.Expiry.IsZero():
		return c.lacks(row, s, "expiry")
	case q.Right == "":
		return c.lacks(row, s, "right")
	case s.strike < 0 && named.Contract == "":
		return c.lacks(row, s, "strike")
	case named.Contract != "" && !sameTerms(*q, named):
		return row.Errorf(-1, "%s is the %v %s of %s, but the row gives the %v %s of %s: "+
			"correct it, or check market.decimal_mark and market.date_order",
			named.Contract, named.Strike, named.Right, named.Expiry, q.Strike, q.Right, q.Expiry)
	}
	return nil
}

// strikeRounding allows for a strike of three decimals that a column gives with two.
const strikeRounding = 0.0051

func sameTerms(a, b market.Quote) bool {
	// Until 2015 the symbol held the Saturday after the last trading day.
	return a.Right == b.Right && math.Abs(a.Strike-b.Strike) <= strikeRounding && max(a.Expiry-b.Expiry, b.Expiry-a.Expiry) <= 2
}

// expiry returns the row's expiry from its cell, or else from the contract's name or its section. It is zero if none gives one.
func (c *chainTable) expiry(l *listing, row *table.Row, s side, named market.Date) (market.Date, error) {
	var err error
	if s.expiry >= 0 {
		var date market.Date
		if date, err = row.Date(s.expiry); err == nil {
			return date, nil
		}
	}
	if !named.IsZero() {
		return named, nil
	}
	// Nasdaq has written the expiry under Calls and Puts, and writes it without its year under a heading that has it.
	if date, ok := table.ParseDate(row.Text(s.contract)); ok && s.expiry < 0 && s.right != "" {
		return date, nil
	}
	if s.expiry >= 0 && !c.section.holds(row.Text(s.expiry)) {
		return 0, err
	}
	if !c.section.expiry.IsZero() {
		c.section.report(&l.findings)
	}
	return c.section.expiry, nil
}

func (c *chainTable) lacks(row *table.Row, s side, key string) error {
	if s.contract >= 0 {
		return row.Errorf(s.contract, "%.60q is not an OCC symbol, and no column gives the %s: add one", row.Text(s.contract), key)
	}
	return c.Lacks(key)
}
