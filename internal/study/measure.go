package study

import (
	"context"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A Case is a contract with the price that errors are measured from.
type Case struct {
	ID        string
	Contract  price.Contract
	Model     market.Model
	Reference price.Estimate
	// Source says how the reference was made. If it is empty there is none yet.
	Source string
}

// A Point is the error of one randomisation of so many points, over all cases.
type Point struct {
	Points int64 `json:"points"`
	// Dimension is the largest of the cases'.
	Dimension int `json:"dimension"`
	// RMSE is the root mean square error. RelativeRMSE takes each error as a share of its reference price.
	RMSE         float64 `json:"rmse"`
	RelativeRMSE float64 `json:"relative_rmse"`
	// Seconds is the time for one case on one core, with a share of the set-up.
	Seconds float64 `json:"seconds"`
}

// Gain returns by how many times p's mean square error is less than other's.
func (p Point) Gain(other Point) float64 {
	ratio := other.RMSE / p.RMSE
	return ratio * ratio
}

// A Lab makes measurements. Their errors depend on Trials and Seed alone.
type Lab struct {
	// Trials is how often each case is priced. A price holds price.Replicates randomisations.
	Trials int
	Seed   uint64
	// Workers is the number of cores to use; 0 means all.
	Workers int
}

// Measure returns the method's error on cases that have references.
func (l Lab) Measure(ctx context.Context, cases []Case, m price.Method, points int64) (Point, error) {
	type trial struct{ square, relative, seconds float64 }
	trials := make([]trial, len(cases)*l.Trials)
	m.Paths = points
	if randomised(m) {
		m.Paths *= price.Replicates
	}
	err := parallel.For(ctx, l.Workers, len(trials), func(ctx context.Context, i int) error {
		c, m := cases[i/l.Trials], m
		m.Seed = l.seed(points, i)
		stop := stopwatch()
		r, err := price.Pricer{Workers: 1}.Price(ctx, c.Contract, c.Model, m)
		seconds := stop()
		if err != nil {
			return fmt.Errorf("trade %q by %s: %w", c.ID, Name(m), err)
		}
		t := trial{square: meanSquare(r, c.Reference.Value), seconds: seconds * float64(points) / float64(m.Paths)}
		if size := max(c.Reference.Value, sim.Worthless*math.Abs(r.Underlying)); size > 0 {
			t.relative = t.square / size / size
		}
		trials[i] = t
		return nil
	})
	p, n := Point{Points: points}, float64(len(trials))
	for i, c := range cases {
		// The quickest trial is the one that other work disturbed least.
		quickest := math.Inf(1)
		for _, t := range trials[i*l.Trials:][:l.Trials] {
			p.RMSE, p.RelativeRMSE, quickest = p.RMSE+t.square/n, p.RelativeRMSE+t.relative/n, min(quickest, t.seconds)
		}
		p.Seconds += quickest / float64(len(cases))
		p.Dimension = max(p.Dimension, Dimension(c.Contract))
	}
	p.RMSE, p.RelativeRMSE = math.Sqrt(p.RMSE), math.Sqrt(p.RelativeRMSE)
	return p, err
}

// seed gives each trial of each size its own draws. The references take those of size 0.
func (l Lab) seed(points int64, trial int) uint64 {
	return l.Seed*0x9e3779b97f4a7c15 + uint64(points)<<32 + uint64(trial)
}

// meanSquare returns the mean square error of r's replicates.
func meanSquare(r price.Result, want float64) (sum float64) {
	points := float64(r.Paths) / price.Replicates
	if strings.Contains(r.Method, string(price.ReduceAntithetic)) {
		points /= 2
	}
	for _, d := range r.Price.Deviations {
		miss := r.Price.Value + d/sim.Widen(points) - want
		sum += miss * miss
	}
	return sum / price.Replicates
}

// Refer gives a reference to each case that lacks one: by the default method, to nine digits or with so many paths.
func (l Lab) Refer(ctx context.Context, cases []Case, paths int64) error {
	pricer := price.Pricer{Workers: 1}
	if len(cases) == 1 {
		pricer.Workers = l.Workers
	}
	return parallel.For(ctx, l.Workers, len(cases), func(ctx context.Context, i int) error {
		c := &cases[i]
		if c.Source != "" {
			return nil
		}
		r, err := pricer.Price(ctx, c.Contract, c.Model, price.Method{Tolerance: 1e-9, MaxPaths: paths, Seed: l.seed(0, i)})
		if err != nil {
			return fmt.Errorf("the reference price of trade %q: %w", c.ID, err)
		}
		c.Reference, c.Source = r.Price, r.Method
		return nil
	})
}

// A Curve is one method's errors.
type Curve []Point

// Converge measures the method at each number of points.
func (l Lab) Converge(ctx context.Context, cases []Case, m price.Method, points []int64) (Curve, error) {
	curve := make(Curve, len(points))
	for i, n := range points {
		var err error
		if curve[i], err = l.Measure(ctx, cases, m, n); err != nil {
			return nil, err
		}
	}
	return curve, nil
}

// Last returns the curve's last point.
func (c Curve) Last() Point { return c[len(c)-1] }

// Rate returns the least-squares slope of log RMSE on log points, or NaN if there is none.
func (c Curve) Rate() float64 {
	var x, y []float64
	for _, p := range c {
		x, y = append(x, math.Log(float64(p.Points))), append(y, math.Log(p.RMSE))
	}
	_, slope := stat.LinearRegression(x, y, nil, false)
	return slope
}

// In returns the RMSE after so many seconds, along the straight line in logarithms between the points on either side.
// It is NaN for a time outside those measured.
func (c Curve) In(seconds float64) float64 {
	for i, b := range c {
		if b.Seconds == seconds {
			return b.RMSE
		}
		if a := c[max(i-1, 0)]; a.Seconds < seconds && seconds < b.Seconds {
			share := math.Log(seconds/a.Seconds) / math.Log(b.Seconds/a.Seconds)
			return math.Pow(a.RMSE, 1-share) * math.Pow(b.RMSE, share)
		}
	}
	return math.NaN()
}
