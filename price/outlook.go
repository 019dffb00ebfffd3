package price

import (
	"context"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/outlook"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
)

// An outlook takes one path for each outlookShare of the price's, within these bounds on the points of a replicate.
const (
	outlookShare        = 16
	fewestOutlookPoints = 64
	mostOutlookPoints   = 1 << 13
)

// Outlook returns what c is expected to pay and when, and its chances of ending early, given its price in m. It is nil for an option
// without a barrier, for a barrier on units that the fast engine priced, and for early exercise other than a simulated Bermudan one.
// Its type is internal, and may change in any release.
func (p Pricer) Outlook(ctx context.Context, c Contract, m market.Model, priced Result) (*outlook.Outlook, error) {
	if c.Exercise != "" {
		return p.exerciseOutlook(ctx, c, m, priced)
	}
	plainBarrier := priced.Plan.engine == "barrier" && c.Notional == 0
	if c.Option != "" && c.Knock == nil || plainBarrier || c.Maturity == 0 {
		return nil, nil
	}
	j, _, err := newJob(ctx, c, m, priced.Plan)
	if err != nil {
		return nil, err
	}
	j.tables = p.Tables
	l, sampler, err := j.outlook(ctx)
	if err != nil {
		return nil, err
	}
	paysOnce := len(l.Payments) > 0 && !slices.ContainsFunc(l.Payments, func(x outlook.Payment) bool { return x.Time != l.Payments[0].Time })
	if !paysOnce || l.Endings != nil || l.KnockIn != nil {
		if err := p.simulateOutlook(ctx, l, sampler, j.method.Seed, priced.Paths); err != nil {
			return nil, err
		}
	}
	if paysOnce { // the price is that payment's present value, and is known better
		l.Payments = []outlook.Payment{paymentOf(priced.Price, l.Payments[0].Time, j.model)}
	}
	return &l.Outlook, nil
}

func paymentOf(value Estimate, time float64, m market.Model) outlook.Payment {
	mean := func(e Estimate) outlook.Mean {
		return outlook.Mean{Mean: sim.Mean{Value: e.Value, Deviations: e.Deviations}, Bias: e.Residual}
	}
	return outlook.Payment{Time: time, Settled: true, Amount: mean(value.Times(1 / m.Rate.Discount(time))), PresentValue: mean(value)}
}

// outlook lists what the contract may do, and returns the paths to follow it on.
func (j *job) outlook(ctx context.Context) (*outlook.Layout, outlook.Sampler, error) {
	if j.awaitsTouch() {
		return j.watchedOutlook(ctx)
	}
	rest, err := j.remaining()
	if err != nil {
		return nil, outlook.Sampler{}, err
	}
	s, err := j.outlookSampler(ctx, rest)
	return outlook.Of(&rest.Program, j.contract.Maturity), s, err
}

func (p Pricer) simulateOutlook(ctx context.Context, l *outlook.Layout, s outlook.Sampler, seed uint64, paths int64) error {
	o, err := p.options(Method{Seed: seed}, 0)
	if err != nil {
		return err
	}
	points := outlookPoints(paths)
	if s.Dim == 0 {
		points = lanes
	}
	return l.Simulate(ctx, s, points, o)
}

// lanes divides the points of a block.
const lanes = 16

func outlookPoints(paths int64) int {
	return int(min(max(paths/(outlookShare*Replicates*lanes)*lanes, fewestOutlookPoints), mostOutlookPoints))
}

// outlookSampler returns the paths of the general engine, with the tables of the price's plan if it has any.
func (j *job) outlookSampler(ctx context.Context, rest *program.Runner) (outlook.Sampler, error) {
	rows := rest.TraceRows()
	times, _ := dynamics.Observed(&rest.Program)
	switch {
	case len(times) == 0 || j.certain():
		return outlook.Sampler{Rows: rows, Trace: func(b *sim.Block, w, _ program.Witness) {
			rest.Trace(b.Rows(rows), dynamics.Forwards{Model: j.model, Events: rest.Events}, w)
		}}, nil
	case hasSmile(j.model):
		law, err := dynamics.NewLocalVol(ctx, j.view(), &rest.Program, j.stepping().Options)
		if err != nil {
			return outlook.Sampler{}, err
		}
		trace := func(b *sim.Block, onFine, onCoarse program.Witness) {
			fine, coarse := law.Builder.Logs(b)
			work := b.Rows(rows)
			rest.Trace(work, law.Paths(b, fine), onFine)
			rest.Trace(work, law.Paths(b, coarse), onCoarse)
		}
		return outlook.Sampler{Dim: law.Builder.Dim(), Rows: law.Builder.Rows() + 2*law.Rows() + rows, Trace: trace, Bias: localvol.Bias}, nil
	}
	law, err := dynamics.NewLognormal(ctx, j.view(), &rest.Program, j.construction(len(times)), j.base.basis)
	if err != nil {
		return outlook.Sampler{}, err
	}
	trace := func(b *sim.Block, w, _ program.Witness) {
		rest.Trace(b.Rows(rows), law.Paths(b, law.Builder.Logs(b)), w)
	}
	return outlook.Sampler{Dim: law.Builder.Dim(), Rows: 2*law.Builder.Dim() + law.Rows() + rows, Trace: trace}, nil
}
