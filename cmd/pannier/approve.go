package main

import (
	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
)

func newApproveCommand(a *app) *cobra.Command {
	var s signer
	cmd := &cobra.Command{
		Use:   "approve RUN",
		Short: "Mark a run as its date's official one",
		Long: `Mark a run as its date's official one, and add who did so, when and why to the chain.
From then on the date selects this run, whatever is run later. A later approval
for the date supersedes this one, and both stay. RUN is an id, latest or a date.

With "approval: {strict: true}" in the settings, or in those that the run was made with,
the approver must not be the one who ran it, and the reason must have the word "partial"
if the run is partial, and the word "doubt" if it has open doubts.`,
		Example: `  pannier approve latest --reason "checked against the broker's marks"`,
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.amendLedger(func(l *ledger.Ledger) error {
				run, err := l.Resolve(args[0])
				if err != nil {
					return err
				}
				return a.approve(l, run, s.withLogin(), s.reason)
			})
		},
	}
	s.addFlags(cmd, "this run is the official one", "approves it")
	return cmd
}

func (a *app) approve(l *ledger.Ledger, run *ledger.Run, by ledger.Signer, reason string) error {
	s, err := a.settings()
	if err != nil {
		return err
	}
	earlier, err := l.Approvals(run.Date)
	if err != nil {
		return err
	}
	out := approveJSON{}
	if len(earlier) > 0 {
		out.Supersedes = &earlier[len(earlier)-1]
	}
	if out.Approval, out.Head, err = l.ApproveUnder(s.Approval, run, by, reason); err != nil {
		return err
	}
	if run.Total.Unpriced > 0 {
		a.logger().Warn("the approved run is partial", "unpriced", run.Total.Unpriced)
	}
	if len(run.Doubts) > 0 {
		a.logger().Warn("the approved run has open doubts, which an approval does not acknowledge", "doubts", len(run.Doubts))
	}
	switch {
	case a.json:
		return term.JSON(a.stdout, out)
	case a.quiet:
		return nil
	}
	term.Line(a.stdout, "Run %s is the official run of %s, approved by %s: %s", run.ID, run.Date, out.User, out.Reason)
	if out.Login != "" {
		term.Line(a.stdout, "The login, %s, is recorded beside that name.", out.Login)
	}
	if rule := out.Rule.String(); rule != "" {
		term.Line(a.stdout, "It was given under %s.", rule)
	}
	if old := out.Supersedes; old != nil {
		term.Line(a.stdout, "This supersedes the approval of %s by %s, which stays on record.", old.Run, old.User)
	}
	term.Line(a.stdout, "head %s", out.Head)
	return nil
}

// approveJSON is what "approve --json" prints.
type approveJSON struct {
	ledger.Approval
	Supersedes *ledger.Approval `json:"supersedes,omitempty"`
	Head       record.Hash      `json:"head"`
}
