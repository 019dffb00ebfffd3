package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/audit/diff"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

func newDiffCommand(a *app) *cobra.Command {
	var top int
	cmd := &cobra.Command{
		Use:   "diff RUN RUN",
		Short: "Show what differs between two runs",
		Long: `Show what differs from the first run to the second, in prices, calibration, book,
policies, settings, inputs and build. Figures come largest first. Policies are compared key
by key, and the key that differs in the fewest comes first. A contract that failed in either
run is listed apart, and is never a change in value. RUN is an id, latest, a date or a bundle.
It exits 0 whether or not they differ. To see why the value moved, use explain.`,
		Example: "  pannier diff 2026-08-20 2026-08-21\n  pannier diff 20260821-1 latest --top 0 --json",
		Args:    cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			if top < 0 {
				return fault.Invalid(errors.New("--top is a count, or 0 for all"))
			}
			if a.json && !cmd.Flags().Changed("top") {
				top = 1000
			}
			return a.withRunOrBundle(args[0], func(from *ledger.Run) error {
				return a.withRunOrBundle(args[1], func(to *ledger.Run) error {
					to.Progress = a.progress.Report
					report, err := diff.Runs(cmd.Context(), from, to, top)
					a.progress.Clear()
					if err != nil {
						return err
					}
					if a.json {
						return term.JSON(a.stdout, report)
					}
					printDiff(a.stdout, report)
					return nil
				})
			})
		},
	}
	cmd.Flags().IntVar(&top, "top", 20, "most rows in each list, or 0 for all; 1000 with --json")
	return cmd
}

func printDiff(w io.Writer, r diff.Report) {
	for i, side := range []diff.Side{r.From, r.To} {
		total := "no total"
		if side.Total != nil {
			total = "total " + display.In(display.Money(*side.Total), side.Currency)
		}
		term.Line(w, "%-4s run %s of %s, %s, %s", []string{"From", "To"}[i], side.Run, side.Date, side.Status, total)
	}
	if caveat := r.Caveat(); caveat != "" {
		term.Line(w, "%s", caveat)
	}
	differences := r.Calibration.Count + r.Correlation.Count
	if p := r.Prices; p != nil {
		differences += p.Changed.Count + p.Added.Count + p.Removed.Count + p.Unpriced.Count
		term.Line(w, "Change in value of the %s priced in both: %s (%s unchanged)",
			countOf(p.Changed.Count+p.Unchanged, "contract", "contracts"), display.Signed(p.Changed.Value), display.Count(p.Unchanged))
		printContracts(w, "Prices", p.Changed)
		printContracts(w, "Added", p.Added)
		printContracts(w, "Removed", p.Removed)
		printList(w, "Without a price, and left out of the change", p.Unpriced.List, []string{"Contract", ">From", ">To", "Cause"}, func(c diff.Contract) []string {
			cause := c.To
			if cause == nil || cause.Price != nil {
				cause = c.From
			}
			return []string{c.ID, holdingText(c.From), holdingText(c.To), cause.Error}
		})
	}
	moves := []string{"Figure", ">From", ">To", ">Change"}
	printList(w, "Calibration", r.Calibration, moves, moveCells)
	printList(w, "Correlation", r.Correlation, moves, moveCells)
	if p := r.Policies; p != nil {
		differences += p.Changed
		printPolicies(w, p)
	}
	for _, section := range []struct {
		title string
		list  diff.List[diff.Change]
	}{{"Fits", r.Fits}, {"Book", r.Book}, {"Settings", r.Settings}, {"Inputs", r.Inputs}, {"Build", r.Build}} {
		differences += section.list.Count
		printChanges(w, section.title, section.list)
	}
	if len(r.Skipped) > 0 {
		term.Heading(w, "Not compared, because a run ended before them: %s.", strings.Join(r.Skipped, ", "))
	} else if differences == 0 {
		term.Heading(w, "Nothing differs in prices, calibration, book, settings, inputs or build.")
	}
}

func printChanges(w io.Writer, title string, list diff.List[diff.Change]) {
	printList(w, title, list, []string{"What", "From", "To"}, func(c diff.Change) []string {
		from, to := c.Texts()
		from, to = whereTheyDiffer(from, to)
		return []string{strings.Trim(c.Subject+": "+c.Key, ": "), from, to}
	})
}

func printPolicies(w io.Writer, p *diff.Policies) {
	title := fmt.Sprintf("Policies in both extracts: %s changed, %s unchanged", display.Count(p.Changed), display.Count(p.Unchanged))
	if p.Unread > 0 {
		title += fmt.Sprintf(", %s not compared for a fault", display.Count(p.Unread))
	}
	keys := diff.List[diff.KeyCount]{Count: len(p.Keys), Items: p.Keys}
	printList(w, title, keys, []string{"Key", ">Policies"}, func(k diff.KeyCount) []string { return []string{k.Key, display.Count(k.Policies)} })
	printChanges(w, "Policies' terms, the rarest key first", p.Terms)
}

func printList[T any](w io.Writer, title string, list diff.List[T], headings []string, cells func(T) []string) {
	if list.Count == 0 {
		return
	}
	term.Heading(w, "%s", title)
	table := term.NewTable(headings...)
	for _, item := range list.Items {
		table.Row(cells(item)...)
	}
	table.Print(w)
	if more := list.Count - len(list.Items); more > 0 {
		term.Line(w, " and %s more (see --top)", display.Count(more))
	}
}

func printContracts(w io.Writer, title string, g diff.Group) {
	title += ": " + display.Signed(g.Value)
	printList(w, title, g.List, []string{"Contract", ">From", ">To", ">Quantity", ">Change in value"}, func(c diff.Contract) []string {
		var quantities []string
		for _, h := range []*diff.Holding{c.From, c.To} {
			if h != nil {
				quantities = append(quantities, strconv.FormatFloat(h.Quantity, 'f', -1, 64))
			}
		}
		return []string{c.ID, holdingText(c.From), holdingText(c.To), strings.Join(slices.Compact(quantities), " to "), display.Signed(*c.Value)}
	})
}

func holdingText(h *diff.Holding) string {
	switch {
	case h == nil:
		return "not held"
	case h.Price == nil:
		return "no price"
	case h.State != "":
		return "(" + h.State + ") " + display.In(display.Amount(*h.Price), h.Currency)
	}
	return display.In(display.Amount(*h.Price), h.Currency)
}

func moveCells(m diff.Move) []string {
	name := m.Name()
	if m.Maturity != 0 {
		name += fmt.Sprintf(" to %.3gy", m.Maturity)
	}
	m.Change = display.Clean(m.Change)
	switch {
	case m.Figure == riskfactor.Spot:
		return []string{name, display.Money(m.From), display.Money(m.To), fmt.Sprintf("%+.3g%%", 100*m.Change)}
	case m.Figure == riskfactor.ExchangeRate:
		return []string{name, display.Amount(m.From), display.Amount(m.To), fmt.Sprintf("%+.3g%%", 100*m.Change)}
	case m.Figure == riskfactor.RateVol:
		return []string{name, display.Percent(m.From, 3), display.Percent(m.To, 3), fmt.Sprintf("%+.3g bp", 1e4*m.Change)}
	case m.IsPercent():
		return []string{name, display.Percent(m.From, 2), display.Percent(m.To, 2), fmt.Sprintf("%+.3g pt", 100*m.Change)}
	}
	return []string{name, display.Fixed(m.From, 4), display.Fixed(m.To, 4), fmt.Sprintf("%+.3g", m.Change)}
}

// whereTheyDiffer shortens two texts for a table, to the part where they first differ.
func whereTheyDiffer(from, to string) (string, string) {
	const width, lead = 48, 12
	a, b := []rune(from), []rune(to)
	start := 0
	for max(len(a), len(b)) > width && start+lead < min(len(a), len(b)) && slices.Equal(a[start:start+lead+1], b[start:start+lead+1]) {
		start++
	}
	cut := func(text []rune) (s string) {
		s = string(text[start:min(start+width, len(text))])
		if start > 0 {
			s = "…" + s
		}
		if start+width < len(text) {
			s += "…"
		}
		return s
	}
	return cut(a), cut(b)
}
