package curves

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// label is a text that describes a whole curve.
type label struct{ where, text string }

// labels returns what stands around a curve's figures, the nearest first.
func (c *curveTable) labels() []label {
	var labels []label
	if col := c.Column("rate"); col >= 0 {
		labels = append(labels, label{"its heading", c.Header[col]})
	}
	for _, row := range c.Above {
		labels = append(labels, label{"its title", strings.Join(row, " ")})
	}
	return append(labels, label{"its sheet's name", c.sheet.name}, label{"its file's name", parse.BaseName(c.Name)})
}

var notWord = regexp.MustCompile(`[^\pL\pN]+`)

// otherKinds lists the words for rates that do not discount cash, and the words that excuse them.
var otherKinds = []struct {
	name          string
	says, excused *regexp.Regexp
}{
	{"inflation rates", anyCase(`\b(inflation|break ?even|rpi|hicp|cpi)\b`), anyCase(`\bnominal\b`)},
	{
		"real yields",
		anyCase(`^ ?real ?$|\breal (\w+ )?(spot|yields?|rates?|curves?|zeros?|par|forward|daily|month)\b|` +
			`\b(par|glc) real\b|\btips\b|index linked|realzins`),
		anyCase(`\bnominal\b|\breal (world|time|estate)\b`),
	},
	{
		"forward rates",
		anyCase(`^ ?(forward|fwd)s? ?$|\b(forward|fwd)s? (curves?|rates?|short end)\b|\binstantaneous\b|terminzins`),
		anyCase(`\b(spot|zero|discount|ultimate)\b`),
	},
}

// otherKind names the kind of rate that text speaks of, unless that could be a nominal yield.
func otherKind(text string) string {
	words := notWord.ReplaceAllString(text, " ")
	for _, k := range otherKinds {
		if k.says.MatchString(words) && !k.excused.MatchString(words) {
			return k.name
		}
	}
	return ""
}

// currencyWords gives the currency of the words that name one in any case. Other currencies count by their code in capitals.
var currencyWords = map[string]string{
	"usd": "USD", "sofr": "USD",
	"eur": "EUR", "euro": "EUR", "ecb": "EUR", "ezb": "EUR", "estr": "EUR", "euribor": "EUR", "bundesbank": "EUR",
	"gbp": "GBP", "sterling": "GBP", "sonia": "GBP", "gilt": "GBP", "gilts": "GBP", "chf": "CHF", "saron": "CHF",
	"jpy": "JPY", "tona": "JPY", "jgb": "JPY", "cad": "CAD", "corra": "CAD", "aud": "AUD", "nzd": "NZD",
	"sek": "SEK", "nok": "NOK", "dkk": "DKK", "pln": "PLN", "czk": "CZK", "huf": "HUF",
	"hkd": "HKD", "sgd": "SGD", "cny": "CNY", "zar": "ZAR",
}

// currencyIn returns the currency that text names, or "". Of several it prefers the run's.
func currencyIn(text, run string) (named string) {
	for _, word := range notWord.Split(text, -1) {
		currency := currencyWords[strings.ToLower(word)]
		if _, ok := eiopaCurves[word]; ok || word == run {
			currency = word
		}
		if currency == run {
			return run
		}
		named = cmp.Or(named, currency)
	}
	return named
}

func (c *curveTable) wrongKind(kind, remedy string) error {
	return fmt.Errorf("%s holds %s, and only nominal zero rates or par yields can discount a payment: %s", c.Name, kind, remedy)
}

// checkLabels refuses a curve that is labelled as another kind, or as of another currency. The nearest label that names a currency counts.
func (c *curveTable) checkLabels() error {
	for _, l := range c.labels() {
		if kind := otherKind(l.text); kind != "" {
			return c.wrongKind(fmt.Sprintf("%s, by %s %.60q", kind, l.where, l.text), "supply the nominal spot curve")
		}
	}
	if c.columnOf(parse.CurrencyField) >= 0 {
		return nil
	}
	for _, l := range c.labels() {
		switch c.Currency = currencyIn(l.text, c.options.Currency); c.Currency {
		case "":
		case c.options.Currency:
			return nil
		default:
			return fmt.Errorf("%s: the curve is in %s, by %s %.60q, and market.currency is %s: supply a curve in %[5]s, "+
				"or correct the currency",
				c.Name, c.Currency, l.where, l.text, c.options.Currency)
		}
	}
	return nil
}

var curveNameField = parse.Field("curve", "curve_name curve_id curve_type rate_type type kind series name description kurve")

// rowLabels reads the columns that give each row's currency or kind, so that one curve can be taken from a file of many.
type rowLabels struct {
	c        *curveTable
	currency int
	names    []int
	// kept is set once a row is of the curve. otherCurrency and otherKind describe the first that were not.
	kept                     bool
	otherCurrency, otherKind string
}

func (c *curveTable) rowLabels() *rowLabels {
	l := &rowLabels{c: c, currency: c.columnOf(parse.CurrencyField)}
	for col, heading := range c.Header {
		if parse.Means(curveNameField, heading) && col != c.Column("rate") {
			l.names = append(l.names, col)
		}
	}
	return l
}

// exclude reports whether a row is of another currency or kind.
func (l *rowLabels) exclude(row *table.Row) bool {
	run := l.c.options.Currency
	currency := ""
	if !row.Missing(l.currency) {
		currency, _ = parse.MajorUnit(row.Text(l.currency))
		currency = cmp.Or(currencyIn(currency, run), currency)
	}
	for _, col := range l.names {
		if kind := otherKind(row.Text(col)); kind != "" {
			l.otherKind = cmp.Or(l.otherKind, fmt.Sprintf("%s, by %.60q on line %d", kind, row.Text(col), row.Line))
			return true
		}
		currency = cmp.Or(currency, currencyIn(row.Text(col), run))
	}
	if currency != "" && currency != run {
		l.otherCurrency = cmp.Or(l.otherCurrency, currency)
		return true
	}
	l.kept, l.c.Currency = true, cmp.Or(l.c.Currency, currency)
	return false
}

// settle says why no row was of the curve, or notes that some were not.
func (l *rowLabels) settle() error {
	others := slices.DeleteFunc([]string{l.otherKind, l.otherCurrency}, func(s string) bool { return s == "" })
	switch {
	case len(others) == 0:
	case l.kept:
		l.c.findings.Add(market.Note, "other-curves", "the curve's file also holds rows that are left out: %s",
			strings.Join(others, "; rates in "))
	case l.otherKind != "":
		return l.c.wrongKind(l.otherKind, "supply the nominal spot curve")
	default:
		l.c.Currency = l.otherCurrency
	}
	return nil
}
