package dynamics

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// LognormalFactors are the risk factors that lognormal assets on curves take into account.
var LognormalFactors = []riskfactor.Kind{riskfactor.Spot, riskfactor.Vol, riskfactor.Dividend, riskfactor.Rate, riskfactor.Correlation}

// Lognormal is correlated lognormal assets under rates that are certain. It has no time steps, and so no bias.
type Lognormal struct {
	// Basis keeps a nearby model's paths on the same draws.
	Basis paths.Basis

	forwards Forwards
	builder  *paths.Builder
	// places gives each event's time among the builder's.
	places []int
	// logMedians and reinvested have an entry for each row of a path.
	logMedians, reinvested []float64
}

// NewLognormal returns m's law at the events of p, which must read a price after today.
// The model's assets follow the program's symbols. base is zero, or the Basis of a base case.
func NewLognormal(ctx context.Context, m market.Model, p *program.Program, how paths.Construction, base paths.Basis) (*Lognormal, error) {
	times, places := Observed(p)
	builder, err := paths.New(ctx, m, times, how, base)
	if err != nil {
		return nil, err
	}
	l := &Lognormal{Basis: builder.Basis, forwards: Forwards{m, p.Events}, builder: builder, places: places}
	for i, forward := range builder.Forward {
		dividend := m.Assets[i%builder.Assets].Dividend
		l.logMedians = append(l.logMedians, math.Log(forward)-builder.Variance[i]/2)
		l.reinvested = append(l.reinvested, math.Exp(dividend.Integral(times[i/builder.Assets])))
	}
	return l, nil
}

// Draws implements [Dynamics].
func (l *Lognormal) Draws() int { return l.builder.Dim() }

// Rows implements [Dynamics].
func (l *Lognormal) Rows() int { return 2 * l.builder.Dim() }

// Simulate implements [Dynamics].
func (l *Lognormal) Simulate(b *sim.Block) program.Paths {
	// A price never quite underflows, so that a payoff may divide by it.
	const lowestLog = -650
	prices := l.builder.Logs(b)
	for i, median := range l.logMedians {
		row := b.Row(prices, i)
		vec.Affine(row, 1, row, median)
	}
	vec.Clamp(prices, prices, lowestLog, math.Inf(1))
	vec.Exp(prices, prices)
	return lognormalPaths{l, prices}
}

type lognormalPaths struct {
	*Lognormal
	prices []float64
}

func (p lognormalPaths) Price(spare []float64, event, asset int) []float64 {
	if p.places[event] < 0 {
		return p.forwards.Price(spare, event, asset)
	}
	return p.prices[p.row(event, asset)*len(spare):][:len(spare)]
}

func (p lognormalPaths) TotalReturn(spare []float64, event, asset int) []float64 {
	if p.places[event] < 0 {
		return p.forwards.TotalReturn(spare, event, asset)
	}
	vec.Affine(spare, p.reinvested[p.row(event, asset)], p.Price(spare, event, asset), 0)
	return spare
}

func (p lognormalPaths) Deflator(spare []float64, event int) []float64 {
	return p.forwards.Deflator(spare, event)
}

func (p lognormalPaths) row(event, asset int) int { return p.places[event]*p.builder.Assets + asset }
