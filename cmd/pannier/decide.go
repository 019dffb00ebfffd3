package main

import (
	"cmp"
	"io"
	"os/user"
	"slices"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/bundle"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// signer holds the flags of a command that adds someone's word to the chain.
type signer struct{ by, reason string }

func (s *signer) addFlags(cmd *cobra.Command, why, does string) {
	cmd.Flags().StringVar(&s.reason, "reason", "", "`why` "+why+" (required)")
	cmd.Flags().StringVar(&s.by, "by", "", "`who` "+does+" (default the user who is logged in)")
	_ = cmd.MarkFlagRequired("reason") // it exists
}

func (s *signer) user() string { return s.withLogin().User }

// withLogin returns the name that is claimed, and the account that claims it. The ledger refuses an empty name, asking for --by.
func (s *signer) withLogin() ledger.Signer {
	var login string
	if u, err := user.Current(); err == nil {
		login = u.Username
	}
	return ledger.Signer{User: cmp.Or(s.by, login), Login: login}
}

// amendLedger calls amend with the settings' ledger open for writing. It never makes a new one, whatever --ledger says.
func (a *app) amendLedger(amend func(*ledger.Ledger) error) error {
	found, err := a.openLedger()
	if err != nil {
		return err
	}
	defer found.Close()
	l, err := ledger.Open(found.Dir())
	if err != nil {
		return err
	}
	defer l.Close()
	return amend(l)
}

// withLedgerOrBundle is withRunOrBundle for a command that also reads the ledger, which is nil for a bundle.
func (a *app) withLedgerOrBundle(name string, use func(*ledger.Ledger, *ledger.Run) error) error {
	if bundle.Is(name) {
		return a.withRunOrBundle(name, func(run *ledger.Run) error { return use(nil, run) })
	}
	return a.withRun(name, use)
}

// decidedJSON is what the subcommands of "fixings" and "doubts" print with --json.
type decidedJSON struct {
	ledger.Decided
	// Replaces is the figure that a correction takes the place of, and Neighbours the closes beside it, where they are known.
	Replaces   *resolve.Close `json:"replaces,omitempty"`
	Neighbours []ledger.Close `json:"neighbours,omitempty"`
	// RunAgain lists the dates whose recorded runs the decisions may bear on. Approved are those of them that have an approval.
	RunAgain []market.Date `json:"run_again"`
	Approved []market.Date `json:"approved,omitempty"`
}

// printDecided prints what was decided, then the remarks, and which days from the given one on to run again.
func (a *app) printDecided(l *ledger.Ledger, out decidedJSON, from market.Date, remarks ...string) error {
	runs, _, err := l.List(ledger.Filter{From: from, Status: []record.Status{record.OK, record.Partial, record.Failed}})
	if err != nil {
		return err
	}
	out.RunAgain = []market.Date{}
	for _, r := range slices.Backward(runs) {
		out.RunAgain = append(out.RunAgain, r.Date)
		if r.Approved {
			out.Approved = append(out.Approved, r.Date)
		}
	}
	out.RunAgain = slices.Compact(out.RunAgain)
	switch {
	case a.json:
		return term.JSON(a.stdout, out)
	case a.quiet:
		return nil
	}
	for _, d := range out.Decisions {
		term.Line(a.stdout, "%s.", show.Decision(d))
		if d.Doubt != nil {
			term.Line(a.stdout, "  %s", d.Doubt)
		}
	}
	for _, remark := range remarks {
		term.Line(a.stdout, "%s", remark)
	}
	printRunAgain(a.stdout, out.RunAgain, out.Approved)
	term.Line(a.stdout, "head %s", out.Head)
	return nil
}

func printRunAgain(w io.Writer, dates, approved []market.Date) {
	// Up to this many days get a command each, since a range would also run the days between them.
	const few = 3
	term.Line(w, "Every later run takes this into account. Recorded runs stay as they were.")
	switch n := len(dates); {
	case n == 0:
		return
	case n <= few:
		term.Line(w, "To revalue the days that it bears on, run them again:")
		for _, d := range dates {
			term.Line(w, "  pannier run --date %s", d)
		}
	default:
		term.Line(w, "To revalue the %d days that it bears on, run them again:", n)
		term.Line(w, "  pannier run --from %s --to %s", dates[0], dates[n-1])
	}
	switch n := len(approved); {
	case n > few:
		term.Line(w, "Of those days, %d have an approved run, which stays the official one until you approve another.", n)
	case n > 0:
		names := make([]string, n)
		for i, d := range approved {
			names[i] = d.String()
		}
		term.Line(w, "An approved run, as on %s, stays the official one until you approve another.", choice.List(names))
	}
}
