package dynamics

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/paths"
	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price/qmc"
)

func wantValue(t *testing.T, m market.Model, p program.Program, want float64) {
	t.Helper()
	r := testkit.Must(program.New(p))(t)
	law := testkit.Must(NewLognormal(t.Context(), hybrid.View{Model: m}, &p, paths.Bridge, paths.Basis{}))(t)
	e := sim.Estimator{Dim: law.Builder.Dim(), Sample: func(b *sim.Block, out []float64) {
		r.Value(out, b.Rows(r.Rows()), law.Paths(b, law.Builder.Logs(b)))
	}}
	o := sim.Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 1 << 17, Workers: 1}
	got := testkit.Must(sim.Run(t.Context(), e, o, sim.Plan{}))(t).Price
	if math.Abs(got.Value-want) > 4*got.StdErr() || got.StdErr() > 1e-3*want {
		t.Errorf("got %v ± %.2g, want %v", got.Value, got.StdErr(), want)
	}
}

func oneShare(rate, dividend market.RateCurve, vol market.VolCurve) market.Model {
	return market.Model{
		Rate: rate, Assets: []market.Asset{{Symbol: "A", Spot: 100, Dividend: dividend, Vol: vol}},
		Correlation: market.Correlation{Symbols: []string{"A"}, Matrix: [][]float64{{1}}},
	}
}

func TestADeflatedTotalReturnIsAMartingale(t *testing.T) {
	m := oneShare(
		market.RateCurve{{Maturity: 1, Rate: 0.02}, {Maturity: 10, Rate: 0.05}},
		market.RateCurve{{Maturity: 2, Rate: 0.04}, {Maturity: 5, Rate: 0.01}},
		market.VolCurve{{Maturity: 1, Vol: 0.3}, {Maturity: 6, Vol: 0.2}})
	p := program.Program{Symbols: []string{"A"}}
	share := p.Variable("share", 0)
	p.At([]float64{0, 0.5, 3, 3, 12}, program.Observe(share, program.TotalReturn(0)), program.Pay(share))
	wantValue(t, m, p, 500)
}

func TestALatePaymentNeedsNoDraw(t *testing.T) {
	p := program.Program{Symbols: []string{"A"}}
	share := p.Variable("share", 0)
	p.Once(1, program.Observe(share, program.Price(0)))
	p.Once(3, program.Pay(share))
	if times, _ := Observed(&p); len(times) != 1 {
		t.Errorf("it observes at %v", times)
	}
	wantValue(t, oneShare(market.FlatRate(0.05), nil, market.FlatVol(0.2)), p, 100*math.Exp(-0.05*2))
}
