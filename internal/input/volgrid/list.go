package volgrid

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

const (
	maturityKey  = "expiry"
	strikeKey    = "strike"
	moneynessKey = "moneyness"
	deltaKey     = "delta"
	volKey       = "vol"
	symbolKey    = "symbol"
	dateKey      = "date"
)

var fields = []table.Field{
	{Key: maturityKey, Names: []string{
		"expiry date", "expiration", "expiration date", "exp date", "maturity date", "maturity", "tenor", "term", "time to maturity",
		"time to expiry", "ttm", "t", "years", "maturity years", "tenor years", "months", "maturity months", "tenor months", "days",
		"days to expiry", "days to maturity", "maturity days", "tenor days", "dte", "verfall", "fälligkeit", "laufzeit",
	}},
	{Key: strikeKey, Names: []string{"strike price", "strikes", "exercise price", "k", "basispreis"}},
	{Key: moneynessKey, Names: []string{
		"spot moneyness", "forward moneyness", "fwd moneyness", "moneyness pct", "moneyness spot", "moneyness forward", "moneyness fwd",
		"log moneyness", "relative strike", "strike pct", "strike percent", "strike of spot", "strike of forward", "of spot", "of forward",
		"k/s", "k/f", "strike/spot", "strike/forward",
	}},
	{Key: deltaKey, Names: []string{"call delta", "put delta"}},
	{Key: volKey, Names: []string{
		"implied vol", "implied volatility", "volatility", "iv", "ivol", "impl vol", "imp vol", "mid vol", "vol mid", "mid iv", "iv mid",
		"vol pct", "vol percent", "iv pct", "sigma", "mid", "vola", "volatilität", "implizite volatilität",
	}},
	{Key: symbolKey, Names: []string{"ticker", "underlying", "basiswert"}},
	{Key: dateKey, Names: []string{"as of", "as of date", "valuation date", "quote date", "trade date", "datum"}},
}

// maturityColumn returns that of the tenors, or -1. A column of dates is theirs if no other is.
func maturityColumn(t *table.Table) int {
	if col := t.Column(maturityKey); col >= 0 {
		return col
	}
	return t.Column(dateKey)
}

// readList reads a table with a vol in each row.
func (g *Grid) readList(t *table.Table) error {
	t.IgnoreUnits()
	when, where, vol := maturityColumn(t), t.Column(strikeKey), t.Column(volKey)
	if where < 0 {
		where = t.Column(moneynessKey)
	}
	switch {
	case where < 0 && t.Column(deltaKey) >= 0:
		return t.Headings().Errorf(t.Column(deltaKey), noDeltas)
	case where < 0:
		return fmt.Errorf("%s: no column is headed strike or moneyness, among %s: head one so", g.name, table.List(t.Header))
	}
	g.strikeLabel = t.Header[where]
	return g.eachRow(t, func(row *table.Row) (err error) {
		if row.Missing(vol) {
			return nil
		}
		var c cell
		if c.tenor, err = readTenor(row, when, t.Header[when], g.date); err != nil {
			return err
		}
		if c.level, err = readLevel(row, where); err != nil {
			return err
		}
		if c.asOf, err = asOf(t, row, when); err != nil {
			return err
		}
		return g.add(row, vol, c, row.Text(when), row.Text(where))
	})
}

// asOf returns the day of a row's quotes, or zero if the table has no column for it besides that of its labels.
func asOf(t *table.Table, row *table.Row, labels int) (market.Date, error) {
	if col := t.Column(dateKey); col >= 0 && col != labels {
		return row.Date(col)
	}
	return 0, nil
}

func hasLabels(header []string) bool {
	return slices.ContainsFunc(header, func(heading string) bool { return lookOf(heading).isLabel() })
}
