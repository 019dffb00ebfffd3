package show

import (
	"fmt"
	"io"
	"math"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/value/scenario"
)

// Stress writes the change in the book under each scenario, and then in each group, policy type, fund and contract that s lists.
func Stress(w io.Writer, s risk.Stressed) {
	term.Line(w, "Run %s for %s, worth %s with no shock", s.Run, s.Date, display.Money(s.Base.Value))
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
	printShocks(w, s)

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

// printShocks says what each scenario moves, and which contracts it leaves out.
func printShocks(w io.Writer, s risk.Stressed) {
	fmt.Fprintln(w)
	term.Line(w, "What each scenario moves")
	for _, b := range s.Scenarios {
		term.Line(w, "  %s: %s", b.Name, scenario.Describe(b.Shocks))
	}
	const mostListed = 20
	omissions, all := Omissions(s)
	if all == 0 {
		return
	}
	fmt.Fprintln(w)
	term.Line(w, "Left out for want of a price")
	for _, o := range omissions[:min(mostListed, len(omissions))] {
		term.Line(w, "  %s, from %s: %s", o.ID, o.From, o.Error)
	}
	if rest := all - min(mostListed, len(omissions)); rest > 0 {
		term.Line(w, "  and %s more, which --csv lists", display.Count(rest))
	}
}

// Omission is a contract that a stress leaves out.
type Omission struct {
	risk.LeftOut
	// From is the scenario in which it has no price, or says that it has none in any.
	From string
}

// Omissions returns those that a stress names, the base case's first, and how many there are in all.
func Omissions(s risk.Stressed) (named []Omission, all int) {
	for _, o := range s.LeftOut {
		named = append(named, Omission{o, "the base and every scenario"})
	}
	all = s.Unpriced
	for _, b := range s.Scenarios {
		for _, o := range b.LeftOut {
			named = append(named, Omission{o, b.Name})
		}
		all += b.Unpriced
	}
	return named, all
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
