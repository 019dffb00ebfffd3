package show

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// A Grouping is one way to split a book's policies.
type Grouping struct {
	// By completes "Policies by", and Heading heads the column of names.
	By, Heading string
	Subtotals   []policy.Subtotal
	// Name names one of the subtotals.
	Name func(policy.Subtotal) string
}

// Groupings returns those by fund and by year and, for a book with types, by type and by each tag.
func Groupings(s policy.Summary) []Grouping {
	byFund := Grouping{"fund", FundColumn, s.ByFund, func(s policy.Subtotal) string { return s.Fund }}
	byYear := Grouping{"year of maturity", "Year", s.ByYear, func(s policy.Subtotal) string {
		if s.WholeLife {
			return WholeLife
		}
		return strconv.Itoa(s.Year)
	}}
	if s.Total.Parts == nil {
		return []Grouping{byFund, byYear}
	}
	all := []Grouping{byFund, {"type", "Type", s.ByType, func(s policy.Subtotal) string { return cmp.Or(s.Type, "(no type)") }}, byYear}
	for i, part := range s.ByTag {
		if i == 0 || part.Tag != s.ByTag[i-1].Tag {
			all = append(all, Grouping{part.Tag, "Group", nil, func(s policy.Subtotal) string { return cmp.Or(s.Value, untagged) }})
		}
		last := &all[len(all)-1]
		last.Subtotals = append(last.Subtotals, part)
	}
	return all
}

// WholeLife stands for the maturity of a policy that has none.
const WholeLife = "whole life"

// SignKey says how to read the signs of the policies' totals. It is empty for plain puts that are held.
func SignKey(s policy.Summary) []string {
	const written = "The policies are written, so a value below zero is a liability. Holdings and guarantees stay positive."
	switch {
	case s.Total.Parts == nil && s.Written:
		return []string{written}
	case s.Total.Parts == nil:
		return nil
	case s.Written:
		return []string{written, "The claims that the insurer pays count below zero and its charges above, and they add up to the net."}
	}
	return []string{
		"The policies count as held: claims are above zero and charges below, and they add up to the net.",
		"A net above zero is a cost to the insurer. To count it as a liability, set policies_written in the book.",
	}
}

// Accuracy tells the paths and the error of one projected policy. It is empty if none is in force.
func Accuracy(s policy.Summary) string {
	if s.Paths == 0 {
		return ""
	}
	return fmt.Sprintf("Each projected policy takes %s paths, and its standard error is typically %s%% of its claims.",
		display.Count(s.Paths), display.Error(new(100*s.TypicalError)))
}

// Agreement says how many of the plain puts, or of the projected policies, agree with their second price. It is empty if none has one.
func Agreement(s policy.Summary, projected bool) string {
	agree, checked := 0, 0
	for _, c := range s.Check {
		if c.Projected == projected {
			checked++
			if c.Agrees {
				agree++
			}
		}
	}
	if checked == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %d agree", agree, checked)
}

// printPolicies writes the totals, and then the rows of listed one by one.
func printPolicies(w io.Writer, s policy.Summary, listed []record.Result, verbose bool) {
	if s.Total.Priced+s.Total.Unpriced == 0 {
		return
	}
	for i, line := range SignKey(s) {
		if i == 0 {
			fmt.Fprintln(w)
		}
		term.Line(w, "%s", line)
	}
	checked := "Priced again as trades by simulation"
	if s.Total.Parts != nil {
		checked = "Plain puts priced again as trades by simulation"
		printParts(w, s, listed, verbose)
	} else {
		for _, g := range Groupings(s) {
			printSubtotals(w, g, s.Total)
		}
	}
	methods := make([]string, len(s.Methods))
	for i, m := range s.Methods {
		methods[i] = display.Count(m.Rows) + " by " + m.Method
	}
	if len(methods) > 0 {
		term.Heading(w, "Priced %s", strings.Join(methods, "; "))
	}
	if accuracy := Accuracy(s); accuracy != "" {
		term.Line(w, "%s", accuracy)
	}
	if agreement := Agreement(s, false); agreement != "" {
		term.Line(w, "%s: %s", checked, agreement)
	}
	if agreement := Agreement(s, true); agreement != "" {
		term.Line(w, "Projected policies priced again path by path, on other draws: %s", agreement)
	} else if s.Paths > 0 {
		term.Line(w, "No projected policy was priced again: --check does that for a sample, path by path.")
	}
}

// printParts writes the tables of a book with types.
func printParts(w io.Writer, s policy.Summary, listed []record.Result, verbose bool) {
	TotalParts(s).print(w)
	eachPolicy(listed).print(w)
	for _, g := range Groupings(s) {
		g.Parts(s.Total).shortened(verbose).print(w)
		if verbose {
			g.Exposure(s.Total).print(w)
		}
	}
	amounts, presentValues := CashFlows(s)
	amounts.thinned(verbose).print(w)
	if verbose {
		presentValues.print(w)
	}
}

func printSubtotals(w io.Writer, g Grouping, total policy.Subtotal) {
	cells := func(name string, s policy.Subtotal) []string {
		row := []string{name, display.Count(s.Priced), display.Fixed(s.Underlying, 2), display.Fixed(s.Guarantee, 2),
			display.Money(s.Price), display.Error(s.StdErr)}
		if s.Priced == 0 && s.Unpriced > 0 {
			row = []string{name, "0", "", "", "no price", ""}
		}
		if total.Unpriced > 0 {
			row = append(row, display.Count(s.Unpriced))
		}
		return row
	}
	headings := []string{g.Heading, ">Rows", ">Holdings", ">Guaranteed", ">Value", ">Std error"}
	if total.Unpriced > 0 {
		headings = append(headings, ">No price")
	}
	term.Heading(w, "Policies by %s", g.By)
	t := term.NewTable(headings...)
	for _, s := range g.Subtotals {
		t.Row(cells(g.Name(s), s)...)
	}
	t.Footer(cells("All", total)...)
	t.Print(w)
}
