package show

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/marks"
	"github.com/pannier-go/pannier/internal/value/marksheet"
)

// markWords holds each status as a title, and as what follows a count of one and of several.
var markWords = map[marks.Status]struct{ title, one, many string }{
	marks.Break:    {"Breaks", "break", "breaks"},
	marks.BadRow:   {"Bad rows", "bad row", "bad rows"},
	marks.OnlyFile: {"Only in the file", "only in the file", "only in the file"},
	marks.OnlyRun:  {"Only in the run", "only in the run", "only in the run"},
	marks.Unpriced: {"Without a price", "without a price", "without a price"},
	marks.Within:   {"Within the thresholds", "within", "within"},
}

// MarksVerdict counts a comparison's outcomes, as in "2 breaks, 1 only in the run, 40 within".
func MarksVerdict(c *marks.Comparison) string {
	var parts []string
	for _, t := range c.Totals {
		switch {
		case t.Count == 1:
			parts = append(parts, "1 "+markWords[t.Status].one)
		case t.Count > 1:
			parts = append(parts, display.Count(t.Count)+" "+markWords[t.Status].many)
		}
	}
	return strings.Join(parts, ", ")
}

// MarksTerms says, in sentences, what was compared and by which thresholds.
func MarksTerms(c *marks.Comparison) []string {
	o, t := c.Options, c.Thresholds
	read := []string{"prices of one unit"}
	switch c.Basis {
	case marksheet.Value:
		read[0] = "values of whole positions"
	case marksheet.BidAsk:
		read[0] = "bids and asks of one unit"
	}
	say := func(isSo bool, words string) {
		if isSo {
			read = append(read, words)
		}
	}
	say(o.PerShare, "for one share")
	say(o.Percent, "in percent of any notional")
	say(o.Currency == marks.OwnCurrency, "in each contract's currency")
	say(o.Currency != marks.OwnCurrency && o.Currency != "", "in "+o.Currency)
	say(o.Currency == "" && c.Basis == marksheet.Value, "in "+c.Currency+" unless it names a currency")
	say(o.Currency == "" && c.Basis != marksheet.Value, "in each contract's currency unless it names one")
	say(o.Opposite, "from the other side")
	say(o.Unsigned, "with quantities that have no sign")
	allowed := fmt.Sprintf("A difference may reach the larger of %.6g%% of our value and %s %s, plus %g of our standard errors",
		100*t.Relative, plainFigure(t.Absolute), c.Currency, t.StdErrors)
	if c.Basis == marksheet.BidAsk {
		allowed += " and half the spread"
	}
	lines := []string{fmt.Sprintf("%s gives, under %s, %s.", c.File, table.List(c.Headings), strings.Join(read, ", ")), allowed + "."}
	if len(o.Tags) > 0 {
		lines = append(lines, fmt.Sprintf("The run's side is the contracts with %s.", strings.Join(o.Tags, ", ")))
	}
	return lines
}

func plainFigure(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

func cents(x float64) string { return display.Fixed(x, 2) }

// MarksTables returns a comparison's totals, and then a table for each status that it has, from its Rows.
func MarksTables(c *marks.Comparison) []Grid {
	totals := newGrid(fmt.Sprintf("Totals, in %s; a difference is theirs less ours, where both have a value", c.Currency),
		"Outcome", ">Contracts", ">Ours", ">Theirs", ">Difference", ">Gross")
	cells := func(label string, t marks.Total) []string {
		cells := []string{label, display.Count(t.Count), cents(t.Ours), cents(t.Theirs), cents(t.Difference), cents(t.Gross)}
		if t.Status != "" && t.Status != marks.Break && t.Status != marks.Within {
			cells[4], cells[5] = "", ""
			for i, sum := range []float64{t.Ours, t.Theirs} {
				if sum == 0 {
					cells[2+i] = ""
				}
			}
		}
		return cells
	}
	var lists []Grid
	for _, t := range c.Totals {
		if t.Count > 0 {
			totals.row(cells(markWords[t.Status].title, t)...)
			lists = append(lists, markRows(c, t))
		}
	}
	totals.Footer = cells("All", c.Total)
	return append([]Grid{totals}, lists...)
}

func markRows(c *marks.Comparison, t marks.Total) Grid {
	g := newGrid(markWords[t.Status].title, ContractColumn, ">Ours", ">Theirs", ">Difference", ">Allowed", ">Our price", ">Their price",
		">Quantity", ">Their quantity", ">Line", "Note")
	if g.Whole = t.Count; t.Status == marks.OnlyFile || t.Status == marks.BadRow {
		g.Headings[0] = "Id" // which may be no contract's
	}
	for _, r := range c.Rows {
		if r.Status != t.Status {
			continue
		}
		price := func(x float64) string { return display.In(display.Amount(x), r.Currency) }
		var line string
		if r.Line > 0 {
			line = strconv.Itoa(r.Line)
		}
		g.row(r.ID, optional(r.Ours, cents), optional(r.Theirs, cents), optional(r.Difference, cents), optional(r.Allowed, cents),
			optional(r.Price, price), optional(r.TheirPrice, price),
			optional(r.Quantity, plainFigure), optional(r.TheirQuantity, plainFigure), line, r.Note)
	}
	if len(g.Rows) < t.Count {
		g.Title += fmt.Sprintf(": the largest %s of %s", display.Count(len(g.Rows)), display.Count(t.Count))
	}
	return g
}

// MarksList returns a row for each of a run's stored comparisons.
func MarksList(all []*marks.Comparison) Grid {
	g := newGrid("Stored comparisons with marks", ">Number", "Source", "Stored", "By", "Outcome", ">Difference", ">Gross")
	for _, c := range all {
		g.row(strconv.Itoa(c.Number), c.Source, c.Time.UTC().Format(time.DateTime)+" UTC", c.Who(), MarksVerdict(c),
			cents(c.Total.Difference), cents(c.Total.Gross))
	}
	return g
}

// Marks writes the list of a run's comparisons, which may be empty, and then one in full.
func Marks(w io.Writer, list []*marks.Comparison, c *marks.Comparison, verbose bool) {
	term.Line(w, "Run %s for %s against %s: %s", c.Run, c.Date, c.Source, MarksVerdict(c))
	for _, line := range MarksTerms(c) {
		term.Line(w, "%s", line)
	}
	if c.Number > 0 {
		term.Line(w, "It is stored as comparison %d, by %s.", c.Number, c.Who())
	}
	for _, g := range MarksTables(c) {
		g.print(w)
	}
	term.Findings(w, c.Findings, verbose)
	MarksList(list).print(w)
}
