package sim

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/price/qmc"
)

// lognormal has the mean 1, and is the more skewed the larger its deviation.
func lognormal(sd float64) Estimator {
	return Estimator{Dim: 1, Smooth: true, Sample: func(b *Block, out []float64) {
		b.Normals(out, 0)
		vec.ExpAffine(out, sd, out, -sd*sd/2)
	}}
}

// overSeeds returns the share of 95% intervals that hold a mean of 1, and the stated error over the real one.
func overSeeds(t *testing.T, e Estimator, o Options) (held, statedOverReal float64) {
	const seeds, student = 4000, 2.131
	var stated, real2 float64
	for o.Seed = range seeds {
		m := testkit.Must(Run(t.Context(), e, o, Plan{}))(t).Price
		if math.Abs(m.Value-1) <= student*m.StdErr() {
			held++
		}
		stated, real2 = stated+m.StdErr()/seeds, real2+(m.Value-1)*(m.Value-1)/seeds
	}
	return held / seeds, stated / math.Sqrt(real2)
}

func TestWideningCoversTheSkewOfFewPoints(t *testing.T) {
	if held, _ := overSeeds(t, lognormal(1), Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 256}); held < 0.93 {
		t.Errorf("the interval held the mean %.1f%% of the time", 100*held)
	}
}

func TestWideningStopsShortOfAUselessError(t *testing.T) {
	if _, ratio := overSeeds(t, lognormal(0.3), Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Paths: 32}); ratio > 2 {
		t.Errorf("the stated error is %.1f times the real one", ratio)
	}
}

// Here the replicates differ until the second round, in which they happen to agree.
func TestAnErrorThatCollapsesByChanceIsNotBelieved(t *testing.T) {
	s := testkit.Must(Start(lognormal(1), Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Tolerance: 1e-2, MaxPaths: 1 << 20}, Plan{}))(t)
	for _, scatter := range []float64{0.5, -0.49} {
		round, _ := s.Next()
		var sums [][]float64
		for _, b := range round.Batches {
			var batch []float64
			for r := b.Replicate; r < b.Replicate+b.Replicates; r++ {
				batch = append(batch, float64(b.Points)*(1+scatter*float64(1-2*(r%2))))
			}
			sums = append(sums, batch)
		}
		s.Add(t.Context(), sums)
	}
	if _, goesOn := s.Next(); !goesOn {
		t.Errorf("it stopped at an error that fell a hundredfold in one round: %+v", s.out.Steps)
	}
}

func TestAFirstRoundThatBarelyMeetsTheToleranceIsConfirmed(t *testing.T) {
	o := Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Tolerance: 0.5, MaxPaths: 1 << 20}
	loose := testkit.Must(Run(t.Context(), lognormal(1), o, Plan{}))(t)
	o.Tolerance = 1.1 * loose.Price.StdErr() / loose.Price.Value
	if tight := testkit.Must(Run(t.Context(), lognormal(1), o, Plan{}))(t); len(loose.Steps) != 1 || len(tight.Steps) < 2 {
		t.Errorf("it took %d rounds with room to spare, and %d without", len(loose.Steps), len(tight.Steps))
	}
}

func TestARarePaymentIsSearchedFor(t *testing.T) {
	const chance = 3.167e-5 // of a draw above 4
	digital := Estimator{Dim: 1, KinkError: PayoffKinks, Sample: func(b *Block, out []float64) {
		b.Normals(out, 0)
		for i, z := range out {
			out[i] = max(0, math.Copysign(1, z-4))
		}
	}}
	out := testkit.Must(Run(t.Context(), digital, Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, Tolerance: 0.1, MaxPaths: 1 << 22}, Plan{}))(t)
	if out.Unreached || math.Abs(out.Price.Value-chance) > 0.3*chance {
		t.Errorf("got %v ± %v on %d paths", out.Price.Value, out.Price.StdErr(), out.Paths)
	}
}

func TestHalfRoundsFallBetweenDoublingsAndCanBeRepeated(t *testing.T) {
	e := lognormal(1)
	e.HalfRounds = true
	o := Options{Sequence: qmc.Sobol, Randomize: qmc.Owen, MaxPaths: 1 << 14, Tolerance: 1e-9, Workers: 1}
	out := testkit.Must(Run(t.Context(), e, o, Plan{}))(t)
	var paths []int64
	for _, step := range out.Steps {
		paths = append(paths, step.Paths)
	}
	if want := []int64{256, 512, 1024, 2048, 4096, 6144, 8192, 12288, 16384}; !slices.Equal(paths, want) {
		t.Errorf("its rounds reach %v", paths)
	}
	if again := testkit.Must(Run(t.Context(), e, o, out.Plan))(t); again.Price != out.Price {
		t.Errorf("its own plan gives %v, not %v", again.Price, out.Price)
	}
}
