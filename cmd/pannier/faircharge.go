package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/value/faircharge"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

func newFairChargeCommand(a *app) *cobra.Command {
	var choice faircharge.Choice
	cmd := &cobra.Command{
		Use:   "fair-charge RUN|FILE",
		Short: "Solve for the charge at which policies are worth nothing",
		Long: `Solve for the lowest yearly charge, from the valuation date on, at which the charges of a
policy are worth as much as its claims. The policies of a type are solved for together, each
by its count. With neither --policy nor --type, each of the book's types gets its charge.

RUN is a stored run or a bundle's .zip. Any other name is a request, as for "pannier price".
Nothing is fetched or stored.

By default the paths are enough for a standard error of about 0.05 basis points, within a
bound on the work. The paths and the tolerance of a run or a settings file do not count.`,
		Example: "  pannier fair-charge latest\n  pannier fair-charge latest --type ratchet --json\n" +
			"  pannier fair-charge request.yaml --policy P-1",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if choice == (faircharge.Choice{}) && (cmd.Flags().Changed("policy") || cmd.Flags().Changed("type")) {
				return fault.Invalid(errors.New("--policy or --type is empty: name one, or leave the flag out to solve for each type"))
			}
			solve := a.fairChargeOfRequest
			if ledger.IsName(args[0]) || strings.HasSuffix(strings.ToLower(args[0]), ".zip") {
				solve = a.fairChargeOfRun
			}
			report, err := solve(cmd.Context(), args[0], choice)
			a.progress.Clear()
			switch {
			case err != nil:
				return err
			case a.json:
				err = term.JSON(a.stdout, report)
			default:
				show.FairCharges(a.stdout, report, a.verbose)
			}
			if !report.IsWhole() {
				err = cmp.Or(err, fault.Partial(errors.New("some policies have no price, or no fair charge")))
			}
			return err
		},
	}
	addMethodFlags(cmd)
	cmd.Flags().Lookup("tolerance").Usage = "standard error asked for, as a share of the charge (default 0.05 basis points)"
	cmd.Flags().Lookup("paths").Usage = "number of paths for each policy, in place of a tolerance"
	cmd.Flags().StringVar(&choice.Policy, "policy", "", "solve for the one policy with this `id`")
	cmd.Flags().StringVar(&choice.Type, "type", "", "solve for the policies of the type with this `name`")
	cmd.MarkFlagsMutuallyExclusive("policy", "type")
	return cmd
}

func (a *app) fairChargeOfRun(ctx context.Context, name string, choice faircharge.Choice) (report faircharge.Report, err error) {
	s, err := a.settings()
	if err != nil {
		return report, err
	}
	err = a.withRunOrBundle(name, func(run *ledger.Run) error {
		job, err := risk.PolicyJob(run)
		if err != nil {
			return err
		}
		hasSmiles := job.Method.Model == price.LocalVol || riskfactor.HasSmiles(job.Base.Model)
		if job.Method, err = a.fairChargeMethod(job.Method); err != nil {
			return err
		}
		if job.Method.Model == price.LocalVol && !hasSmiles {
			return fault.Invalid(fmt.Errorf("run %s is lognormal, and keeps no smiles: make a run with --model local-vol, and use that", run.ID))
		}
		report, err = faircharge.Solve(ctx, a.engine(s), job, choice)
		report.Run = run.ID
		return err
	})
	return report, err
}

func (a *app) fairChargeOfRequest(ctx context.Context, name string, choice faircharge.Choice) (report faircharge.Report, err error) {
	request, s, err := a.request(ctx, name)
	if err != nil {
		return report, err
	}
	if request.Book == nil || request.Book.Policies == "" {
		return report, fault.Invalid(fmt.Errorf("%s has no policies: give it funds, policy_types and policies", name))
	}
	policies, err := stages.OpenPolicies(name, *request.Book, s.Tables)
	if err != nil {
		return report, err
	}
	method, err := a.fairChargeMethod(s.Price)
	if err != nil {
		return report, err
	}
	job := policy.JobOf(*request.Book, policies.Rows(request.Trades), resolve.MarketOf(request), method)
	report, err = faircharge.Solve(ctx, a.engine(s), job, choice)
	report.Findings = append(report.Findings, slices.Concat(request.Findings, stages.RequestFindings(request, method), policies.Findings())...)
	return report, err
}

// fairChargeMethod puts the flags and the environment over a method, whose own paths and tolerance were meant for prices.
func (a *app) fairChargeMethod(m price.Method) (price.Method, error) {
	s, changes := config.Default(), a.changes()
	m.Paths, m.Tolerance = 0, s.Price.Tolerance
	s.Price = m
	s, err := s.With(changes...)
	setsTolerance := func(c config.Change) bool { return c.Key == "price.tolerance" }
	if os.Getenv("PANNIER_PRICE_TOLERANCE") == "" && !slices.ContainsFunc(changes, setsTolerance) {
		s.Price.Tolerance = 0
	}
	return s.Price, fault.Invalid(err)
}
