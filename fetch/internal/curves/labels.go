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

const (
	inFileName  = "its file's name"
	inSheetName = "its sheet's name"
)

func (l label) String() string { return fmt.Sprintf("%s %.80q", l.where, l.text) }

// overrule says what to do about a label that misleads.
func (l label) overrule() string {
	switch l.where {
	case inFileName:
		return "if the name misleads, rename the file"
	case inSheetName:
		return "if the name misleads, rename the sheet"
	}
	return "if that label misleads, remove or correct it"
}

var extension = anyCase(`(\.(csv|tsv|txt|dat|xls[xm]?|gz))+$`)

// wording returns the label as words, without a file's extension.
func (l label) wording() string {
	return strings.ReplaceAll(extension.ReplaceAllString(l.text, ""), "_", " ")
}

// labels returns what stands around a curve's figures, the nearest first.
func (c *curveTable) labels() []label {
	var labels []label
	if col := c.Column("rate"); col >= 0 {
		labels = append(labels, label{"its heading", c.Header[col]})
	}
	for _, row := range c.Above {
		labels = append(labels, label{"its title", strings.TrimSpace(strings.Join(row, " "))})
	}
	for row, err := range c.Rows() {
		if err != nil || !row.Remark() { // an error shows when the rates are read
			continue
		}
		text := ""
		for col := range c.Header {
			text += " " + row.Text(col)
		}
		labels = append(labels, label{"its footnote", strings.TrimSpace(text)})
	}
	return append(labels, label{inSheetName, c.sheet.name}, label{inFileName, parse.BaseName(c.Name)})
}

// doubt warns of a label that may, or may not, be about the curve.
func (c *curveTable) doubt(l label, meaning string) {
	c.findings.Add(market.Warning, "curve-label", "the curve is used, though %s may mean that it %s: check it; %s", l, meaning, l.overrule())
}

func (c *curveTable) wrongKind(kind, remedy string) error {
	return fmt.Errorf("%s holds %s, and only nominal zero rates or par yields can discount a payment: %s", c.Name, kind, remedy)
}

func (c *curveTable) labelledKind(kind string, l label) error {
	return c.wrongKind(fmt.Sprintf("%s, by %s", kind, l), "supply the nominal spot curve; "+l.overrule())
}

func (c *curveTable) labelledCurrency(currency string, l label) error {
	return fmt.Errorf("%s: the curve is in %s, by %s, and market.currency is %s: supply a curve in %[4]s, or correct the currency; %s",
		c.Name, currency, l, c.options.Currency, l.overrule())
}

// checkLabels refuses a curve that is plainly labelled as another kind, or as of another currency, and warns of one that may be.
// The nearest label that plainly names a currency counts.
func (c *curveTable) checkLabels() error {
	labels := c.labels()
	for _, l := range labels {
		switch kind := otherKind(l.wording()); {
		case kind.plain:
			return c.labelledKind(kind.name, l)
		case kind.name != "":
			c.doubt(l, "holds "+kind.name)
		}
	}
	if c.currencyColumn() >= 0 {
		return nil
	}
	run := c.options.Currency
	var doubted label
	for _, l := range labels {
		switch currency := currencyIn(l.wording(), run); {
		case currency == mention{run, true}:
			c.Currency = run
			return nil
		case currency.plain:
			return c.labelledCurrency(currency.name, l)
		case currency.name != "" && currency.name != run:
			doubted = cmp.Or(doubted, l)
		}
	}
	if doubted.text != "" {
		c.doubt(doubted, "is in "+currencyIn(doubted.wording(), run).name)
	}
	return nil
}

var (
	curveNameField = parse.Field("curve", "curve_name curve_id curve_type rate_type type kind series name description kurve "+
		"index index_name rate_index curve_index benchmark country")
	// currencyHeading matches a folded heading of the curve's own currency. That of its collateral, or of a report, may be another.
	currencyHeading = regexp.MustCompile(`^(curve|rate|index|iso)?(currency|curr?|crncy|ccy|wae?hrung)(iso)?(code|cd|id|name)?$`)
	currencyCode    = regexp.MustCompile(`^[A-Z]{3}$`)
)

func (c *curveTable) currencyColumn() int {
	return slices.IndexFunc(c.Header, func(heading string) bool { return currencyHeading.MatchString(table.Fold(heading)) })
}

// rowLabels reads the columns that give each row's currency or kind, so that one curve can be taken from a file of many.
type rowLabels struct {
	c        *curveTable
	currency int
	// names lists the columns that describe a row, that of its currency first.
	names []int
	// kept is set once a row is of the curve, and doubted once one may not be.
	kept, doubted bool
	// other describes the first row that was not, and refusal is the error if none is.
	other   string
	refusal error
}

func (c *curveTable) rowLabels() *rowLabels {
	l := &rowLabels{c: c, currency: c.currencyColumn()}
	if l.currency >= 0 {
		l.names = []int{l.currency}
	}
	for col, heading := range c.Header {
		if parse.Means(curveNameField, heading) && col != c.Column("rate") {
			l.names = append(l.names, col)
		}
	}
	return l
}

// currencyOf returns the currency that a cell names. Among the names of curves, a currency's code is plain wherever it stands.
func (l *rowLabels) currencyOf(row *table.Row, col int) mention {
	text := row.Text(col)
	if code, _ := parse.MajorUnit(text); col == l.currency && currencyCode.MatchString(code) && !row.Missing(col) {
		return mention{cmp.Or(currencyWords[strings.ToLower(code)], code), true}
	}
	found := currencyIn(text, l.c.options.Currency)
	found.plain = found.plain || found.name != "" && strings.Contains(text, found.name)
	return found
}

// exclude reports whether a row is plainly of another currency or kind.
func (l *rowLabels) exclude(row *table.Row) bool {
	c, run := l.c, l.c.options.Currency
	inRun, meaning := false, ""
	var doubted label
	for _, col := range l.names {
		cell := label{fmt.Sprintf("its %.40q cell", c.Header[col]), row.Text(col)}
		kind, currency := otherKind(cell.text), l.currencyOf(row, col)
		inRun = inRun || currency == mention{run, true}
		switch foreign := !inRun && currency.name != "" && currency.name != run; {
		case kind.plain:
			l.other, l.refusal = cmp.Or(l.other, kind.name), cmp.Or(l.refusal, c.labelledKind(kind.name, cell))
			return true
		case foreign && currency.plain:
			l.other, l.refusal = cmp.Or(l.other, "rates in "+currency.name), cmp.Or(l.refusal, c.labelledCurrency(currency.name, cell))
			return true
		case kind.name != "":
			doubted, meaning = cell, "holds "+kind.name
		case foreign:
			doubted, meaning = cell, "is in "+currency.name
		}
	}
	if meaning != "" && !l.doubted {
		c.doubt(doubted, meaning)
		l.doubted = true
	}
	if inRun {
		c.Currency = cmp.Or(c.Currency, run)
	}
	l.kept = true
	return false
}

// settle says why no row was of the curve, or notes that some were not.
func (l *rowLabels) settle() error {
	if !l.kept {
		return l.refusal
	}
	if l.other != "" {
		l.c.findings.Add(market.Note, "other-curves", "the curve's file also holds rows that are left out, such as %s", l.other)
	}
	return nil
}
