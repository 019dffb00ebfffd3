package show

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/policy"
)

// A Split is a value as people read it: the three claims, the charges with their sign turned, and the sum of those four.
type Split [5]record.Figure

// SplitNames heads the figures of a Split.
var SplitNames = [len(Split{})]string{"Maturity", "Death", "Withdrawal", "Charges", "Net"}

// netPlace is that of the sum in a Split.
const netPlace = len(Split{}) - 1

func splitOf(parts, errs *record.PolicyParts, net float64, netErr *float64) Split {
	return Split{
		{Value: parts.Maturity, StdErr: errs.Maturity}, {Value: parts.Death, StdErr: errs.Death},
		{Value: parts.Withdrawal, StdErr: errs.Withdrawal}, {Value: -parts.Charges, StdErr: errs.Charges},
		{Value: net, StdErr: *cmp.Or(netErr, new(math.NaN()))},
	}
}

func splitOfSubtotal(s policy.Subtotal) Split {
	return splitOf(s.Parts, s.PartsStdErr, s.Price, s.StdErr)
}

// SplitOfFlows returns that of one year's cash.
func SplitOfFlows(f policy.Flows) Split {
	return Split{f.Maturity, f.Death, f.Withdrawal, {Value: -f.Charges.Value, StdErr: f.Charges.StdErr}, f.Net}
}

// errorText writes the error of a Split's figure in some unit. It has none if its paths were not randomised.
func errorText(s Split, k int, unit float64) string {
	if math.IsNaN(s[netPlace].StdErr) {
		return display.Error(nil)
	}
	return display.Error(new(s[k].StdErr / unit))
}

// inFull lays out one split, with a row for each part.
func (s Split) inFull(title string, write func(float64) string) Grid {
	g := newGrid(title, "Part", ">Value", ">Std error")
	for k, name := range [...]string{"Claims at maturity", "Claims on death", "Claims on withdrawal", "Charges"} {
		g.row(name, write(s[k].Value), errorText(s, k, 1))
	}
	g.Footer = []string{"Net", write(s[netPlace].Value), errorText(s, netPlace, 1)}
	return g
}

// TotalParts lays out the parts of all the policies of a book with types.
func TotalParts(s policy.Summary) Grid {
	if s.Total.Priced == 0 {
		return Grid{}
	}
	title := fmt.Sprintf("Policies in force: %s, holding %s, with %s guaranteed at maturity and %s on death", policyCount(s.Total.Count),
		display.Fixed(s.Total.Underlying, 0), display.Fixed(s.Total.Guarantee, 0), display.Fixed(s.Total.DeathGuarantee, 0))
	return splitOfSubtotal(s.Total).inFull(title, display.Money)
}

// policyCount writes a number of policies, which may be fractional.
func policyCount(n float64) string {
	if n == math.Trunc(n) {
		return display.Fixed(n, 0)
	}
	return display.Fixed(n, 2)
}

// A splitRow is some cells and then a split, which is nil if there is no price.
type splitRow struct {
	lead  []string
	split *Split
}

// splitDigits is what a table's largest figure gets, so that five with their errors fit 120 columns.
const splitDigits = 6

// ScaleOf returns the unit in which a figure of some size has at most six digits before its point, and the words for that.
func ScaleOf(largest float64) (unit float64, words string) {
	switch {
	case largest >= 1e9:
		return 1e6, ", in millions"
	case largest >= 1e6:
		return 1e3, ", in thousands"
	}
	return 1, ""
}

var statesScale = regexp.MustCompile(`(, in (?:thousands|millions))(?:, ± standard error)?$`)

// ScaleIn returns the words of [ScaleOf] in a table's title, if they apply to the column with this heading.
func ScaleIn(title, heading string) string {
	if match := statesScale.FindStringSubmatch(title); match != nil && slices.Contains(SplitNames[:], heading) {
		return match[1]
	}
	return ""
}

// splitGrid sets each figure beside its error. A figure of exactly 0 is left blank, unless it is the net.
func splitGrid(title string, leads []string, rows []splitRow) Grid {
	const mostDecimals = 4
	largest := 1.0
	for _, r := range rows {
		for _, f := range cmp.Or(r.split, &Split{}) {
			largest = max(largest, math.Abs(f.Value))
		}
	}
	unit, words := ScaleOf(largest)
	decimals := min(max(splitDigits-1-int(math.Log10(largest/unit)), 0), mostDecimals)
	g := newGrid(title+words+", ± standard error", slices.Clone(leads)...)
	for _, name := range SplitNames {
		g.Headings = append(g.Headings, ">"+name)
	}
	for _, r := range rows {
		g.row(r.lead...)
	}
	for k := range SplitNames {
		errs, width := make([]string, len(rows)), 0
		for i, r := range rows {
			if r.split != nil && (k == netPlace || r.split[k].Value != 0) {
				errs[i] = shortError(*r.split, k, unit, decimals)
				width = max(width, len(errs[i]))
			}
		}
		for i, r := range rows {
			switch cell := &g.Rows[i][len(leads)+k]; {
			case errs[i] != "":
				*cell = fmt.Sprintf("%s ± %-*s", display.Fixed(r.split[k].Value/unit, decimals), width, errs[i])
			case k == netPlace:
				*cell = "no price"
			}
		}
	}
	return g
}

// shortError is errorText with no more decimals than the figure has. An error too small for those is rounded up, since it is not 0.
func shortError(s Split, k int, unit float64, decimals int) string {
	step := math.Pow10(-decimals)
	if stdErr := s[k].StdErr / unit; stdErr > 0 && stdErr < 10*step && !math.IsNaN(s[netPlace].StdErr) {
		return display.Fixed(max(stdErr, step), decimals)
	}
	return errorText(s, k, unit)
}

// Parts lays out the four parts and the net of each subtotal of a book with types.
func (g Grouping) Parts(total policy.Subtotal) Grid {
	var rows []splitRow
	add := func(name string, s policy.Subtotal) {
		row := splitRow{lead: []string{name, display.Count(s.Priced), countIfAny(s.Unpriced)}}
		if s.Priced > 0 || s.Unpriced == 0 {
			row.split = new(splitOfSubtotal(s))
		}
		rows = append(rows, row)
	}
	for _, s := range g.Subtotals {
		add(g.Name(s), s)
	}
	add("All", total)
	grid := splitGrid("Policies by "+g.By, []string{g.Heading, ">Rows", ">No price"}, rows)
	grid.Rows, grid.Footer = grid.Rows[:len(g.Subtotals)], grid.Rows[len(g.Subtotals)]
	return grid
}

// Exposure lays out what the policies in force of each subtotal hold and are guaranteed.
func (g Grouping) Exposure(total policy.Subtotal) Grid {
	grid := newGrid("In force by "+g.By, g.Heading, ">Policies", ">Holdings", ">Guaranteed at maturity", ">Guaranteed on death")
	cells := func(name string, s policy.Subtotal) []string {
		return []string{name, policyCount(s.Count), display.Fixed(s.Underlying, 2),
			display.Fixed(s.Guarantee, 2), display.Fixed(s.DeathGuarantee, 2)}
	}
	for _, s := range g.Subtotals {
		grid.row(cells(g.Name(s), s)...)
	}
	grid.Footer = cells("All", total)
	return grid
}

// CashFlows lays out the book's by calendar year, as they are paid and as they are worth today.
func CashFlows(s policy.Summary) (amounts, presentValues Grid) {
	var paid, worth []splitRow
	for _, c := range s.CashFlows {
		year := strconv.Itoa(c.Year)
		paid = append(paid, splitRow{[]string{year, display.Fixed(c.InForce.Value, 2)}, new(SplitOfFlows(c.Amounts))})
		worth = append(worth, splitRow{[]string{year}, new(SplitOfFlows(c.PresentValues))})
	}
	return splitGrid("Expected cash flows", []string{"Year", ">Still in force"}, paid),
		splitGrid("Present values of the cash flows", []string{"Year"}, worth)
}

// eachPolicy lays out the prices of a few policies.
func eachPolicy(results []record.Result) Grid {
	var rows []splitRow
	for _, r := range results {
		row := splitRow{lead: []string{r.ID, r.PolicyType, "", strconv.FormatFloat(r.Quantity, 'f', -1, 64)}}
		switch {
		case r.Valuation == nil:
		case r.Parts != nil:
			row.lead[2], row.split = r.State, new(splitOf(r.Parts, r.PartsStdErr, r.Price, r.StdErr))
		default: // a plain put is all maturity
			errs := record.PolicyParts{Maturity: *cmp.Or(r.StdErr, new(0.0))}
			row.lead[2], row.split = r.State, new(splitOf(&record.PolicyParts{Maturity: r.Price}, &errs, r.Price, r.StdErr))
		}
		rows = append(rows, row)
	}
	return splitGrid("Price of one of each policy, to its holder", []string{"Policy", "Type", "State", ">Quantity"}, rows)
}
