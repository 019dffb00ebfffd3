package report

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// Change is an explain whose Results are the positions that moved most, the largest first.
type Change = risk.Explained

const mostMovers = 10

// Explain says why the value moved between two runs, in memory that does not grow with their size.
func Explain(ctx context.Context, e valuation.Engine, from, to *ledger.Run) (Change, error) {
	movers := []risk.Move{}
	change, err := risk.Explain(ctx, e, from, to, "", func(m risk.Move) error {
		if m.Attribution == nil || m.Change == 0 {
			return nil
		}
		movers = withLargest(movers, m, mostMovers, func(m risk.Move) float64 { return math.Abs(m.Change) })
		return nil
	})
	change.Results = movers
	return change, err
}

// Explainable reports whether two runs have a change to explain.
func Explainable(from, to *ledger.Run) bool {
	return from != nil && from.Good() && to.Good() && from.Date <= to.Date
}

func (v runView) changeCard() card {
	if !Explainable(v.Before, v.Run) {
		return card{Label: "Change", Figure: "none", Detail: "no earlier run to compare with", Class: muted}
	}
	return changeCard(v.Before, v.Run, v.Change.Value)
}

// changeCard never shows a contract that lost its price as a change in value.
func changeCard(from, to *ledger.Run, change *Change) card {
	c := card{Label: "Change since " + longDate(from.Date), Figure: display.Signed(to.Total.Price - from.Total.Price), Detail: "from " + display.Money(from.Total.Price)}
	switch {
	case change != nil && change.LeftOut > 0:
		c.Figure, c.Detail = display.Signed(change.Book.Change), "leaves out "+plural(change.LeftOut, "contract")+" without a price"
	case change == nil && from.Total.Unpriced+to.Total.Unpriced > 0:
		c.Figure, c.Detail, c.Class = "not known", "the totals may cover different contracts", muted
	case from.Total.Price > 0:
		c.Detail = display.Change(100*(to.Total.Price/from.Total.Price-1), 2) + "% " + c.Detail
	}
	if change != nil && change.Book.Cash != 0 {
		c.Detail += "; " + display.Signed(change.Book.Profit) + " with cash"
	}
	return c
}

func (v runView) change() section {
	s := section{ID: "change", Title: "Why the value moved", Half: true}
	switch {
	case !v.Run.Good():
	case v.Before == nil && v.Bundled:
		s.add(note{Text: "A bundle holds one run. To compare it with another, give --against."})
	case v.Before == nil:
		s.add(note{Text: "No earlier date has a run with prices, so there is no change to explain."})
	case v.Change.Value == nil:
		s.add(v.lacking(v.Change.Err, "The explain", v.to("Explain the change", "/compare", "from", v.Before.ID, "to", v.Run.ID)))
	default:
		s.Half = v.Change.Value.Greeks == nil // the predictions take two more columns
		s.add(v.causes(*v.Change.Value, false)...)
	}
	return s
}

func (v runView) moved() section {
	if v.Change.Value == nil {
		return section{}
	}
	return v.movers(*v.Change.Value)
}

// causes is the table of an explain. Causes that added nothing are left out.
// Unless it is inFull, it splits a cause by symbol only where one moved a tenth of the change.
func (l links) causes(c Change, inFull bool) []block {
	headings := []string{"Cause", ">Change", "", ">Std error"}
	if c.Greeks != nil {
		headings = append(headings, ">Predicted", ">Unexplained")
	}
	t := newTable("", headings...)
	for _, line := range c.Book.Shown() {
		if line.Value == 0 && len(line.Symbols) == 0 && (line.ByGreeks == nil || line.ByGreeks.Predicted == 0) {
			continue
		}
		t.row(withPrediction(line.ByGreeks, "", text(string(line.Cause)), signed(line.Value), barOf(line.Value), stdErr(line.StdErr))...)
		symbols := slices.SortedStableFunc(slices.Values(line.Symbols), func(a, b risk.SymbolLine) int { return cmp.Compare(math.Abs(b.Value), math.Abs(a.Value)) })
		most := 3
		if inFull {
			most = 20
		} else if len(symbols) > 0 && math.Abs(symbols[0].Value) < math.Abs(c.Book.Change)/10 {
			continue
		}
		for _, s := range first(symbols, most) {
			name, change := cell{Text: s.Symbol, Class: "part"}, cell{Text: signed(s.Value).Text, Class: muted}
			t.row(withPrediction(s.ByGreeks, muted, name, change, cell{}, stdErr(s.StdErr))...)
		}
		if rest := symbols[min(most, len(symbols)):]; len(rest) > 0 {
			t.row(otherSymbols(rest)...)
		}
	}
	t.row(text("simulation noise"), signed(c.Book.Noise.Value), barOf(c.Book.Noise.Value), stdErr(c.Book.Noise.StdErr))
	total := []cell{text("Change in value"), signed(c.Book.Change), {}, {}}
	var cash facts
	if g := c.Book.ByGreeks; g != nil {
		total = withPrediction(&g.Prediction, "", total...)
		cash.add("On lines that no Greek predicts", signed(g.Other))
	}
	t.foot(total...)
	if c.Book.Cash != 0 {
		cash.add("Cash received", signed(c.Book.Cash))
		cash.add("Profit, with cash", signed(c.Book.Profit))
	}
	blocks := []block{t.scaleBars(), cash, note{Text: fmt.Sprintf("From run %s to run %s, one cause at a time in this order.", c.From.Run, c.To.Run), Class: muted}}
	if c.Greeks != nil {
		blocks = append(blocks, note{Text: c.Greeks.Summary(), Class: muted})
	}
	if c.Experience != nil {
		blocks = append(blocks, experience(c.Experience))
	}
	if c.LeftOut > 0 {
		blocks = append(blocks, note{Class: warn, Text: fmt.Sprintf("This leaves out %s without a price in one of the runs. That makes the totals differ by a further %s, which is no change in value.",
			plural(c.LeftOut, "contract"), display.Signed(c.LeftOutAmount))})
	}
	return append(blocks, l.findingBlocks(c.Findings)...)
}

// withPrediction adds the two cells of a prediction, which may be nil, to a row.
func withPrediction(p *risk.Prediction, class string, row ...cell) []cell {
	if p == nil {
		return row
	}
	return append(row, cell{Text: signed(p.Predicted).Text, Class: class}, cell{Text: signed(p.Unexplained).Text, Class: class})
}

// otherSymbols is the row that sums those of a cause that are not listed.
func otherSymbols(rest []risk.SymbolLine) []cell {
	var sum, predicted float64
	var p *risk.Prediction
	for _, s := range rest {
		sum += s.Value
		if s.ByGreeks != nil {
			predicted += s.ByGreeks.Predicted
			p = &risk.Prediction{Predicted: predicted, Unexplained: sum - predicted}
		}
	}
	name := cell{Text: plural(len(rest), "other"), Class: "part"}
	return withPrediction(p, muted, name, cell{Text: signed(sum).Text, Class: muted}, cell{}, cell{})
}

func experience(e *risk.Experience) block {
	t := newTable("Actual against expected", "Policies", ">Expected", ">Actual", ">Ratio")
	for _, row := range e.Rows() {
		expected, actual, ratio := row.Texts()
		t.row(text(row.Name), text(expected), text(actual), text(ratio))
	}
	return t
}

func (l links) movers(c Change) section {
	t := newTable("", "Contract", ">Change", "", "Mostly")
	for _, m := range c.Results {
		main := slices.MaxFunc(m.Shown(), func(a, b risk.Line) int { return cmp.Compare(math.Abs(a.Value), math.Abs(b.Value)) })
		name, cause := l.toContract(m.ID), string(main.Cause)
		if math.Abs(m.Noise.Value) > math.Abs(main.Value) {
			cause = "simulation noise"
		} else if m.To == 0 && (main.Cause == risk.Ended || main.Cause == risk.Cash || c.Experience != nil) { // the later run may not hold it
			name = links{l.site, c.From.Run}.toContract(m.ID)
		}
		t.row(name, signed(m.Change), barOf(m.Change), text(cause))
	}
	return section{ID: "movers", Title: "What moved most", Half: c.Greeks == nil}.with(t.scaleBars())
}
