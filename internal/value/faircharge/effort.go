package faircharge

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/value/policy"
	"github.com/pannier-go/pannier/price"
)

const (
	// usualError is well under the basis point to which a charge is quoted, and leastError is about what single precision leaves.
	usualError, leastError = 0.05 * BasisPoint, 0.001 * BasisPoint
	// An error within nearEnough times the aim is not worth another pass.
	nearEnough = 1.25
	// The error falls about as the paths to the power −1/convergence.
	convergence = 1.5

	// fewestPaths are the least that a method may state.
	fewestPaths = 2 * sim.Replicates
	// bankPaths are those that the policies share out, unless each takes more. Below that, paths go up by
	// the factor stride, so that most types take the same number and share their passes.
	bankPaths, stride = 1 << 15, 8
	// The first look gives the policies at most firstPaths between them, and none more than mostFirstPaths.
	firstPaths, mostFirstPaths = 1 << 17, 1 << 10
	// Once the policies take sharedPaths between them, their total has about the bank's error. Each is still worth usefulPaths.
	sharedPaths, usefulPaths = 1 << 19, 1 << 10
	// mostEvents bounds policies × paths × events, and mostDraws paths × assets × days drawn. Each is a few seconds of one core.
	mostEvents, mostDraws = 1 << 33, 1 << 28
	// A band of terms is drawn on about a day in each month, and on earlyDays more at its start.
	daysPerMonth, earlyDays = 30, 200
)

// An effort chooses the paths of each policy.
type effort struct {
	// stated and tolerance are 0 unless they were asked for.
	stated, most, first int64
	tolerance           float64
	assets              int
}

func effortOf(job *policy.Job, rows int) effort {
	m, symbols := job.Method, map[string]bool{}
	for _, f := range job.Funds {
		for _, symbol := range f.Weights.Symbols() {
			symbols[symbol] = true
		}
	}
	e := effort{stated: m.Paths, most: cmp.Or(m.Paths, m.MaxPaths, price.DefaultMethod().MaxPaths), tolerance: m.Tolerance}
	e.assets = len(symbols)
	e.first = min(rounded(min(firstPaths/float64(rows), mostFirstPaths)), e.most)
	return e
}

// rounded returns the most paths that a pass may have and that are not above some number, or else the fewest.
func rounded(wanted float64) int64 {
	if wanted >= bankPaths {
		return 1 << (bits.Len64(uint64(min(wanted, math.MaxInt32))) - 1)
	}
	paths := int64(sim.Replicates)
	for float64(paths*stride) <= wanted {
		paths *= stride
	}
	return max(paths, fewestPaths)
}

// aim returns the standard error that is asked for.
func (e effort) aim(charge float64) float64 {
	if e.tolerance > 0 && charge > 0 {
		return max(e.tolerance*charge, leastError)
	}
	return usualError
}

// affordable returns the most paths that a pass may take. An aim under the usual one raises the bound in proportion.
func (e effort) affordable(p *pass, aim float64) int64 {
	var days int
	for _, band := range p.bands {
		days += earlyDays + band.Horizon()/daysPerMonth
	}
	scale := max(usualError/aim, 1)
	most := min(scale*mostEvents/float64(p.events), float64(e.most))
	if paths := rounded(min(most, scale*mostDraws/float64(e.assets*days))); paths > bankPaths {
		return paths
	}
	return rounded(min(most, scale*max(sharedPaths/float64(p.priced), usefulPaths), bankPaths))
}

// next returns the paths to go on with, after some that left excess times the error that is wanted.
func (e effort) next(paths, affordable int64, excess float64) int64 {
	switch {
	case e.stated > 0:
		return e.stated
	case excess <= nearEnough:
		return paths
	}
	wanted := float64(paths) * math.Pow(excess, convergence)
	if wanted < bankPaths {
		wanted = min(wanted*stride, bankPaths) // so that it is rounded up
	} else {
		wanted *= math.Sqrt2 // or to the nearest, since these are dear
	}
	return max(paths, min(rounded(wanted), affordable))
}
