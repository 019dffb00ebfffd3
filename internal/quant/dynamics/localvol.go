package dynamics

import (
	"context"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
)

// LocalVolFactors are the risk factors that local vol takes into account.
var LocalVolFactors = append(slices.Clone(LognormalFactors), riskfactor.Skew)

// LocalVol is correlated assets on their smiles.
type LocalVol struct {
	// Builder draws the logarithms that Paths takes.
	Builder *localvol.Builder

	observations
}

// NewLocalVol returns the law at the events of p, which must read a price after today. The view's assets follow the program's symbols.
func NewLocalVol(ctx context.Context, v hybrid.View, p *program.Program, o localvol.Options) (*LocalVol, error) {
	m := v.Model
	observed, times := observe(m, p)
	builder, err := localvol.NewOn(ctx, v, times, o)
	if err != nil {
		return nil, err
	}
	if v.Frame != nil {
		observed.mix(v.Frame, times)
		return &LocalVol{builder, observed}, nil
	}
	for _, t := range times {
		for _, a := range m.Assets {
			observed.offsets = append(observed.offsets, math.Log(m.Forward(a, t)))
		}
	}
	return &LocalVol{builder, observed}, nil
}

// Payoff returns a program's value on the Builder's logarithms. It is nil for no program.
func (l *LocalVol) Payoff(r *program.Runner) localvol.Payoff {
	if r == nil {
		return nil
	}
	return func(b *sim.Block, logs, out []float64) { r.Value(out, b.Rows(r.Rows()), l.Paths(b, logs)) }
}

// Survival returns the program's value on surviving paths of the fine grid, or of the coarse one. It is nil if there is no gate to cut.
func (l *LocalVol) Survival(r *program.Runner, coarse bool) *Survival {
	w := l.Builder.Walk(coarse)
	_, places := w.Places()
	return newSurvival(r, &l.observations, l.Builder.Law(), w, places)
}
