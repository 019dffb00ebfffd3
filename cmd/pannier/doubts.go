package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/ledger"
)

func newDoubtsCommand(a *app) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doubts [RUN]",
		Short: "List the open doubts about the data, or acknowledge one",
		Long: `List the open doubts, and the acknowledgements in force. A doubt is a suspicion about the
data, such as a split that nobody listed. Every run raises it again, and withholds the
suspect figure, until the data is mended or someone acknowledges that it is right.

RUN is an id, latest, a date or a bundle. The default is the latest date's last run and,
if that failed, the last run with prices too.`,
		Example: `  pannier doubts
  pannier doubts acknowledge ID --reason "the fall was real: see the company's warning"`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return a.withLedgerOrBundle(args[0], a.listDoubtsOf)
			}
			l, err := a.openLedger()
			if err != nil {
				return err
			}
			defer l.Close()
			open, runs, err := doubts.Current(l)
			if err != nil {
				return err
			}
			return a.listDoubts(l, open, runs...)
		},
	}
	cmd.AddCommand(newAcknowledgeCommand(a), newReopenCommand(a))
	return cmd
}

// doubtsJSON is what "doubts --json" prints.
type doubtsJSON struct {
	Runs             []string          `json:"runs"`
	Doubts           []doubts.Open     `json:"doubts"`
	Acknowledgements []ledger.Decision `json:"acknowledgements"`
}

func (a *app) listDoubtsOf(l *ledger.Ledger, run *ledger.Run) error {
	if l == nil {
		return a.listDoubts(nil, doubts.In(run.Run), run.ID)
	}
	open, err := doubts.Of(l, run)
	if err != nil {
		return err
	}
	return a.listDoubts(l, open, run.ID)
}

func (a *app) listDoubts(l *ledger.Ledger, open []doubts.Open, runs ...string) error {
	out := doubtsJSON{Runs: runs, Doubts: open, Acknowledgements: []ledger.Decision{}}
	if l != nil {
		decisions, err := l.Decisions()
		if err != nil {
			return err
		}
		out.Acknowledgements = append(out.Acknowledgements, ledger.InForce(decisions, ledger.Acknowledged)...)
	}
	switch {
	case a.json:
		return term.JSON(a.stdout, out)
	case len(runs) == 0:
		term.Line(a.stdout, "No run has ended yet.")
	case len(open) == 0:
		term.Line(a.stdout, "No doubt is open in run %s.", strings.Join(runs, " or "))
	default:
		term.Line(a.stdout, "Doubts of run %s", strings.Join(runs, ", which failed, and of run "))
	}
	show.Doubts(a.stdout, open, true)
	if len(out.Acknowledgements) > 0 {
		term.Heading(a.stdout, "Acknowledgements in force")
	}
	for _, d := range out.Acknowledgements {
		term.Line(a.stdout, "  %s, %s", d.Doubt.ID, show.Signed(d.Signature))
		term.Line(a.stdout, "      %s", d.Doubt)
	}
	return nil
}

func newAcknowledgeCommand(a *app) *cobra.Command {
	var s signer
	cmd := &cobra.Command{
		Use:   "acknowledge ID...",
		Short: "Say that the data behind a doubt is right as it stands",
		Long: `Say that the data behind each doubt is right as it stands, and add the doubt's text and who
said so, when and why to the chain. Later runs use the data, and no longer raise the doubt.
Use it only for a false alarm. Mend data that is wrong, or use "pannier fixings correct".
List a split that did happen in the settings: to acknowledge it says that there was none.`,
		Example: `  pannier doubts acknowledge ID --reason "the fall was real: see the company's warning"`,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.amendLedger(func(l *ledger.Ledger) error {
				found, err := doubts.Find(cmd.Context(), l, distinct(args))
				if err != nil {
					return err
				}
				decided, err := l.Acknowledge(found, s.user(), s.reason)
				if err != nil {
					return err
				}
				return a.printDecidedDoubts(l, decided)
			})
		},
	}
	s.addFlags(cmd, "the data is right", "acknowledges it")
	return cmd
}

func newReopenCommand(a *app) *cobra.Command {
	var s signer
	cmd := &cobra.Command{
		Use:   "reopen ID...",
		Short: "Take back the acknowledgement of a doubt",
		Long: `Take back the acknowledgement of each doubt. Later runs raise it again, unless the data
has been mended. The acknowledgement and its reversal both stay on the chain.`,
		Example: `  pannier doubts reopen ID --reason "it was a split after all"`,
		Args:    cobra.MinimumNArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			return a.amendLedger(func(l *ledger.Ledger) error {
				decided, err := l.Reopen(distinct(args), s.user(), s.reason)
				if err != nil {
					return err
				}
				return a.printDecidedDoubts(l, decided)
			})
		},
	}
	s.addFlags(cmd, "the doubt is open again", "reopens it")
	return cmd
}

func distinct(ids []string) []string { return slices.Compact(slices.Sorted(slices.Values(ids))) }

// printDecidedDoubts asks for the days to be run again from the first on which one of the doubts was raised.
func (a *app) printDecidedDoubts(l *ledger.Ledger, decided ledger.Decided) error {
	from := decided.Decisions[0].Doubt.Since
	for _, d := range decided.Decisions {
		from = min(from, d.Doubt.Since)
	}
	return a.printDecided(l, decidedJSON{Decided: decided}, from)
}
