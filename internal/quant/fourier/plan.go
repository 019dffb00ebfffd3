package fourier

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Plan is a choice of range, terms and rules. A scenario priced on its base
// case's plan differs from it smoothly.
type Plan struct {
	// Stage names the refinement, by its place in a table of them.
	Stage int `json:"stage"`
	// Low and Width place the series on the log of the fund over its forward.
	Low   float64 `json:"low"`
	Width float64 `json:"width"`
	Terms int     `json:"terms"`
	// Main is the size of the coarser rule along a period's main axis.
	Main int `json:"main"`
	// Points, unless it is 0, is the number of scrambled Sobol' points in each replicate of a sampled stage.
	Points int    `json:"points,omitempty"`
	Seed   uint64 `json:"seed,omitempty"`
	// Order lists the assets as those points take them, a rune for each, so that plans can be compared.
	Order string `json:"order,omitempty"`
}

const (
	replicates = 8
	// maxSparse bounds the coordinates in a sparse grid, to 16 MiB.
	maxSparse = 1 << 21
	// Past maxVariance the mean of the log fund could fall outside the range unseen.
	maxVariance = 150
	// Past maxMinor, one asset's variance in one period has a tail that every sparse grid misses alike.
	maxMinor = 6
	// Past maxMatched it has a tail that four cumulants say little of.
	maxMatched = 1
	// Under minVariance the fund is taken to be certain.
	minVariance = 1e-22
)

// variances are what a plan needs to know of the maturities that it will serve.
type variances struct {
	least, most float64 // their log variances
	slope       float64 // the largest variance along the main axis of one period
	minor       float64 // a bound on any asset's variance along the other axes of one period
	assets      int
	widest      *growth.Period // the one with the most variance
}

// variancesOf describes the one maturity that the periods end at.
func variancesOf(periods []*growth.Period) variances {
	s := variances{assets: len(periods[0].Shares), most: variance(periods), widest: periods[0]}
	for i, p := range periods {
		if i == 0 || p != periods[i-1] {
			if p.Variance > s.widest.Variance {
				s.widest = p
			}
			factors := p.Factors()
			s.slope = max(s.slope, vec.Dot(factors.Slope, factors.Slope))
			for j := 0; j < s.assets && s.assets > 2; j++ {
				if p.Shares[j] > 0 {
					s.minor = max(s.minor, p.Covariance[j*s.assets+j]-factors.Common)
				}
			}
		}
	}
	s.least = s.most
	return s
}

// inReach reports whether the error of a stage's series can be measured.
func (s variances) inReach(stage int) bool {
	return s.most < maxVariance && s.minor < maxMinor && (stages[stage].rule != matched || s.minor < maxMatched)
}

func variance(periods []*growth.Period) (sum float64) {
	for _, p := range periods {
		sum += p.Variance
	}
	return sum
}

// plan returns the plan for a stage, or false if there is none.
func (s variances) plan(stage int, seed uint64) (Plan, bool) {
	if !s.inReach(stage) {
		return Plan{}, false
	}
	at := stages[stage]
	most := max(s.most, minVariance)
	least := max(s.least, most/4)
	reach := at.reach * math.Sqrt(most)
	p := Plan{Stage: stage, Low: -most/2 - reach, Width: 2*reach + (most-least)/2}
	p.Terms = 4 * int(math.Ceil(float64(at.terms)/4*p.Width/(2*at.reach*math.Sqrt(least))))
	p.Main = max(at.main, mainSize(float64(p.Terms)*p.step(), s.slope, least, at.accuracy))
	if at.rule == sampled {
		p.Points, p.Seed, p.Order = at.points, seed, orderOf(s.widest)
	}
	return p, true
}

// mainSize returns the size of a rule that integrates exp(i·u·√slope·z) for
// every u up to top, given that the rest of the variance damps its error.
func mainSize(top, slope, variance, accuracy float64) int {
	rest := max(variance-slope, 0)
	// Gauss-Hermite's error with m nodes is about (u²·slope)^m · m!/(2m)!.
	ratio := 1.0
	for m := 1; m <= hermiteLimit; m++ {
		ratio /= float64(4*m - 2)
		worst := min(top*top, 2*float64(m)/rest)
		if ratio*math.Exp(float64(m)*math.Log(worst*slope)-worst*rest/2) <= accuracy {
			return m
		}
	}
	// Evenly spaced nodes must keep the first alias clear of the highest frequency that counts.
	clearance := math.Sqrt(-2 * math.Log(accuracy))
	frequency := min(top, clearance/math.Sqrt(rest))*math.Sqrt(slope) + clearance
	return max(hermiteLimit+1, int(frequency*2.7))
}

// The names of the method, as a result shows them.
const (
	Name        = "fourier"
	SampledName = "fourier, simulated periods"
)

// String returns Name or SampledName.
func (p Plan) String() string {
	if p.Points > 0 {
		return SampledName
	}
	return Name
}

// step is the spacing of the series' frequencies.
func (p Plan) step() float64 { return math.Pi / p.Width }

// fineMain is the size of the rule along the main axis that the price is made with.
func (p Plan) fineMain() int { return p.Main + 1 + p.Main/4 }

// rules is the number of rules that each transform is taken by: a fine one or its replicates, and last a coarse one.
func (p Plan) rules() int {
	if p.Points > 0 {
		return replicates + 1
	}
	return 2
}

// work estimates the nanoseconds that one period's transforms take.
func (p Plan) work(assets int) float64 {
	n, main, terms := float64(assets), float64(p.fineMain()), float64(p.Terms)
	switch stages[p.Stage].rule {
	case matched:
		return 2 * main * (1000 + n*n*(1+0.05*n) + 0.3*fineNodes*terms)
	case sampled:
		return float64(p.rules()*p.Points) * (main*(2+0.05*n) + n*(1+0.05*n))
	default:
		dims := max(assets-2, 0)
		minor := sparseSize(dims, p.Stage+2) + sparseSize(dims, p.Stage+1)
		return minor * (main*(2+0.3*terms) + n*(0.5+0.05*float64(dims)))
	}
}

// transforms returns a period's transform by each of the plan's rules, one after another.
func (t *transformer) transforms(period *growth.Period, p Plan) (out []complex128, err error) {
	out = make([]complex128, p.rules()*p.Terms)
	switch stages[p.Stage].rule {
	case matched:
		t.matchMoments(out, period, p)
	case sampled:
		err = t.sample(out, period, p)
	default:
		dims := max(len(period.Shares)-2, 0)
		t.transform(out[:p.Terms], period, p.step(), lineOf(p.fineMain()), sparseGrid(dims, p.Stage+2))
		t.transform(out[p.Terms:], period, p.step(), lineOf(p.Main), sparseGrid(dims, p.Stage+1))
	}
	return out, err
}
