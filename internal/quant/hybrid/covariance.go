package hybrid

import (
	"iter"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A Loading is a weighted sum of a frame's drivers.
type Loading []Term

// A Term is one driver's part in a Loading.
type Term struct {
	Driver int
	Weight float64
}

// Plus returns l + weight·other, with each driver once.
func (l Loading) Plus(weight float64, other Loading) Loading {
	sum := slices.Clone(l)
	for _, t := range other {
		if i := slices.IndexFunc(sum, func(s Term) bool { return s.Driver == t.Driver }); i >= 0 {
			sum[i].Weight += weight * t.Weight
		} else {
			sum = append(sum, Term{t.Driver, weight * t.Weight})
		}
	}
	return slices.DeleteFunc(sum, func(t Term) bool { return t.Weight == 0 })
}

// Add adds a multiple of the sum to dst, given a row as long as dst for each driver.
func (l Loading) Add(dst []float64, times float64, drivers []float64) {
	for _, t := range l {
		vec.Axpy(dst, times*t.Weight, drivers[t.Driver*len(dst):], dst)
	}
}

// Covariance is that of a frame's N drivers, by rows.
type Covariance struct {
	N     int
	Cells []float64
}

// Of returns the covariance of two sums of the drivers.
func (c Covariance) Of(x, y Loading) (sum float64) {
	for _, a := range x {
		for _, b := range y {
			sum += a.Weight * b.Weight * c.Cells[a.Driver*c.N+b.Driver]
		}
	}
	return sum
}

// Variance returns one driver's.
func (c Covariance) Variance(driver int) float64 { return c.Cells[driver*c.N+driver] }

// Among returns the covariance matrix of some sums of the drivers.
func (c Covariance) Among(sums []Loading) []float64 {
	n := len(sums)
	out := make([]float64, n*n)
	for i, x := range sums {
		for j, y := range sums[:i] {
			out[i*n+j] = c.Of(x, y)
			out[j*n+i] = out[i*n+j]
		}
		out[i*n+i] = max(c.Of(x, x), 0)
	}
	return out
}

// Step returns the covariance of the drivers' moves between two times. For Y that is its surprise, σ∫B(to − s) dW.
func (f *Frame) Step(from, to float64) Covariance {
	n := len(f.Drivers.Assets)
	c := Covariance{n, factor.Covariance(f.Drivers, from, to)}
	if f.rates == nil {
		return c
	}
	a, vol, r := f.rates.MeanReversion, f.rates.Vol, n-2
	today := f.Drivers.Correlation.Matrix[r]
	long := today
	if f.Drivers.Correlation.LongRun != nil {
		long = f.Drivers.Correlation.LongRun.Matrix[r]
	}
	y, start := c.Cells[(n-1)*n:], from
	for _, end := range factor.Pieces(f.Drivers, from, to) {
		if end <= start {
			continue
		}
		// B(τ + u) = B(τ) + e^(−aτ)·B(u).
		whole := hullwhite.B(a, to-end)*(end-start) + math.Exp(-a*(to-end))*hullwhite.IntegralB(a, end-start)
		fading := f.fadingB(start, end, to)
		for i, d := range f.Drivers.Assets[:r+1] {
			forwardVol := math.Sqrt(max(d.Vol.Variance(end)-d.Vol.Variance(start), 0) / (end - start))
			y[i] += vol * forwardVol * (long[i]*whole + (today[i]-long[i])*fading)
		}
		start = end
	}
	y[n-1] = vol * vol * hullwhite.IntegralBSquared(a, to-from)
	for i, x := range y {
		c.Cells[i*n+n-1] = x
	}
	return c
}

// fadingB returns ∫e^(−λs)·B(horizon − s) ds over [from, to], where e^(−λs) is the weight of today's correlations. It integrates by parts.
func (f *Frame) fadingB(from, to, horizon float64) float64 {
	if from >= factor.Settled(f.Drivers.Correlation) {
		return 0
	}
	a, lambda := f.rates.MeanReversion, factor.Fading(f.Drivers.Correlation)
	at := func(s float64) float64 { return math.Exp(-lambda*s) * hullwhite.B(a, horizon-s) }
	slope := func(s float64) float64 { return math.Exp(-lambda*s - a*(horizon-s)) }
	return (at(from) - at(to) - max(slope(from), slope(to))*hullwhite.B(math.Abs(lambda-a), to-from)) / lambda
}

// A Moment is the drivers' law at one of some times.
type Moment struct {
	// Length is the time since the last, and Step the covariance over that.
	Time, Length float64
	Step         Covariance
	// Total is that of the drivers themselves. It lasts until the next moment.
	Total Covariance
}

// Along yields the law at each of some times that do not fall, with its place among them.
func (f *Frame) Along(times []float64) iter.Seq2[int, Moment] {
	return func(yield func(int, Moment) bool) {
		n := len(f.Drivers.Assets)
		at := Moment{Total: Covariance{n, make([]float64, n*n)}}
		for place, t := range times {
			at.Step, at.Length, at.Time = f.Step(at.Time, t), t-at.Time, t
			if f.rates != nil {
				at.Total.carry(f.Bond(at.Length))
			}
			vec.Add(at.Total.Cells, at.Total.Cells, at.Step.Cells)
			if !yield(place, at) {
				return
			}
		}
	}
}

// carry replaces Y, the last driver, by what it is expected to become.
func (c Covariance) carry(expected Loading) {
	y := c.N - 1
	variance := c.Of(expected, expected)
	for i := range y {
		c.Cells[y*c.N+i] = c.Of(expected, Loading{{i, 1}})
		c.Cells[i*c.N+y] = c.Cells[y*c.N+i]
	}
	c.Cells[y*c.N+y] = variance
}

// GrowTogether reports whether every leg grows at the contract's short rate. A fund's periods are then independent.
func (f *Frame) GrowTogether() bool {
	return !slices.ContainsFunc(f.Legs, func(l Leg) bool { return l.quanto })
}

// Period returns the covariance of the returns of the legs' forward prices for a later day, if they GrowTogether.
// At the period's end the bond that matures on that day has the sensitivity b, which is B of its term.
func (f *Frame) Period(step Covariance, b float64) []float64 {
	logs := f.Logs()
	if f.Deflates() {
		for i := range logs {
			logs[i] = logs[i].Plus(-1, f.Bond(0)).Plus(1, f.bondOf(b))
		}
	}
	return step.Among(logs)
}
