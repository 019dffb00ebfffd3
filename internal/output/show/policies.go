package show

import (
	"io"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/value/policy"
)

func printPolicies(w io.Writer, s policy.Summary) {
	if s.Total.Priced+s.Total.Unpriced == 0 {
		return
	}
	term.Heading(w, "Policies by fund")
	printSubtotals(w, "Fund", s.ByFund, s.Total)
	term.Heading(w, "Policies by year of maturity")
	printSubtotals(w, "Year", s.ByYear, s.Total)

	methods := make([]string, len(s.Methods))
	for i, m := range s.Methods {
		methods[i] = display.Count(m.Rows) + " by " + m.Method
	}
	if len(methods) > 0 {
		term.Heading(w, "Priced %s", strings.Join(methods, "; "))
	}
	agree := 0
	for _, c := range s.Check {
		if c.Agrees {
			agree++
		}
	}
	if len(s.Check) > 0 {
		term.Line(w, "Priced again as trades by simulation: %d of %d agree", agree, len(s.Check))
	}
}

func printSubtotals(w io.Writer, heading string, rows []policy.Subtotal, total policy.Subtotal) {
	cells := func(name string, s policy.Subtotal) []string {
		row := []string{name, display.Count(s.Priced), display.Fixed(s.Underlying, 2), display.Fixed(s.Guarantee, 2), display.Money(s.Price), display.Error(s.StdErr)}
		if s.Priced == 0 && s.Unpriced > 0 {
			row = []string{name, "0", "", "", "no price", ""}
		}
		if total.Unpriced > 0 {
			row = append(row, display.Count(s.Unpriced))
		}
		return row
	}
	headings := []string{heading, ">Rows", ">Holdings", ">Guaranteed", ">Value", ">Std error"}
	if total.Unpriced > 0 {
		headings = append(headings, ">No price")
	}
	t := term.NewTable(headings...)
	for _, s := range rows {
		name := s.Fund
		if s.Year != 0 {
			name = strconv.Itoa(s.Year)
		}
		t.Row(cells(name, s)...)
	}
	t.Footer(cells("All", total)...)
	t.Print(w)
}
