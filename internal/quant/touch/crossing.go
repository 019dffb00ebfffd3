package touch

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// outOfReach is a distance, in standard deviations, from which nothing touches. Its square is finite.
const outOfReach = 1e100

// bridge sets dst to the chance of a touch between two distances, neither below 0.
func bridge(dst, near, far []float64) {
	const leastLog = -60 // a smaller chance changes no survival, and would be slow to multiply once it underflows
	vec.Mul(dst, near, far)
	vec.Clamp(dst, dst, 0, -leastLog/2)
	vec.ExpAffine(dst, -2, dst, 0)
	vec.Affine(dst, 1, dst, -math.Exp(leastLog))
	vec.Clamp(dst, dst, 0, 1)
}

// distance sets dst to that of one holding from the level. It is 0 at or past it.
func (k *walk) distance(dst []float64, s *step, p *point, holding int) {
	units, knock := k.contract.Holdings[holding].Units, *k.contract.Knock
	if sign(units)*sign(knock.Level) <= 0 { // it stays on one side for ever
		vec.Fill(dst, outOfReach)
		if gap := k.side * (sign(units) - sign(knock.Level)); gap <= 0 {
			clear(dst)
		}
		return
	}
	vec.Affine(dst, 1, k.Row(p.sizes, holding), -math.Log(math.Abs(product.Edge(knock))))
	if vols := s.vols[holding]; vols.values != nil { // ∫dk/σ, by the local vol half way to the level
		halfWay := k.spare[0]
		vec.Axpy(halfWay, -0.5*vols.follows, dst, k.Row(p.logs, holding))
		vols.lookup(halfWay, halfWay)
		vec.Div(dst, dst, halfWay)
	}
	vec.Affine(dst, k.side*sign(units)/s.deviations[holding], dst, 0)
	vec.Clamp(dst, dst, 0, outOfReach)
}

// anyTouches sets dst to the chance that some holding touches in a step. Near a corner, where two holdings
// are at the level, it lies between that of independent holdings and that of holdings which move as one.
func (k *walk) anyTouches(dst []float64, s *step, from, to *point) {
	own, independent := k.spare[1], k.spare[2]
	for i := range k.contract.Holdings {
		k.distance(k.near, s, from, i)
		k.distance(k.far, s, to, i)
		bridge(own, k.near, k.far)
		if i == 0 {
			copy(dst, own)
			copy(independent, own)
			continue
		}
		vec.Max(dst, dst, own)
		vec.SubMul(own, own, own, independent)
		vec.Add(independent, independent, own)
	}
	blend(dst, independent, 1-s.together)
}

// allTouch sets dst to the chance that every holding is past the level at one moment of a step. The distance to
// that region is the length of the holdings' distances if they are independent, and the largest if they move as one.
func (k *walk) allTouch(dst []float64, s *step, from, to *point) {
	own, squares := k.spare[1], k.spare[2]
	measure := func(largest []float64, p *point) {
		clear(largest)
		clear(squares)
		for i := range k.contract.Holdings {
			k.distance(own, s, p, i)
			vec.Max(largest, largest, own)
			vec.MulAdd(squares, own, own, squares)
		}
		vec.Sqrt(squares, squares)
		blend(largest, squares, s.apart)
	}
	measure(k.near, from)
	measure(k.far, to)
	bridge(dst, k.near, k.far)
}

// blend moves a figure for holdings that move as one a share of the way to that for independent ones. It overwrites the second.
func blend(asOne, independent []float64, share float64) {
	vec.Sub(independent, independent, asOne)
	vec.Axpy(asOne, share, independent, asOne)
}

// sumTouches sets dst to the chance that the sum of the holdings touches in a step.
func (k *walk) sumTouches(dst []float64, s *step, from, to *point) {
	k.sumDistance(k.near, s, from)
	k.sumDistance(k.far, s, to)
	bridge(dst, k.near, k.far)
}

// sumDistance divides the sum's distance from the level by its standard deviation half way there, on the likeliest way.
func (k *walk) sumDistance(dst []float64, s *step, p *point) {
	holdings, edge := k.contract.Holdings, product.Edge(*k.contract.Knock)
	if neverCrosses(holdings, edge) {
		vec.Fill(dst, outOfReach)
		return
	}
	scale, half := k.spare[1], k.spare[2]
	vec.Affine(dst, 1, p.total, -edge)
	k.sumScale(scale, s, p.logs, p.values)

	// Each logarithm moves by its regression on the sum. From far off nothing touches, so the way is cut short.
	const farthest = 6
	vec.Mul(half, dst, scale)
	vec.Clamp(half, half, -farthest, farthest)
	vec.Mul(half, half, scale)
	moves := k.work
	for i := range k.parts() {
		move := k.Row(moves, i)
		vec.Mul(move, k.Row(k.mixed, i), half)
		vec.Mul(move, move, k.Row(k.deviations, i))
	}
	vec.Axpy(k.halfWay.logs, -0.5, moves, p.logs)
	if rest := moves[len(p.values):]; len(rest) > 0 {
		vec.Add(moves[:len(rest)], moves, rest)
	}
	vec.ExpAffine(k.halfWay.values, -0.5, moves, 0)
	vec.Mul(k.halfWay.values, k.halfWay.values, p.values)
	k.sumScale(scale, s, k.halfWay.logs, k.halfWay.values)

	vec.Mul(dst, dst, scale)
	vec.Affine(dst, k.side, dst, 0)
	vec.Clamp(dst, dst, 0, outOfReach)
}

// sumScale sets dst to 1 over the sum's standard deviation in a step. It leaves those of the
// parts' logarithms in k.deviations, and their drivers' covariances with the sum in k.mixed.
func (k *walk) sumScale(dst []float64, s *step, logs, values []float64) {
	n := k.parts()
	for i := range n {
		row := k.Row(k.deviations, i)
		if vols := s.vols[i]; vols.values == nil {
			vec.Fill(row, s.deviations[i])
		} else {
			vols.lookup(row, k.Row(logs, i))
			vec.Affine(row, s.deviations[i], row, 0)
		}
		vec.Mul(k.Row(k.work, i), row, k.Row(values, i%len(k.contract.Holdings)))
	}
	vec.MatMul(k.mixed, s.correlation, k.work, n, n, k.N)
	clear(dst)
	for i := range n {
		vec.MulAdd(dst, k.Row(k.mixed, i), k.Row(k.work, i), dst)
	}
	vec.Clamp(dst, dst, leastDeviation*leastDeviation, math.Inf(1))
	vec.InvSqrt(dst, dst)
}

// neverCrosses reports whether the holdings' sum keeps to one side of a level, for want of any holding of the other sign.
func neverCrosses(holdings []product.Holding, level float64) bool {
	has := func(side float64) bool {
		return slices.ContainsFunc(holdings, func(h product.Holding) bool { return sign(h.Units) == side })
	}
	return level <= 0 && !has(-1) || level >= 0 && !has(1)
}
