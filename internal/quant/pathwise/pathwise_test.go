package pathwise

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/dynamics"
	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/localvol"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/qmc"
)

// subject returns a put or a digital put, struck at 0.9, on the first of some shares at 1.
func subject(t *testing.T, assets int, digital, survives bool) Subject {
	t.Helper()
	var m market.Model
	for i := range assets {
		symbol, skew := fmt.Sprint("S", i), &market.Smile{Rho: -0.6, Eta: 1, Gamma: 0.4}
		m.Assets = append(m.Assets, market.Asset{Symbol: symbol, Spot: 1, Vol: market.FlatVol(0.25), Smile: skew})
		m.Correlation.Symbols = append(m.Correlation.Symbols, symbol)
	}
	m.Correlation.Matrix = factor.Rearranged(nil, slices.Repeat([]int{-1}, assets), 1)
	p := program.Program{Symbols: m.Correlation.Symbols}
	last := p.Variable("last", 0)
	short := program.Sub(program.Number(0.9), last)
	pay := program.Pay(program.Max(short, program.Number(0)))
	if digital {
		pay = program.Pay(program.Number(1)).If(short)
	}
	p.Once(1, program.Observe(last, program.Price(0)), pay)
	s := Subject{Program: testkit.Must(program.New(p))(t), View: hybrid.View{Model: m}, Options: localvol.Options{Level: 1}, Survives: survives}
	s.Law = testkit.Must(dynamics.NewLocalVol(t.Context(), s.View, &p, s.Options))(t)
	return s
}

// exact returns the subject's price after a move, from the surface alone.
func exact(s Subject, move Move, digital bool) float64 {
	a := move.nudged(s.View.Model.Assets[0], move.By)
	put := func(strike float64) float64 {
		return a.Spot * smile.Price(smile.New(a, 1).At(1), market.Put, math.Log(strike/a.Spot))
	}
	if digital {
		return (put(0.9001) - put(0.8999)) / 0.0002
	}
	return put(0.9)
}

func TestMovesGiveTheSurfacesOwnDerivatives(t *testing.T) {
	var moves []Move
	for _, m := range []Move{
		{riskfactor.Spot, "S0", 0.02, ""}, {riskfactor.Spot, "S0", 0.02, riskfactor.InStrike},
		{riskfactor.Vol, "S0", 0.01, ""}, {riskfactor.Skew, "S0", 0.1, ""},
	} {
		moves = append(moves, m, Move{m.Factor, m.Symbol, -m.By, m.Sticky})
	}
	for _, c := range []struct{ digital, survives bool }{{false, false}, {true, false}, {true, true}} {
		s := subject(t, 1, c.digital, c.survives)
		set, builder := testkit.Must(s.Set(t.Context(), moves))(t), s.Law.Builder
		e := sim.Estimator{Dim: builder.Dim(), Extras: len(moves) / 2, Sample: func(b *sim.Block, out []float64) {
			z, changes := b.Rows(builder.Dim()), b.Rows(len(moves))
			b.Normals(z, 0)
			set.Changes(b, builder.Drivers(b, z), changes, false)
			clear(out)
			for row, place := range set.Served {
				sum := b.Row(out, 1+place/2)
				vec.Axpy(sum, math.Copysign(1, moves[place].By), b.Row(changes, row), sum)
			}
		}}
		out := testkit.Must(sim.Run(t.Context(), e, sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 1 << 18, Workers: 1}, sim.Plan{}))(t)
		for i, got := range out.Extras {
			want := exact(s, moves[2*i], c.digital) - exact(s, moves[2*i+1], c.digital)
			left := 0.002
			if c.digital { // a table is straight within each cell, and a digital sees the slope of one
				left = 0.02
			}
			if math.Abs(got.Value-want) > 4*got.StdErr()+left*math.Abs(want) || got.StdErr() > 0.03*math.Abs(want) {
				t.Errorf("%+v, %+v: %.5g ± %.2g, want %.5g", c, moves[2*i], got.Value, got.StdErr(), want)
			}
		}
	}
}

func TestASetTakesFewerPathsTheMoreThatEachCosts(t *testing.T) {
	moves := slices.Repeat([]Move{{Factor: riskfactor.Spot, Symbol: "S0", By: 0.01}}, 24)
	for _, c := range []struct {
		assets            int
		digital, survives bool
		share             int64
	}{{3, false, false, 1}, {3, true, false, 2}, {3, true, true, 12}, {6, true, true, 2}} {
		if got := testkit.Must(subject(t, c.assets, c.digital, c.survives).Set(t.Context(), moves))(t).Share; got != c.share {
			t.Errorf("%+v: one path in %d", c, got)
		}
	}
}
