package book

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/formula"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Parameter is a number, a percentage, true or false, a symbol, a list with a number for each fixing, or a number for each symbol.
type Parameter formula.Value

// MarshalJSON writes the one form that it has.
func (p Parameter) MarshalJSON() ([]byte, error) {
	var number float64
	switch {
	case p.ByFixing != nil:
		return json.Marshal(p.ByFixing)
	case p.BySymbol != nil:
		return json.Marshal(p.BySymbol)
	case p.Text == "true", p.Text == "false", p.Text != "null" && json.Unmarshal([]byte(p.Text), &number) == nil:
		return []byte(p.Text), nil
	}
	return json.Marshal(p.Text)
}

// UnmarshalNode keeps a single value as it is spelled, since only the formula can tell a number from a symbol such as 0700.
func (p *Parameter) UnmarshalNode(d *document.Decoder, n *document.Node) {
	percents := d.Percents
	d.Percents = []string{"parameters"}
	switch n.Kind {
	case document.List:
		d.Decode(n, &p.ByFixing)
	case document.Map:
		d.Decode(n, &p.BySymbol)
	default:
		p.Text = strings.TrimSpace(n.Text)
	}
	d.Percents = percents
}

// formulas holds those that a file defines.
type formulas struct {
	// data is the file, if it is a document.
	data   []byte
	byName map[string]definition
}

// A definition is a formula and where it is written. One that is shipped has no node, and one that has a fault has no Formula.
type definition struct {
	*formula.Formula
	name, text, file string
	node             *document.Node
}

// readFormulas reads the formulas of a document. n may be nil.
func readFormulas(d *document.Decoder, n *document.Node, data []byte) *formulas {
	all := &formulas{data: data}
	if n != nil && n.Kind != document.Map {
		d.Faultf(n, `formulas: expected names with texts, found %s: write "NAME: |" and indent the text below it`, n)
	} else if n != nil {
		for i := range n.Items {
			all.define(d, &n.Items[i])
		}
	}
	return all
}

func isFormulaName(text string) bool { return !strings.ContainsAny(strings.TrimSpace(text), ": \t\n") }

// define adds the formula that n holds, under n's key.
func (all *formulas) define(d *document.Decoder, n *document.Node) {
	d.Subject = fmt.Sprintf("formula %.80q", n.Key)
	def := definition{name: n.Key, text: n.Text, file: d.Name, node: n}
	switch first, twice := all.byName[n.Key]; {
	case twice:
		d.Faultf(n, "it is also defined on line %d: remove one, or give each its own name", first.node.Line)
	case n.Key == "" || !isFormulaName(n.Key):
		d.Faultf(n, "its name is blank, or has a space or a colon in it: use one word, such as range-accrual")
	case n.Kind != document.Scalar:
		d.Faultf(n, "expected a text, found %s: write | after the name and its colon, and indent the text below it", n)
	default:
		def = all.parse(d, def, n)
	}
	if all.byName == nil {
		all.byName = map[string]definition{}
	}
	all.byName[n.Key], d.Subject = def, ""
}

func (all *formulas) parse(d *document.Decoder, def definition, user *document.Node) definition {
	var err error
	if def.Formula, err = formula.Parse(def.text); err != nil {
		all.report(d, def, user, err)
	}
	return def
}

// find returns the formula that a trade names or holds.
func (all *formulas) find(c checker) definition {
	n := c.node.At("formula")
	if !isFormulaName(n.Text) {
		return all.parse(c.Decoder, definition{text: n.Text, file: c.Name, node: n}, c.node)
	}
	name := strings.TrimSpace(n.Text)
	if def, ok := all.byName[name]; ok {
		return def
	}
	if text, ok := formula.Shipped(name); ok {
		return all.parse(c.Decoder, definition{name: name, text: text}, c.node)
	}
	known := append(slices.Sorted(maps.Keys(all.byName)), formula.ShippedNames()...)
	c.fault("formula", "none is named %.60q: %s", name, document.Suggest(name, known))
	return definition{}
}

// report records a formula's fault: at the key of the trade that it is in, or else at its own line and column.
func (all *formulas) report(d *document.Decoder, def definition, trade *document.Node, err error) {
	e, ok := errors.AsType[*formula.Error](err)
	if !ok {
		d.Faultf(trade, "%w", err)
		return
	}
	cause := e.Cause
	if e.Known != nil {
		cause += ": " + document.Suggest(e.Unknown, e.Known)
	}
	if e.Keys != nil {
		for _, key := range e.Keys {
			trade = trade.At(key)
		}
		d.Faultf(trade, "%.100s: %s", strings.Join(e.Keys, "."), cause)
		return
	}
	if def.node != nil {
		if line, column, ok := def.node.Place(all.data, e.Offset); ok {
			d.Add(line, fmt.Errorf("%s:%d:%d: %s: %s\n%s", def.file, line, column, d.Subject, cause, e.Excerpt()))
			return
		}
	}
	line, column := e.Place()
	d.Faultf(trade.At("formula"), "line %d, column %d of %s: %s\n%s", line, column, cmp.Or(def.name, "its formula"), cause, e.Excerpt())
}

// parsed returns t's formula, or an empty one if it has none. Reading a book has refused any that has a fault.
func (t Trade) parsed() *formula.Formula {
	if t.Formula != "" {
		if f, err := formula.Parse(t.Formula); err == nil {
			return f
		}
	}
	return &formula.Formula{}
}

// ScheduleUses lists the schedules that t's formula names.
func (t Trade) ScheduleUses() []formula.ScheduleUse { return t.parsed().Schedules }

// scheduleDates lists the dates in t's own schedules, in no order.
func (t Trade) scheduleDates() (dates []market.Date) {
	for _, f := range t.Schedules {
		dates = append(dates, f.Dates...)
	}
	return dates
}

// schedulesPeriod reports whether any of t's own schedules is a period.
func (t Trade) schedulesPeriod() bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(t.Schedules)), func(f Fixings) bool { return f.Period != "" })
}

// addFormula completes a contract with as much of its formula's terms as needs no calendar.
func (t Trade) addFormula(c *price.Contract) {
	if t.Formula == "" {
		return
	}
	c.Formula = &product.FormulaTerms{Text: t.Formula, Schedules: map[string]formula.Schedule{}}
	for name, p := range t.Parameters {
		if c.Formula.Parameters == nil {
			c.Formula.Parameters = map[string]formula.Value{}
		}
		c.Formula.Parameters[name] = formula.Value(p)
	}
	for _, h := range c.Holdings {
		stated := formula.Holding{Symbol: h.Symbol, Weight: 1, Split: cmp.Or(t.SplitFactors[h.Symbol], 1)}
		if t.Notional != 0 || h.Units == 0 {
			stated.Weight = h.Units
		}
		c.Formula.Holdings = append(c.Formula.Holdings, stated)
	}
}
