package show

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/risk"
)

// Stress writes the change in the book under each scenario, and then in each group, policy type, fund and contract that s lists.
func Stress(w io.Writer, s risk.Stressed) {
	term.Line(w, "Run %s for %s, worth %s", s.Run, s.Date, display.Money(s.Base.Value))
	printSticky(w, s.Sticky)
	if s.Unpriced > 0 {
		term.Line(w, "Contracts left out for want of a price: %s", display.Count(s.Unpriced))
	}
	book := term.NewTable("Scenario", ">Value", ">Change", ">Std error", "")
	for _, b := range s.Scenarios {
		note := ""
		if b.Unpriced > 0 {
			note = display.Count(b.Unpriced) + " without a price"
		}
		book.Row(b.Name, display.Money(b.Total.Price), display.Signed(b.Total.Change), display.Error(b.Total.StdErr), note)
	}
	book.Print(w)

	var names []string
	var columns [][]string
	for i, b := range s.Scenarios {
		var cells []string
		for _, g := range b.Groups {
			cells = append(cells, withError(g.Change, g.StdErr, 1))
			if i == 0 {
				names = append(names, GroupName(g.Tags))
			}
		}
		for _, t := range b.Types {
			cells = append(cells, withError(t.Change, t.StdErr, 1))
			if i == 0 && t.Type == "" {
				names = append(names, "plain puts")
			} else if i == 0 {
				names = append(names, "type "+t.Type)
			}
		}
		for _, f := range b.Funds {
			cells = append(cells, withError(f.Change, f.StdErr, 1))
			if i == 0 {
				names = append(names, "fund "+f.Fund)
			}
		}
		for _, c := range b.Results {
			cell := "no price"
			if shift := c.InRunCurrency(); shift != nil {
				cell = withError(shift.Change, shift.StdErr, c.Quantity)
			}
			cells = append(cells, cell)
			if i == 0 {
				names = append(names, c.ID)
			}
		}
		columns = append(columns, cells)
	}
	rows := make([]string, len(s.Scenarios))
	for i, b := range s.Scenarios {
		rows[i] = b.Name
	}
	printAcross(w, "Change in each position ± standard error", rows, names, func(row, column int) string { return columns[row][column] })
	term.Findings(w, s.Findings, true)
}

func printSticky(w io.Writer, rule riskfactor.Sticky) {
	if rule != "" {
		term.Line(w, "A move of a spot keeps its smile in %s", rule)
	}
}

func withError(change float64, stdErr *float64, quantity float64) string {
	if stdErr == nil {
		return display.Signed(quantity * change)
	}
	return fmt.Sprintf("%s ± %-7s", display.Signed(quantity*change), display.Error(new(math.Abs(quantity)**stdErr)))
}

// across is how many contracts fit side by side.
const across = 4

// printAcross writes a column for each contract, in as many tables as that takes.
func printAcross(w io.Writer, title string, rows, columns []string, cell func(row, column int) string) {
	for first := 0; first < len(columns); first += across {
		last := min(first+across, len(columns))
		headings := []string{""}
		for _, name := range columns[first:last] {
			headings = append(headings, ">"+name)
		}
		t := term.NewTable(headings...)
		for i, name := range rows {
			cells := []string{name}
			for j := first; j < last; j++ {
				cells = append(cells, cell(i, j))
			}
			t.Row(cells...)
		}
		fmt.Fprintln(w)
		if first == 0 {
			term.Line(w, "%s", title)
		}
		t.Print(w)
	}
}

// Explain writes why the book's value moved, and then that of each contract that e lists.
func Explain(w io.Writer, e risk.Explained) {
	term.Line(w, "From run %s for %s, worth %s, to run %s for %s, worth %s",
		e.From.Run, e.From.Date, display.Money(e.From.Total), e.To.Run, e.To.Date, display.Money(e.To.Total))
	printSticky(w, e.Sticky)
	t := term.NewTable("Cause", ">Change", ">Std error")
	for _, line := range e.Book.Shown() {
		t.Row(string(line.Cause), display.Signed(line.Value), display.Error(line.StdErr))
		for _, s := range line.Symbols {
			t.Row("  "+s.Symbol, display.Signed(s.Value), display.Error(s.StdErr))
		}
	}
	t.Row("simulation noise", display.Signed(e.Book.Noise.Value), "expected "+display.Error(e.Book.Noise.StdErr))
	t.Footer("Change in value", display.Signed(e.Book.Change), "")
	t.Footer("Cash received", display.Signed(e.Book.Cash), "")
	t.Footer("Profit, with cash", display.Signed(e.Book.Profit), "")
	t.Print(w)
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
	if slices.ContainsFunc(moves, func(m risk.Move) bool { return m.Cash != 0 }) {
		row("Cash received", func(m risk.Move) string { return display.Signed(m.Cash) })
		row("Profit, with cash", func(m risk.Move) string { return display.Signed(m.Profit) })
	}
	printAcross(w, title, rows, ids, func(row, column int) string { return figures[row](moves[column]) })
}
