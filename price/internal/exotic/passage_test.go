package exotic

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/sim"
)

func normalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

func TestTheEdgeRuleIntegratesANormalDensityCutAnywhere(t *testing.T) {
	p := newPassage(slices.Repeat([]float64{1}, 100), false, 0, finenesses[0])
	p.layOut()
	for sd, most := range map[float64]float64{0.75: 1e-4, 1: 1e-6, 2: 1e-7} {
		for mean := -3 * sd; mean < 8*sd; mean += sd / 7 {
			var got float64
			for j := len(p.nodes) / 2; j < len(p.nodes); j++ {
				z := (p.nodes[j] - mean) / sd
				got += p.weights[j] * math.Exp(-z*z/2) / (sd * math.Sqrt(2*math.Pi))
			}
			if want := normalCDF(mean / sd); math.Abs(got-want) > most {
				t.Errorf("deviation %v, mean %.2f: got %.9f, want %.9f", sd, mean, got, want)
			}
		}
	}
}

// chancesOf returns each path's chance that W touches the barriers, or that it does not, and then ends above zero.
func chancesOf(b *sim.Block, barriers []float64, in bool) []float64 {
	times := len(barriers) / b.N
	p := newPassage(slices.Repeat([]float64{1}, times+1), in, 0, finenesses[2])
	p.layOut()
	end, chances := ending{lo: make([]float64, b.N)}, make([]float64, b.N)
	p.finish(b, chances, []float64{0}, p.carry(b, barriers, end), b.Row(barriers, times-1), end)
	return chances
}

// Sparre Andersen (1953): a symmetric walk stays above zero for n steps with the chance C(2n, n)/4ⁿ. The block's
// other paths have barriers that leap about, far enough to overflow factors that served all paths and all nodes at once.
func TestAPassageHasSparreAndersensChanceBesideWildBarriers(t *testing.T) {
	const steps = 700
	b := sim.Fixed(16)
	defer b.Release()
	barriers := make([]float64, (steps-1)*b.N)
	for path := 1; path < b.N; path++ {
		for time := steps - 1 - 3*path; time < steps-1; time += 2 {
			barriers[time*b.N+path] = -6 * float64(path)
		}
	}
	want := 1.0
	for k := 1.0; k <= steps; k++ {
		want *= (2*k - 1) / (2 * k)
	}
	out, in := chancesOf(b, barriers, false), chancesOf(b, barriers, true)
	if !(math.Abs(out[0]-want) < 1e-7) {
		t.Errorf("got %.9f, want %.9f", out[0], want)
	}
	for path := range b.N {
		if !(math.Abs(in[path]+out[path]-0.5) < 1e-6) {
			t.Errorf("path %d: in %.9f and out %.9f do not add up to a half", path, in[path], out[path])
		}
	}
}
