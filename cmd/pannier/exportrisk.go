package main

import (
	"context"
	"errors"
	"slices"

	"github.com/pannier-go/pannier/internal/output/report"
	"github.com/pannier-go/pannier/internal/output/risktables"
	"github.com/pannier-go/pannier/internal/store/audit/export"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/market"
)

// exportNames lists the tables that a run stores, and then those that take a revaluation.
func exportNames() []string {
	return slices.Concat(export.Names(), risktables.StressNames, risktables.ExplainNames)
}

// names reports whether --table names any of some tables.
func (o exportOptions) names(tables []string) bool {
	return slices.ContainsFunc(o.tables, func(name string) bool { return slices.Contains(tables, name) })
}

// settleRisk makes --table agree with --stress and --against. Where it names tables, a flag adds those of its own unless some are named.
func (o *exportOptions) settleRisk() error {
	o.stress = o.stress || o.names(risktables.StressNames)
	if o.against == "" && o.names(risktables.ExplainNames) {
		return errors.New("an explain is of the change from another run: name that with --against")
	}
	return export.CheckNames(o.tables, exportNames())
}

// chosen returns the names of the tables to write. Where the output holds only one, a flag stands for its main table.
func (o exportOptions) chosen(onlyOne bool) []string {
	names := slices.Clone(o.tables)
	if len(names) == 0 && !onlyOne {
		names = export.Names()
	}
	add := func(asked bool, tables []string) {
		if onlyOne {
			tables = tables[:1]
		}
		if asked {
			names = append(names, tables...)
		}
	}
	add(o.stress && !o.names(risktables.StressNames), risktables.StressNames)
	add(o.against != "" && !o.names(risktables.ExplainNames), risktables.ExplainNames)
	if len(names) == 0 {
		return []string{"results"}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// riskTables makes the revaluations that o asks for.
func (a *app) riskTables(ctx context.Context, run *ledger.Run, o exportOptions) (tables []export.Table, err error) {
	if !o.stress && o.against == "" {
		return nil, nil
	}
	settings, err := a.settings()
	if err != nil {
		return nil, err
	}
	warn := func(findings []market.Finding) {
		a.progress.Clear()
		for _, f := range findings {
			if f.Severity != market.Note {
				a.logger().Warn(f.Message)
			}
		}
	}
	if o.against != "" {
		err := a.withRunOrBundle(o.against, func(before *ledger.Run) error {
			if err := checkAgainst(before, run); err != nil {
				return err
			}
			change, err := report.Explain(ctx, a.engine(settings), before, run)
			if err == nil {
				warn(change.Findings)
				tables = risktables.Explain(change)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	if !o.stress {
		return tables, nil
	}
	stressed, err := report.Stress(ctx, a.engine(settings), run)
	warn(stressed.Findings)
	return append(risktables.Stress(stressed), tables...), err
}
