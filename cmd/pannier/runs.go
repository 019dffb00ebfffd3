package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

func newRunsCommand(a *app) *cobra.Command {
	var filter ledger.Filter
	var date market.Date
	var statuses []string
	cmd := &cobra.Command{
		Use:   "runs",
		Short: "List the recorded runs",
		Long: `List the recorded runs, the latest date first, and then the doubts that are open today.
A table shows 50 runs unless --limit says otherwise; JSON has all.`,
		Example: "  pannier runs\n  pannier runs --from 2026-08-01 --status failed,partial --json",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			known := []record.Status{record.OK, record.Partial, record.Failed, record.Interrupted, record.Running}
			for _, s := range statuses {
				if !slices.Contains(known, record.Status(s)) {
					return fault.Invalid(fmt.Errorf("--status: %q is not one of %v", s, known))
				}
				filter.Status = append(filter.Status, record.Status(s))
			}
			if !date.IsZero() {
				filter.From, filter.To = date, date
			}
			if !a.json && !cmd.Flags().Changed("limit") {
				filter.Limit = 50
			}
			if filter.Limit < 0 {
				return fault.Invalid(fmt.Errorf("--limit: %d is negative: give 0 for all", filter.Limit))
			}
			l, err := a.openLedger()
			if err != nil {
				return err
			}
			defer l.Close()
			runs, total, err := l.ListInFull(cmd.Context(), filter)
			if err != nil {
				return err
			}
			if a.json {
				return term.JSON(a.stdout, append([]ledger.Summary{}, runs...))
			}
			a.printRuns(runs, total)
			open, _, err := doubts.Current(l)
			if err != nil {
				a.logger().Warn("the open doubts cannot be read", "error", err)
			}
			show.Doubts(a.stdout, open, a.verbose)
			return nil
		},
	}
	f := cmd.Flags()
	f.Var(dateValue{&date}, "date", "only this valuation date")
	f.Var(dateValue{&filter.From}, "from", "first valuation date")
	f.Var(dateValue{&filter.To}, "to", "last valuation date")
	f.StringSliceVar(&statuses, "status", nil, "only these of ok, partial, failed, interrupted and running")
	f.IntVar(&filter.Limit, "limit", 0, "most runs to list; 0 for all")
	cmd.MarkFlagsMutuallyExclusive("date", "from")
	cmd.MarkFlagsMutuallyExclusive("date", "to")
	return cmd
}

func (a *app) printRuns(runs []ledger.Summary, total int) {
	if total == 0 {
		term.Line(a.stdout, "No run matches.")
		return
	}
	t := term.NewTable("Run", "Date", "Status", ">Total", ">Std error", ">Priced", ">Unpriced", ">Warnings", "Started (UTC)", "Notes")
	for _, r := range runs {
		var sum, stdErr string
		if r.Total != nil && r.Priced > 0 {
			sum, stdErr = display.Money(*r.Total), display.Error(r.StdErr)
		}
		var notes []string
		if n := len(r.DoubtIDs); n > 0 {
			notes = append(notes, countOf(n, "OPEN DOUBT", "OPEN DOUBTS"))
		}
		if r.Approved {
			notes = append(notes, "approved")
		}
		if r.Synthetic {
			notes = append(notes, "synthetic")
		}
		if len(r.Controls) > 0 {
			notes = append(notes, countOf(r.RowsRead(), "row read", "rows read"))
		}
		if r.RerunOf != "" {
			notes = append(notes, "rerun of "+r.RerunOf)
		}
		if r.Cause != "" {
			notes = append(notes, fmt.Sprintf("%.70s", strings.Join(strings.Fields(r.Cause), " ")))
		}
		t.Row(r.ID, r.Date.String(), string(r.Status), sum, stdErr, display.Count(r.Priced), display.Count(r.Unpriced),
			display.Count(r.Warnings), r.Started.UTC().Format("2006-01-02 15:04"), strings.Join(notes, "; "))
	}
	t.Print(a.stdout)
	if total > len(runs) {
		term.Line(a.stdout, " and %s more: raise --limit", display.Count(total-len(runs)))
	}
}
