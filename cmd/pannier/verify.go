package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

func newVerifyCommand(a *app) *cobra.Command {
	var head string
	cmd := &cobra.Command{
		Use:   "verify [BUNDLE]",
		Short: "Check that nothing in the ledger has changed",
		Long: `Check every stored file against its hash, every indexed figure against the files,
and the chain of hashes from run to run. Exits 4 and names each thing that differs.

This cannot prove that the chain was not rewritten, or its end cut off, by someone
who can write to the folder. For that, keep the head that each run prints somewhere
else, and pass it as --head: it vouches for all that was recorded up to it.
Nor does it prove that the quotes, names and times were true when they were recorded,
or that the prices follow from the inputs, which is what replay checks.`,
		Example: "  pannier verify\n  pannier verify --head \"$(cat /mnt/vault/head)\"\n  pannier verify run.zip",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			var kept record.Hash
			// An empty value is refused too: it is a kept head that went missing.
			if cmd.Flags().Changed("head") {
				if kept, err = ledger.ParseHead(head); err != nil {
					return err
				}
			}
			report, err := a.verify(cmd.Context(), args, kept)
			if err != nil {
				return err
			}
			if err := a.printVerification(report, "Verified"); err != nil || a.json || a.quiet {
				return err
			}
			if kept == "" {
				term.Line(a.stdout, "Only a head that was kept elsewhere shows that the chain was not rewritten: see --head.")
			} else {
				term.Line(a.stdout, "The kept head is that of entry %d. It vouches for nothing recorded later.", report.KeptEntry)
			}
			return nil
		},
	}
	cmd.Flags().StringVar(&head, "head", "", "a `hash` that a run printed and that was kept elsewhere; the chain must hold it")
	return cmd
}

func (a *app) verify(ctx context.Context, args []string, kept record.Hash) (ledger.Report, error) {
	// Damage that stops the opening is a finding like any other.
	unopened := func(what string, err error) (ledger.Report, error) {
		if errors.Is(err, ledger.ErrDamaged) {
			return ledger.Report{Problems: []ledger.Problem{{What: what, Message: err.Error()}}}, nil
		}
		return ledger.Report{}, err
	}
	if len(args) == 0 {
		l, err := a.openLedger()
		if err != nil {
			return unopened("ledger.db", err)
		}
		defer l.Close()
		l.Progress = a.progress.Report
		return l.Verify(ctx, kept)
	}
	if !bundle.Is(args[0]) {
		return ledger.Report{}, fault.Invalid(fmt.Errorf("%q is not a bundle: verify checks a whole ledger, and needs no run", args[0]))
	}
	b, err := bundle.Open(args[0])
	if err != nil {
		return unopened("manifest", err)
	}
	defer b.Close()
	b.Run.Progress = a.progress.Report
	return b.Verify(ctx, kept)
}

// shownProblems is how many problems a terminal lists unless it is verbose.
const shownProblems = 50

// printVerification prints a report, and returns the error for exit code 4 if it has problems.
func (a *app) printVerification(r ledger.Report, done string) error {
	a.progress.Clear()
	switch {
	case a.json:
		err := term.JSON(a.stdout, verifyJSON{len(r.Problems) == 0, r})
		if err != nil {
			return err
		}
	case len(r.Problems) == 0 && !a.quiet:
		term.Line(a.stdout, "%s: %s, %s, %s and %s are as recorded.", done, countOf(r.Runs, "run", "runs"),
			countOf(r.Approvals, "approval", "approvals"), countOf(r.Entries, "chain entry", "chain entries"), countOf(r.Files, "file", "files"))
		if r.Decisions > 0 {
			term.Line(a.stdout, "The entries include %s on fixings and doubts.", countOf(r.Decisions, "decision", "decisions"))
		}
		if r.Marks > 0 {
			term.Line(a.stdout, "The entries include %s with marks.", countOf(r.Marks, "comparison", "comparisons"))
		}
		if r.Head != "" {
			term.Line(a.stdout, "head %s", r.Head)
		}
	default:
		for i, p := range r.Problems {
			if i == shownProblems && !a.verbose {
				term.Line(a.stdout, "and %s more (--verbose lists them)", display.Count(len(r.Problems)-i))
				break
			}
			if p.Run != "" {
				p.What = "run " + p.Run + ": " + p.What
			}
			term.Line(a.stdout, "%s: %s", p.What, p.Message)
		}
	}
	if len(r.Problems) == 0 {
		return nil
	}
	return fault.Differs(fmt.Errorf("verification found %s: keep this copy as evidence, and restore from a backup", countOf(len(r.Problems), "problem", "problems")))
}

func countOf(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return display.Count(n) + " " + many
}

// verifyJSON is what "verify --json" prints.
type verifyJSON struct {
	OK bool `json:"ok"`
	ledger.Report
}
