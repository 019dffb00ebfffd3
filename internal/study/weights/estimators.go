package weights

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/pannier-go/pannier/internal/quant/returns"
)

// recursive is least squares on every day so far.
func (f fit) recursive() path {
	return path{"recursive", fmt.Sprintf("all %d days", len(f.y)), f.rolling(len(f.y))}
}

// window is least squares on the last Window days.
func (f fit) window() path {
	return path{"window", fmt.Sprintf("last %d days", min(f.Window, len(f.y))), f.rolling(f.Window)}
}

func (f fit) rolling(length int) [][]float64 {
	var theta [][]float64
	for end := f.start + 1; end <= len(f.y); end++ {
		estimate, _ := f.solve(max(0, end-length), end)
		theta = append(theta, estimate)
	}
	return f.carry(theta)
}

// carry gives each day whose window does not determine θ the estimate of the day before.
func (f fit) carry(theta [][]float64) [][]float64 {
	last, _ := f.solve(0, f.start+1)
	for t := range theta {
		if theta[t] == nil {
			theta[t] = last
		}
		last = theta[t]
	}
	return theta
}

// adaptive is least squares on the longest homogeneous window, with λ and μ from the chapter's grid.
func (f fit) adaptive() path {
	const longestSteps = 40
	grid := returns.ThresholdGrid(8, 6, 4, 2) // the steadiest first, to win ties
	candidates, lengths := make([][][]float64, len(grid)), make([]int, len(grid))
	for c := range candidates {
		candidates[c] = make([][]float64, len(f.y)-f.start)
	}
	// Days that are whole steps apart ask for the same windows, so they are taken together.
	for phase := range f.Step {
		known := map[[2]int]returns.Estimate{}
		regress := func(from, to int) returns.Estimate {
			e, ok := known[[2]int{from, to}]
			if !ok {
				e = f.regress(from, to)
				known[[2]int{from, to}] = e
			}
			return e
		}
		for end := f.start + 1 + phase; end <= len(f.y); end += f.Step {
			sigma := f.noise(regress(end-f.Step, end).Value, end)
			scaled := make([]returns.Thresholds, len(grid))
			for c, t := range grid {
				scaled[c] = returns.Thresholds{Lambda: sigma * t.Lambda, Mu: sigma * t.Mu}
			}
			for c, w := range returns.SearchWindows(regress, end, f.Step, longestSteps*f.Step, scaled) {
				candidates[c][end-1-f.start] = w.Value
				if end == len(f.y) {
					lengths[c] = w.Length
				}
			}
		}
	}
	for _, candidate := range candidates {
		f.carry(candidate)
	}
	theta, c := f.choose(candidates)
	return path{"adaptive", fmt.Sprintf("last %d days; lambda %v, mu %v", lengths[c], grid[c].Lambda, grid[c].Mu), theta}
}

// noise estimates σ from the shortest window before end, which is homogeneous by assumption.
// A longer window's own residuals would swell at a break, and so hide it.
func (f fit) noise(theta []float64, end int) float64 {
	const rounding = 1e-7 // keeps the rounding of an exact fit from looking like a break
	var squares float64
	for t := end - f.Step; t < end && theta != nil; t++ {
		residual := f.y[t] - floats.Dot(theta, f.x[t])
		squares += residual * residual
	}
	return max(math.Sqrt(squares/float64(f.Step-len(theta))), rounding*f.y[end-1])
}

// kalman lets θ walk at random. As in the chapter, the steps' covariance follows that of the
// recursive estimate: drift × σ² × (XᵀX/t)⁻¹. The drift is chosen by forecast error.
func (f fit) kalman() path {
	drifts := []float64{0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1, 10}
	p := len(f.members)
	first, inverse := f.solve(0, f.start+1)
	candidates, variances := make([][][]float64, len(drifts)), make([]*mat.SymDense, len(drifts))
	for c := range drifts {
		candidates[c], variances[c] = [][]float64{first}, mat.NewSymDense(p, nil) // in units of σ²
		variances[c].CopySym(inverse)
	}
	var step mat.SymDense
	gain := mat.NewVecDense(p, nil)
	for t := f.start + 1; t < len(f.y); t++ {
		if _, latest := f.solve(0, t); latest != nil {
			inverse = latest
		}
		x := mat.NewVecDense(p, f.x[t])
		for c, variance := range variances {
			step.ScaleSym(drifts[c]*float64(t), inverse)
			variance.AddSym(variance, &step)
			gain.MulVec(variance, x)
			spread := 1 + mat.Dot(x, gain)
			theta := slices.Clone(candidates[c][len(candidates[c])-1])
			floats.AddScaled(theta, (f.y[t]-floats.Dot(theta, f.x[t]))/spread, gain.RawVector().Data)
			variance.SymRankOne(variance, -1/spread, gain)
			candidates[c] = append(candidates[c], theta)
		}
	}
	theta, c := f.choose(candidates)
	return path{"kalman", fmt.Sprintf("drift %v", drifts[c]), theta}
}
