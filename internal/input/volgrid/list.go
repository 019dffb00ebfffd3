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
		"mths", "weeks", "yrs", "business days", "bus days", "trading days", "calendar days", "expiry month", "contract month",
	}},
	{Key: strikeKey, Names: []string{"strike price", "absolute strike", "strikes", "exercise price", "k", "basispreis"}},
	{Key: moneynessKey, Names: []string{
		"spot moneyness", "forward moneyness", "fwd moneyness", "moneyness pct", "moneyness spot", "moneyness forward", "moneyness fwd",
		"log moneyness", "relative strike", "strike pct", "strike percent", "strike of spot", "strike of forward", "of spot", "of forward",
		"k/s", "k/f", "strike/spot", "strike/forward",
	}},
	{Key: deltaKey, Names: []string{"call delta", "put delta"}},
	{Key: volKey, Names: []string{
		"implied vol", "implied volatility", "volatility", "iv", "ivol", "impl vol", "imp vol", "mid vol", "vol mid", "mid iv", "iv mid",
		"vol pct", "vol percent", "iv pct", "consensus vol", "consensus volatility",
		"sigma", "mid", "vola", "volatilität", "implizite volatilität",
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

var (
	volWord = anyCase(`\b(vol|vols|vola|volatility|volatilities|iv|ivol)\b`)
	// besideVol matches the headings of other figures than a strike's own vol.
	besideVol = anyCase(`\b(atm[fs]?|at the|hist\w*|reali[sz]ed|change|chg|prev\w*|prior|` +
		`std|dev|error|range|spread|skew|type|units?|date|source)\b`)
	bidWord = anyCase(`\bbid\b`)
	askWord = anyCase(`\b(ask|offer)\b`)
	// strikeWord matches the heading of strikes, unless kindWord shows it to be that of their kind.
	strikeWord = anyCase(`\b(strikes?|moneyness|mny)\b|% (fwd|forward|spot)|(fwd|forward|spot) %`)
	kindWord   = anyCase(`\b(type|ref|reference|basis|convention|units?)\b`)
)

// headed returns the columns whose headings, as plain words, are wanted.
func headed(t *table.Table, wanted func(string) bool) (cols []int) {
	for col, heading := range t.Header {
		if wanted(plainWords(heading)) {
			cols = append(cols, col)
		}
	}
	return cols
}

// volColumns returns those that may hold a list's vols. If isPair is set, they are the bid and the ask.
func volColumns(t *table.Table) (cols []int, isPair bool) {
	known := t.Column(volKey)
	if known >= 0 && table.Fold(t.Header[known]) != "mid" { // which may be a price
		return []int{known}, false
	}
	isVol := func(h string) bool { return volWord.MatchString(h) && !besideVol.MatchString(h) }
	mids := headed(t, func(h string) bool { return isVol(h) && !bidWord.MatchString(h) && !askWord.MatchString(h) })
	bids := headed(t, func(h string) bool { return isVol(h) && bidWord.MatchString(h) })
	asks := headed(t, func(h string) bool { return isVol(h) && askWord.MatchString(h) })
	switch {
	case len(mids) > 0:
		return mids, false
	case len(bids) == 1 && len(asks) == 1:
		return []int{bids[0], asks[0]}, true
	}
	return t.Columns(volKey), false
}

// strikeColumn returns that of a list's strikes or moneyness, or -1.
func strikeColumn(t *table.Table) int {
	likely := headed(t, func(h string) bool { return strikeWord.MatchString(h) && !kindWord.MatchString(h) })
	if known := slices.Concat(t.Columns(strikeKey), t.Columns(moneynessKey)); len(known) > 0 {
		return known[0]
	}
	if len(likely) == 1 {
		return likely[0]
	}
	return -1
}

// holdsList reports whether a table has a vol in each row. A column of vols at the money may stand beside those.
func holdsList(t *table.Table) bool {
	labels := slices.DeleteFunc(slices.Clone(t.Header), func(h string) bool { return !lookOf(h).isLabel() })
	notAtTheMoney := func(h string) bool { return !atTheMoney.MatchString(h) && !atForward.MatchString(h) }
	vols, _ := volColumns(t)
	switch {
	case maturityColumn(t) < 0, slices.ContainsFunc(labels, notAtTheMoney):
		return false
	case len(labels) > 0:
		return len(vols) > 0 && strikeColumn(t) >= 0
	}
	return len(vols) > 0 || strikeColumn(t) >= 0 && len(t.Header) > 2
}

// readList reads a table with a vol in each row.
func (g *Grid) readList(t *table.Table) error {
	t.IgnoreUnits()
	when, where, unitCol := maturityColumn(t), strikeColumn(t), unitColumn(t)
	vols, isPair := volColumns(t)
	switch {
	case where < 0 && t.Column(deltaKey) >= 0:
		return t.Headings().Errorf(t.Column(deltaKey), noDeltas)
	case where < 0:
		return fmt.Errorf("%s: no column is headed strike or moneyness, among %s: head one so", g.name, table.List(t.Header))
	case len(vols) != 1 && !isPair:
		return fmt.Errorf("%s: it is not clear which of %s holds the implied vols: head that one vol, or head a pair bid vol and ask vol",
			g.name, table.List(t.Header))
	}
	g.strikeLabel, g.tenorLabel = t.Header[where], t.Header[when]
	read := append([]int{when, where, t.Column(symbolKey), t.Column(dateKey)}, vols...)
	g.texts.add(g.strikeLabel)
	g.texts.add(g.tenorLabel)
	g.texts.add(t.Header[vols[0]])
	return g.eachRow(t, func(row *table.Row) (err error) {
		if slices.ContainsFunc(vols, row.Missing) {
			if row.Missing(where) || !lookOf(row.Text(when)).tenor {
				g.texts.addRow(row.Cells())
			}
			return nil
		}
		g.texts.addBeside(t, row, read)
		var c cell
		if c.tenor, err = readTenor(row, when, row.Text(unitCol), g.date); err != nil {
			return err
		}
		if c.level, err = readLevel(row, where); err != nil {
			return err
		}
		if c.asOf, err = asOf(t, row, when); err != nil {
			return err
		}
		if isPair {
			if c.ask, err = g.readFigure(row, vols[1]); err != nil {
				return err
			}
		}
		return g.add(row, vols[0], c, row.Text(when), row.Text(where))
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
