package show

import (
	"io"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/run/risk"
)

// Explain writes why the book's value moved, and then that of each contract that e lists.
func Explain(w io.Writer, e risk.Explained) {
	term.Line(w, "From run %s for %s, worth %s, to run %s for %s, worth %s",
		e.From.Run, e.From.Date, display.Money(e.From.Total), e.To.Run, e.To.Date, display.Money(e.To.Total))
	printSticky(w, e.Sticky)
	headings := []string{"Cause", ">Change", ">Std error"}
	if e.Greeks != nil {
		headings = append(headings, ">Predicted", ">Unexplained")
	}
	t := term.NewTable(headings...)
	cells := func(name string, change float64, stdErr string, p *risk.Prediction) []string {
		all := []string{name, display.Signed(change), stdErr, "", ""}
		if p != nil {
			all[3], all[4] = display.Signed(p.Predicted), display.Signed(unexplained(*p))
		}
		return all[:len(headings)]
	}
	for _, line := range e.Book.Shown() {
		t.Row(cells(string(line.Cause), line.Value, display.Error(line.StdErr), line.ByGreeks)...)
		for _, s := range line.Symbols {
			t.Row(cells("  "+s.Symbol, s.Value, display.Error(s.StdErr), s.ByGreeks)...)
		}
	}
	t.Row(cells("simulation noise", e.Book.Noise.Value, "expected "+display.Error(e.Book.Noise.StdErr), nil)...)
	if g := e.Book.ByGreeks; g != nil {
		t.Footer(cells("Lines with a prediction", g.Predicted+g.Unexplained, "", &g.Prediction)...)
		t.Footer(cells("Other lines", g.Other, "", nil)...)
	}
	t.Footer(cells("Change in value", e.Book.Change, "", nil)...)
	t.Footer(cells("Cash received", e.Book.Cash, "", nil)...)
	t.Footer(cells("Profit, with cash", e.Book.Profit, "", nil)...)
	t.Print(w)
	if e.Greeks != nil {
		term.Heading(w, "%s", e.Greeks.Summary())
	}
	if e.LeftOut > 0 {
		term.Heading(w, "Contracts left out for want of a price in one run: %s. They make the totals differ by a further %s, which is no change in value.",
			display.Count(e.LeftOut), display.Signed(e.LeftOutAmount))
	}
	printExperience(w, e.Experience)
	var groups []risk.Move
	for _, g := range e.Groups {
		groups = append(groups, risk.Move{ID: GroupName(g.Tags), Attribution: g.Attribution})
	}
	printMoves(w, "Change in each group", e.Book, groups)
	printMoves(w, "Change in each position", e.Book, e.Results)
	term.Findings(w, e.Findings, true)
}

// unexplained leaves out the rounding of a prediction that is exact, as that of a share is.
func unexplained(p risk.Prediction) float64 {
	const rounding = 1e-9
	if math.Abs(p.Unexplained) < rounding*math.Abs(p.Predicted) {
		return 0
	}
	return p.Unexplained
}

func printExperience(w io.Writer, e *risk.Experience) {
	if e == nil {
		return
	}
	term.Heading(w, "Actual against expected")
	t := term.NewTable("Policies", ">Expected", ">Actual", ">Ratio")
	for _, row := range e.Rows() {
		expected, actual, ratio := row.Texts()
		t.Row(row.Name, expected, actual, ratio)
	}
	t.Print(w)
}

func printMoves(w io.Writer, title string, book risk.Move, all []risk.Move) {
	var moves []risk.Move
	var ids, rows []string
	for _, m := range all {
		if m.Attribution == nil {
			term.Line(w, "  %s: %s", m.ID, m.Error)
		} else {
			shown := *m.Attribution
			shown.Lines = m.Shown()
			m.Attribution = &shown
			moves, ids = append(moves, m), append(ids, m.ID)
		}
	}
	var figures []func(risk.Move) string
	row := func(name string, f func(risk.Move) string) { rows, figures = append(rows, name), append(figures, f) }
	for k, line := range book.Shown() {
		if slices.ContainsFunc(moves, func(m risk.Move) bool { return m.Lines[k].Value != 0 }) {
			row(string(line.Cause), func(m risk.Move) string { return display.Signed(m.Lines[k].Value) })
		}
		for _, s := range line.Symbols {
			row("  "+s.Symbol, func(m risk.Move) string {
				if i := slices.IndexFunc(m.Lines[k].Symbols, func(l risk.SymbolLine) bool { return l.Symbol == s.Symbol }); i >= 0 {
					return display.Signed(m.Lines[k].Symbols[i].Value)
				}
				return ""
			})
		}
	}
	row("simulation noise", func(m risk.Move) string { return display.Signed(m.Noise.Value) })
	row("  expected size", func(m risk.Move) string { return display.Error(m.Noise.StdErr) })
	row("Change in value", func(m risk.Move) string { return display.Signed(m.Change) })
	if book.ByGreeks != nil {
		row("  predicted by Greeks", func(m risk.Move) string { return display.Signed(m.ByGreeks.Predicted) })
		row("  unexplained", func(m risk.Move) string { return display.Signed(unexplained(m.ByGreeks.Prediction)) })
		row("  other lines", func(m risk.Move) string { return display.Signed(m.ByGreeks.Other) })
	}
	if slices.ContainsFunc(moves, func(m risk.Move) bool { return m.Cash != 0 }) {
		row("Cash received", func(m risk.Move) string { return display.Signed(m.Cash) })
		row("Profit, with cash", func(m risk.Move) string { return display.Signed(m.Profit) })
	}
	printAcross(w, title, rows, ids, func(row, column int) string { return figures[row](moves[column]) })
}
