package exotic

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// A sumReturn is the first-order return of the sum over its whole term.
type sumReturn struct {
	forward, variance float64
	// shares has each holding's part of the forward, and loadings the slope of its return on this one.
	shares, loadings []float64
}

func (w Watched) sumReturn() sumReturn {
	n, end := len(w.Units), slices.Max(w.times())
	r := sumReturn{shares: make([]float64, n), loadings: make([]float64, n)}
	for i, a := range w.Model.Assets {
		r.shares[i] = w.Units[i] * w.Model.Forward(a, end)
	}
	r.forward = vec.Sum(r.shares)
	vec.Affine(r.shares, 1/r.forward, r.shares, 0)
	vec.MatMul(r.loadings, r.shares, factor.Covariance(w.Model, 0, end), 1, n, n)
	r.variance = vec.Dot(r.shares, r.loadings)
	vec.Affine(r.loadings, 1/r.variance, r.loadings, 0)
	return r
}

// A holding with little correlation is no way to pay of its own if it is calm, as a bond or cash is. Its deviation is then at most
// calmDeviation times the sum's, and all such holdings' together make at most calmShare of the sum's.
const (
	calmDeviation = 1.25
	calmShare     = 0.5
	// W moves a calm holding as if it had a correlation of at least calmCorrelation, so that the sum crosses every level.
	calmCorrelation = 0.05
	// It cannot move cash, which must therefore be worth at most mostCash of the barrier and of the strike.
	mostCash = 0.9
)

// moves reports whether every holding has more than leastCorrelation with r, or for a barrier is calm. It has so many times the room.
// rows are w's. It sets the loadings of the calm ones.
func (r sumReturn) moves(w Watched, rows lognormals, room float64) bool {
	n, calm := len(r.shares), 0.0
	for i, own := range rows.variance[len(rows.variance)-n:] {
		deviation := math.Sqrt(own / r.variance)
		if r.loadings[i] > leastCorrelation/room*deviation {
			continue
		}
		if w.Barrier == nil || !(deviation <= room*calmDeviation) {
			return false
		}
		r.loadings[i], calm = max(r.loadings[i], calmCorrelation*deviation), calm+r.shares[i]*deviation
	}
	return calm <= room*calmShare && r.clearsCash(w, rows, 1-(1-mostCash)/room)
}

// clearsCash reports whether the holdings that W does not move are always worth under a share of each level.
func (r sumReturn) clearsCash(w Watched, rows lognormals, share float64) bool {
	for logs := range slices.Chunk(rows.logs, len(r.loadings)) {
		cash := 0.0
		for i, loading := range r.loadings {
			if loading == 0 {
				cash += math.Exp(logs[i])
			}
		}
		if cash > 0 && (cash > share*w.Barrier.Level || w.Strike > 0 && cash > share*w.Strike) {
			return false
		}
	}
	return true
}

// leads reports whether r is what makes w pay.
func (r sumReturn) leads(w Watched, rows lognormals) bool {
	variances := rows.variance[len(rows.variance)-len(w.Units):]
	if !r.moves(w, rows, 1) {
		return false
	}
	if w.Barrier != nil {
		return slices.Max(variances) <= mostSplitVariance
	}
	// The levels are drawn along W, so they would miss a record that the rest makes.
	return slices.Max(variances) <= highVariance && w.Sign*math.Log(r.forward/w.Strike) <= deepestLookback*math.Sqrt(r.variance)
}
