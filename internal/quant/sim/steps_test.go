package sim

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/price/qmc"
)

func TestABiasIsMeasuredOnlyUntilItIsKnown(t *testing.T) {
	const bias, tolerance = 1e-3, 4e-3
	for _, c := range []struct {
		noise, extrapolation float64
		fewest, most         int64
	}{{1e-3, 0, 256, 256}, {1e-3, 0.6, 256, 256}, {0.2, 0.9, 8192, 1 << 16}} {
		var measured int64
		e := lognormal(1)
		price := e.Sample
		e.Extras, e.Steps, e.Extrapolation = 1, FinestSteps, c.extrapolation
		e.Sample = func(b *Block, out []float64) {
			price(b, b.Row(out, 0))
			if clear(b.Row(out, 1)); !b.SkipsBias {
				measured += int64(b.N)
				b.Normals(b.Row(out, 1), 1)
				vec.Affine(b.Row(out, 1), c.noise, b.Row(out, 1), bias)
			}
		}
		e.Dim = 2
		o := Options{Tolerance: tolerance, MaxPaths: 1 << 20, Workers: 1}
		o.Sequence, o.Randomize, _ = qmc.Resolve(qmc.Random, "")
		got := testkit.Must(Run(t.Context(), e, o, Plan{}))(t)
		if measured < c.fewest || measured > c.most || math.Abs(got.Unseen-(1-c.extrapolation)*bias) > 0.3*bias {
			t.Errorf("%+v: %d of %d paths measured it, and %v is left", c, measured, got.Paths, got.Unseen)
		}
		if again := testkit.Must(Run(t.Context(), e, o, got.Plan))(t); again.Price != got.Price {
			t.Errorf("%+v: its plan gives %v, not %v", c, again.Price.Value, got.Price.Value)
		}
		plain := testkit.Must(Run(t.Context(), lognormal(1), o, got.Plan))(t)
		if added := got.Price.Value - plain.Price.Value; math.Abs(added-c.extrapolation*bias) > 4*c.noise/math.Sqrt(float64(c.fewest)) {
			t.Errorf("%+v: %v was added", c, added)
		}
	}
}
