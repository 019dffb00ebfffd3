package show

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// mostRows bounds a table of trades. Scripts and "pannier export" get them all.
const mostRows = 500

// Print writes v for people. With verbose it lists the routine findings too.
func (v Valuation) Print(w io.Writer, verbose bool) error {
	v.printTitle(w)
	trades, more, err := v.trades()
	if err != nil {
		return err
	}
	if v.Total != nil {
		printPrices(w, trades, more, *v.Total)
		printErrors(w, trades)
		Groups(v.By, v.Groups).print(w)
		Lives(trades).print(w)
		printGreeks(w, trades, v.Groups, v.Total)
		printChecks(w, trades)
	}
	if v.Policies != nil {
		listed, err := v.fewPolicies(verbose)
		if err != nil {
			return err
		}
		printPolicies(w, *v.Policies, listed, verbose)
	}
	printControls(w, v.Controls)
	if v.Total != nil && v.Model != "" {
		printModel(w, v.Model, v.Smiles, verbose)
	}
	if v.Market != nil {
		v.Market.print(w, v.Smiles)
	}
	if v.Martingale != nil {
		printMartingales(w, *v.Martingale, v.Market != nil, verbose)
	}
	term.Findings(w, Besides(v.Findings, v.Doubts), verbose)
	Doubts(w, v.Doubts, verbose)
	if v.Record != nil {
		printRecord(w, v.Record)
	}
	if v.Head != "" {
		term.Heading(w, "Ledger head: %s", v.Head)
	}
	return nil
}

// PrintTrouble writes only what needs attention: the contracts without a price, the warnings and the open doubts.
func (v Valuation) PrintTrouble(w io.Writer) error {
	trades, _, err := v.trades()
	if err != nil {
		return err
	}
	findings := slices.DeleteFunc(Besides(v.Findings, v.Doubts), func(f market.Finding) bool { return f.Severity == market.Note })
	if v.Status == record.OK && len(findings)+len(v.Doubts) == 0 {
		return nil
	}
	v.printTitle(w)
	printErrors(w, trades)
	term.Findings(w, findings, false)
	Doubts(w, v.Doubts, false)
	return nil
}

func (v Valuation) printTitle(w io.Writer) {
	if v.Run == "" {
		return
	}
	title := fmt.Sprintf("Run %s for %s: %s", v.Run, v.Date, v.Status)
	switch n := len(v.Doubts); {
	case n == 1:
		title += ", with 1 open doubt"
	case n > 1:
		title += fmt.Sprintf(", with %s open doubts", display.Count(n))
	}
	if v.Synthetic {
		title += " (synthetic market data)"
	}
	term.Line(w, "%s", title)
	if v.RerunOf != "" {
		term.Line(w, "Rerun of %s: %s", v.RerunOf, v.Reason)
	}
	if v.Cause != "" {
		fmt.Fprintln(w, "Cause:", display.Lines(v.Cause))
	}
}

// trades returns the first trades, and the first that failed after those, and counts the rest. It stops at the policies.
func (v Valuation) trades() (shown []record.Result, more int, err error) {
	for r, err := range v.Results {
		switch {
		case err != nil:
			return nil, 0, err
		case r.Line > 0:
			return shown, more, nil
		case len(shown) < mostRows || r.Valuation == nil && len(shown) < 2*mostRows:
			shown = append(shown, r)
		default:
			more++
		}
	}
	return shown, more, nil
}

// fewPolicies returns the policies of a book with types, if there are few enough to list.
func (v Valuation) fewPolicies(verbose bool) (listed []record.Result, _ error) {
	total := v.Policies.Total
	if n := total.Priced + total.Unpriced; total.Parts == nil || n > mostRows || n > fewRows && !verbose {
		return nil, nil
	}
	for r, err := range v.Results {
		if err != nil {
			return nil, err
		}
		if r.Line > 0 {
			listed = append(listed, r)
		}
	}
	return listed, nil
}

// HasGreeks reports whether a contract has Greeks worth showing. One that has ended or left has only zeros.
func HasGreeks(r record.Result) bool {
	return r.Valuation != nil && r.Greeks != nil && r.Paid == nil && (r.Line == 0 || r.State == "")
}

func printPrices(w io.Writer, trades []record.Result, more int, total record.Total) {
	if len(trades) > 0 {
		t := term.NewTable("Contract", ">Price", ">Std error", ">Quantity", ">Value", ">Underlying", ">Paths", "Method", "Notes")
		for _, r := range trades {
			quantity := strconv.FormatFloat(r.Quantity, 'f', -1, 64)
			if r.Valuation == nil {
				t.Row(r.ID, "no price", "", quantity)
				continue
			}
			t.Row(r.ID, display.In(display.Amount(r.Price), r.Currency), display.Error(r.StdErr), quantity, display.Money(r.Value()),
				Underlying(r.Valuation), display.Count(r.Paths), r.Method, strings.Join(Remarks(r.Valuation), "; "))
		}
		t.Print(w)
	}
	if more > 0 {
		term.Line(w, " and %s more trades: see --json", display.Count(more))
	}
	if total.Priced == 0 {
		term.Heading(w, "No total: none of the %s contracts has a price", display.Count(total.Unpriced))
		return
	}
	line := fmt.Sprintf("Total %s, standard error %s", display.Money(total.Price), display.Error(total.StdErr))
	if total.Unpriced > 0 {
		line += fmt.Sprintf(", leaving out %s without a price", display.Count(total.Unpriced))
	}
	if total.Stale > 0 {
		line += fmt.Sprintf("; %s stale", display.Count(total.Stale))
	}
	term.Heading(w, "%s", line)
	Currencies(total).print(w)
}

// Underlying writes the value of what a contract is on. It is empty for cash and bonds, which are on nothing.
func Underlying(v *record.Valuation) string {
	if v.Underlying == 0 {
		return ""
	}
	return display.Money(v.Underlying)
}

// Remarks lists what a reader should know about a price besides its figures.
func Remarks(v *record.Valuation) []string {
	var remarks []string
	if v.State != "" {
		remarks = append(remarks, v.State)
	}
	if v.Paid != nil {
		remarks = append(remarks, "paid "+display.In(display.Amount(*v.Paid), v.Currency))
	}
	if v.ExchangeRate > 0 {
		remarks = append(remarks, fmt.Sprintf("value converted from %s at %s", v.Currency, display.ExchangeRate(v.ExchangeRate)))
	}
	if v.Multiplier != 0 && v.Multiplier != 1 {
		remarks = append(remarks, fmt.Sprintf("for a contract of %g", v.Multiplier))
	}
	if v.Stale {
		remarks = append(remarks, "stale")
	}
	if v.PathLimit {
		remarks = append(remarks, "stopped at the path limit")
	}
	if IsExtrapolated(v.Extrapolated) {
		remarks = append(remarks, extrapolatedText(v.Extrapolated))
	}
	return remarks
}

func printErrors(w io.Writer, trades []record.Result) {
	first := true
	for _, r := range trades {
		if r.Valuation != nil {
			continue
		}
		if first {
			term.Heading(w, "Without a price")
			first = false
		}
		term.Line(w, "  %s: %s", r.ID, r.Error)
	}
}

func printChecks(w io.Writer, trades []record.Result) {
	t, checked := term.NewTable("Contract", ">Second price", ">Std error", ">Difference", "Method"), false
	for _, r := range trades {
		if r.Valuation != nil && r.Check != nil {
			second := display.In(display.Amount(r.Check.Price), r.Currency)
			t.Row(r.ID, second, display.Error(r.Check.StdErr), display.Amount(r.Check.Price-r.Price), r.Check.Method)
			checked = true
		}
	}
	if checked {
		term.Heading(w, "Checked by an independent method")
		t.Print(w)
	}
}
