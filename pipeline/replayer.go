package pipeline

import (
	"cmp"
	"context"
	"errors"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
)

// A replayer is a job in which each stage goes on from what the old run stored of the stages
// before it. So a change in one stage neither hides nor spoils the comparison of the next.
type replayer struct {
	job
	old      *ledger.Run
	failures map[record.Stage]error
	// fresh holds what the stages gave this time.
	fresh struct {
		fits   stored.Calibration
		matrix correlate.Result
	}
}

// errNoPrices ends a replay in which the price stage failed or was not reached.
var errNoPrices = errors.New("there are no prices")

func (p *replayer) compute(ctx context.Context) error {
	all := p.stages()
	if err := p.perform(ctx, all[0]); err != nil {
		return err
	}
	for _, s := range all[1:] {
		if !replay.Reached(p.old, s.name) {
			return errNoPrices
		}
		p.failures[s.name] = p.perform(ctx, s)
		if err := cmp.Or(ctx.Err(), p.restore(s.name)); err != nil {
			return err
		}
	}
	if p.failures[record.PriceStage] != nil {
		return errNoPrices
	}
	return nil
}

// restore sets aside what a stage has just given, and puts the old run's in its place.
func (p *replayer) restore(name record.Stage) (err error) {
	switch name {
	case record.CalibrateStage:
		p.fresh.fits = p.fits
		p.fits, err = stored.Calibrated(p.old)
	case record.CorrelateStage:
		p.fresh.matrix = p.matrix
		p.matrix, err = stored.Correlated(p.old)
	case record.ResolveStage:
		p.market, err = stored.Market(p.old)
	}
	if errors.Is(err, stored.ErrAbsent) {
		return nil // the old run failed here, so no later stage is reached
	}
	return err
}

func (p *replayer) compare(ctx context.Context, again *ledger.Run) (Replayed, error) {
	out := Replayed{Run: p.old.ID, Exact: replay.Exact(p.old.Run, again.Run)}
	if !out.Exact {
		out.Tolerance = replay.Tolerance
	}
	for _, stage := range record.Stages {
		report, err := replay.Compare(stage, p.old, again, p.failures[stage], out.Exact)
		if err != nil {
			return out, err
		}
		*replay.Of(&out.Stages, stage) = report
		if report.Outcome == replay.Differs && out.Stage == "" {
			out.Stage, out.Difference = string(stage), report.Difference
		}
	}
	err := p.value(ctx, &out.Stages)
	return out, err
}

// value works out in money what has changed before pricing. It takes the changed stages
// into the market one by one, so that their amounts and the price stage's add up to the whole.
func (p *replayer) value(ctx context.Context, reports *replay.Reports) error {
	if !p.old.Good() {
		return nil
	}
	var markets []resolve.Market
	var amounts []*replay.Money
	fits, matrix := p.fits, p.matrix
	for _, stage := range []record.Stage{record.ResolveStage, record.CalibrateStage, record.CorrelateStage} {
		report := replay.Of(reports, stage)
		if report.Outcome == replay.Identical {
			continue
		}
		if p.failures[stage] != nil {
			report.Unpriced = p.old.Total.Priced
			continue
		}
		switch stage {
		case record.CalibrateStage:
			fits = p.fresh.fits
		case record.CorrelateStage:
			matrix = p.fresh.matrix
		}
		markets = append(markets, stages.Market(p.demand, p.quotes, p.Settings, fits, matrix, p.earlier))
		amounts = append(amounts, &report.Money)
	}
	if len(markets) == 0 {
		return nil
	}
	moves, err := risk.Moves(ctx, valuation.Engine{Workers: p.Settings.Workers, Progress: p.Progress}, p.old, markets)
	for i, move := range moves {
		*amounts[i] = move
	}
	return err
}
