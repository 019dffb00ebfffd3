package exotic

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// shares returns assets at 100. Neighbours have the correlation near, and the others far.
func shares(near, far float64, vols ...float64) market.Model {
	m := market.Model{Rate: market.RateCurve{{Maturity: 1, Rate: 0.03}}}
	for i, vol := range vols {
		symbol, row := fmt.Sprint("S", i), slices.Repeat([]float64{far}, len(vols))
		if i^1 < len(vols) {
			row[i^1] = near
		}
		row[i] = 1
		m.Assets = append(m.Assets, market.Asset{Symbol: symbol, Spot: 100, Vol: market.FlatVol(vol)})
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
	}
	return m
}

// withCalm returns three shares, and a fourth holding with a vol and a correlation of its own.
func withCalm(vol, correlation float64) market.Model {
	m := shares(0.5, 0.5, 0.2, 0.25, 0.3, vol)
	for i := range 3 {
		m.Correlation.Matrix[i][3], m.Correlation.Matrix[3][i] = correlation, correlation
	}
	return m
}

func callOn(m market.Model, strike, years float64, fixings int, barrier *Barrier) Watched {
	n := len(m.Assets)
	w := Watched{Model: m, Units: slices.Repeat([]float64{1 / float64(n)}, n), Sign: 1, Strike: strike, Maturity: years, Barrier: barrier}
	for i := range fixings {
		w.Fixings = append(w.Fixings, years*float64(i+1)/float64(fixings))
	}
	return w
}

func worstOfCall(m market.Model, strike float64) Extreme {
	return Extreme{Model: m, Units: slices.Repeat([]float64{1}, len(m.Assets)), Side: -1, Sign: 1, Strike: strike, Maturity: 1}
}

func downAndIn(level float64) *Barrier { return &Barrier{Level: level, Side: 1, In: true} }

type designer interface {
	Design(context.Context, Choices) (Design, error)
}

// Each case takes the estimator that suits it, and has at most some error on 4,096 paths, in basis points of its price.
func TestEachContractGetsTheEstimatorThatSuitsIt(t *testing.T) {
	const carried, sequential, usual = "conditional quadrature", "sequential", "conditional,"
	six := shares(0.6, 0.35, 0.15, 0.45, 0.3, 0.2, 0.5, 0.25)
	twelve := shares(0.7, 0.4, slices.Repeat([]float64{0.15, 0.45, 0.3}, 4)...)
	for name, c := range map[string]struct {
		contract designer
		method   string
		most     float64
	}{
		"a knock-in":                  {callOn(six, 105, 2, 40, downAndIn(78)), carried, 5.2},
		"a knock-in with a bond":      {callOn(withCalm(0.06, -0.1), 100, 1, 12, downAndIn(85)), carried, 8},
		"a knock-in with cash":        {callOn(withCalm(0, 0), 100, 1, 12, downAndIn(85)), carried, 8},
		"a far knock-in":              {callOn(six, 190, 3, 8, downAndIn(70)), carried, 13},
		"a knock-in out in the tails": {callOn(shares(0.5, 0.5, 0.2, 0.25), 100, 1, 6, &Barrier{Level: 380, Side: -1, In: true}), usual, 500},
		"a knock-in at a high vol":    {callOn(shares(0.5, 0.5, 1.2, 1.1), 100, 3, 4, downAndIn(70)), usual, 120},
		"a lookback":                  {callOn(six, 75, 1, 24, nil), "plain", 3},
		"a far lookback":              {callOn(six, 145, 1, 12, nil), carried, 5},
		"a lookback near the money":   {callOn(six, 90, 0.5, 24, nil), "plain", 2.5},
		"a worst-of":                  {worstOfCall(twelve, 100), sequential, 6},
	} {
		d, err := c.contract.Design(t.Context(), Choices{Tolerance: 1e-4})
		if err != nil {
			t.Fatal(err)
		}
		got := try(t.Context(), d, 4096)
		if points := 1e4 * got.stdErr / got.value; !strings.HasPrefix(d.Name, c.method) || !(points < c.most) {
			t.Errorf("%s: %.6g with an error of %.2f basis points, by %s", name, got.value, points, d.Name)
		}
	}
}

func TestAGridIsRefinedForATightTolerance(t *testing.T) {
	const tolerance = 1e-6
	d, err := callOn(shares(0.5, 0.5, 0.2, 0.3), 100, 1, 12, downAndIn(85)).Design(t.Context(), Choices{Tolerance: tolerance})
	if err != nil {
		t.Fatal(err)
	}
	if bias, price := d.Estimator.Tail(1), try(t.Context(), d, 256).value; !(0 < bias && bias < tolerance*price/4) {
		t.Errorf("the grid's error is %.2g, in a price of %.2g", bias, price)
	}
}

// These samples would have jumps or heavy tails, which a trial can miss.
func TestRoughSamplesAreNotTried(t *testing.T) {
	crossing := shares(0.99, 0, 0.3, 0.3)
	crossing.Assets[0].Vol = market.VolCurve{{Maturity: 0.5, Vol: 0.4}, {Maturity: 1, Vol: 0.3}}
	crossing.Assets[1].Vol = market.VolCurve{{Maturity: 0.5, Vol: 0.1}, {Maturity: 1, Vol: 0.3}}
	downAndOut := &Barrier{Level: 60, Side: 1}
	for name, w := range map[string]Watched{
		"vol curves that cross":       callOn(crossing, 1, 1, 2, &Barrier{Level: 40, Side: 1}),
		"a volatile hedge":            callOn(shares(-0.4, 0, 0.6, 0.35), 100, 2, 4, downAndOut),
		"a hedge that is not calm":    callOn(withCalm(0.3, -0.25), 100, 1, 4, downAndOut),
		"cash above the barrier":      callOn(withCalm(0, 0), 100, 1, 4, &Barrier{Level: 25, Side: 1}),
		"a lookback that always pays": callOn(shares(0.5, 0.5, 0.2, 0.3), 50, 1, 4, nil),
	} {
		if _, _, ok := newCarriage(t.Context(), w, w.rows(w.Fixings), 1e-4); ok {
			t.Errorf("%s: it was split", name)
		}
	}
	steep := func(_ *sim.Block, z, out []float64) { vec.ExpAffine(out, 2, z, 0) }
	if _, ok := fitProposal(t.Context(), 1, 2, steep); ok {
		t.Error("a steep sample has a proposal")
	}
	for name, e := range map[string]Extreme{
		"always pays": worstOfCall(shares(0.5, 0.5, 0.2, 0.3), 20),
		"twins":       worstOfCall(shares(0.999999, 0.5, 0.2, 0.2, 0.3), 100),
	} {
		if _, ok := e.newGuide(Watched{Model: e.Model, Units: e.Units}.rows([]float64{1}), factor.Covariance(e.Model, 0, 1)); ok {
			t.Errorf("%s: it has a guide", name)
		}
	}
}

// No move of W would bring the sum down to the barrier, and a scenario has no pilot to find that out.
func TestAScenarioLeavesASplitOnceItsCashHoldsUpTheSum(t *testing.T) {
	base := callOn(withCalm(0, 0), 100, 1, 4, &Barrier{Level: 85, Side: 1})
	k, _, ok := newCarriage(t.Context(), base, base.rows(base.Fixings), 1e-4)
	if !ok {
		t.Fatal("the base case was not split")
	}
	for level, want := range map[float64]bool{80: true, 25: false} {
		w := callOn(withCalm(0, 0), 100, 1, 4, &Barrier{Level: level, Side: 1})
		if _, got := k.follow(t.Context(), w, w.rows(w.Fixings)); got != want {
			t.Errorf("with the barrier at %v, keeping the split is %v", level, got)
		}
	}
}
