package regression

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// The functions that a value of waiting is fitted on are made of a normal approximation to the option's figure, at three
// later days. So they know each asset's vol, dividend and correlations, and their number grows only as that of the assets.
const (
	near = iota
	middle
	far
	horizons
)

// A horizon is a later day, seen from an earlier one.
type horizon struct {
	// kept is the share of each holding's value that dividends leave, and covariance that of the returns.
	kept, covariance []float64
	strike           float64
	// On a frame, the slopes are those of the logarithms of the means and of the strike in the short rate.
	slopes      []float64
	strikeSlope float64
	// inexact is set if the means are too rough to give a floor.
	inexact bool
}

// A basis makes the functions of one day.
type basis struct {
	horizons [horizons]horizon
	// skews gives each asset's local vol over its vol at the forward. It is nil if no asset has a smile.
	skews []skew
	// perRate is 1 over the standard deviation of a random short rate.
	perRate float64
}

// A skew is a function of ln(price/forward), at from + i·step.
type skew struct {
	values     []float64
	from, step float64
}

func (l *Law) newBasis(day int, surfaces []*smile.Surface) (s basis) {
	now, left := l.Days[day].Time, len(l.Days)-1-day
	for h, ahead := range [horizons]int{1, (left + 2) / 3, left} {
		s.horizons[h] = l.horizon(day, day+ahead)
	}
	for _, surface := range surfaces {
		s.skews = append(s.skews, newSkew(surface, (now+l.Maturity)/2))
	}
	if l.legs != nil {
		l.legs.dilute(s.skews, now, l.Maturity)
		if variance := l.legs.days[day].rate; variance > 0 {
			s.perRate = 1 / math.Sqrt(variance)
		}
	}
	return s
}

func (l *Law) horizon(day, later int) horizon {
	if l.legs != nil {
		return l.legs.horizon(l, day, later)
	}
	now, then := l.Days[day].Time, l.Days[later].Time
	h := horizon{covariance: l.covariance(now, then), strike: l.strikes[later]}
	for _, a := range l.model.Assets {
		h.kept = append(h.kept, math.Exp(a.Dividend.Integral(now)-a.Dividend.Integral(then)))
	}
	return h
}

func newSkew(surface *smile.Surface, t float64) skew {
	const points, reach, mostRatio = 17, 4, 4.0
	if surface == nil || surface.ATM.Variance(t) <= 0 {
		return skew{[]float64{1, 1}, 0, 1}
	}
	variance, levels := surface.ATM.Variance(t), make([]float64, points)
	s := skew{from: -reach * math.Sqrt(variance), step: 2 * reach * math.Sqrt(variance) / (points - 1)}
	for i := range levels {
		levels[i] = s.from + float64(i)*s.step
	}
	s.values = surface.RelativeLocalVols(variance, levels)
	for i, ratio := range s.values {
		if !vec.Finite(ratio) {
			ratio = 1
		}
		s.values[i] = min(max(ratio, 1/mostRatio), mostRatio)
	}
	return s
}

// A ladder is bell curves in the figure's distance into the money, in its standard deviations. Each is as wide as their spacing.
type ladder struct {
	rungs      int
	from, step float64
}

var (
	ladders = [horizons]ladder{near: {1, 0, 1}, middle: {5, -1.6, 1}, far: {10, -2, 0.5}}
	// crossed multiplies each of the contrasts between the horizons.
	crossed = ladder{4, -0.8, 0.8}
)

const (
	perHorizon = 4
	contrasts  = 4
	perAsset   = 3
)

func (l *Law) countFunctions() int {
	count := 2 + perHorizon*horizons + contrasts*crossed.rungs + perAsset*len(l.Holdings)
	for _, ladder := range ladders {
		count += ladder.rungs
	}
	if l.legs != nil && l.coarse != nil {
		count += len(l.Holdings)
	}
	if l.legs != nil && l.legs.Rates() != nil {
		count += forRate
	}
	return count
}

// A view is one day on a block of paths: the rows of its functions, and what they are made of.
type view struct {
	*Law
	width int
	// These have a row for each asset.
	values, ratios, means, scales, exposures, loadings []float64
	// These have one for each horizon: the mean of the figure less the strike, on the side that pays, and its deviation.
	money, deviation []float64
	// payoff is that of exercise. floor is no more than the value of waiting.
	payoff, floor []float64
	functions     []float64
	work          [6][]float64
	// On a frame, deflator is each path's over its mean, and strike the same for the day or the horizon in hand.
	deflator, strike []float64
	// size is that of the amounts, and least a variance that is nothing beside them.
	size, least float64
}

func (l *Law) viewRows() int {
	rows := 6*len(l.Holdings) + 2*horizons + 8 + l.countFunctions()
	if l.legs != nil {
		rows += 2
	}
	return rows
}

func (l *Law) newView(b *sim.Block) *view {
	n := len(l.Holdings)
	v := &view{
		Law: l, width: b.N, values: b.Rows(n), ratios: b.Rows(n), means: b.Rows(n), scales: b.Rows(n), exposures: b.Rows(n), loadings: b.Rows(n),
		money: b.Rows(horizons), deviation: b.Rows(horizons), payoff: b.Rows(1), floor: b.Rows(1), functions: b.Rows(l.countFunctions()),
	}
	for i := range v.work {
		v.work[i] = b.Rows(1)
	}
	if l.legs != nil {
		v.deflator, v.strike = b.Rows(1), b.Rows(1)
	}
	v.size = l.size()
	v.least = max(1e-14*v.size*v.size, 1e-280)
	return v
}

func (v *view) row(x []float64, i int) []float64 { return x[i*v.width:][:v.width] }

// look sets the holdings' values and the payoff, and leaves in the first function what that is before its floor of 0.
func (v *view) look(day int, logs, initial []float64) {
	const widestLog = 150
	n := len(v.Holdings)
	vec.Sub(v.values, logs, initial)
	vec.Clamp(v.values, v.values, -widestLog, widestLog)
	for i, h := range v.Holdings {
		value := v.row(v.values, i)
		vec.ExpAffine(value, 1, value, v.offsets[day*n+i])
		vec.Affine(value, h.Units, value, 0)
	}
	if v.legs != nil {
		vec.Clamp(v.deflator, v.row(logs, v.legs.deflatorRow()), -widestLog, widestLog)
		vec.Exp(v.deflator, v.deflator)
		copy(v.strike, v.deflator)
	}
	v.inTheMoney(v.row(v.functions, 0), v.values, v.strikes[day])
	vec.Clamp(v.payoff, v.functions, 0, math.Inf(1))
}

// inTheMoney sets dst to the figure of some values less a strike, on the side that pays.
func (v *view) inTheMoney(dst, values []float64, strike float64) {
	combine := [...]func(dst, x, y []float64){vec.Min, vec.Add, vec.Max}[int(v.extreme())+1]
	copy(dst, values)
	for i := 1; i < len(v.Holdings); i++ {
		combine(dst, dst, v.row(values, i))
	}
	v.lessStrike(dst, v.side(), strike)
}

// lessStrike multiplies a figure by a sign, and takes off a strike on the side that pays.
func (v *view) lessStrike(figure []float64, sign, strike float64) {
	if v.legs == nil {
		vec.Affine(figure, sign, figure, -v.side()*strike)
		return
	}
	vec.Affine(figure, sign, figure, 0)
	vec.Axpy(figure, -v.side()*strike, v.strike, figure)
}

// expand sets the functions and the floor, after look.
func (v *view) expand(s *basis, logs []float64) {
	for i, skew := range s.skews {
		share := i
		if v.legs != nil {
			share = v.legs.shareRow(i)
		}
		vec.Lookup(v.row(v.ratios, i), v.row(logs, share), skew.values, skew.from, skew.step)
	}
	clear(v.floor)
	rest := v.functions[v.width:]
	next := func() (row []float64) {
		row, rest = rest[:v.width], rest[v.width:]
		return row
	}
	if v.legs != nil {
		vec.Affine(next(), v.size, v.deflator, 0)
	} else {
		vec.Fill(next(), v.size)
	}
	distance, chance, density := v.work[0], v.work[1], v.work[2]
	for h := range s.horizons {
		money, deviation := v.row(v.money, h), v.row(v.deviation, h)
		v.project(s, h, logs)
		vec.Div(distance, money, deviation)
		vec.NormCDF(chance, distance)
		copy(next(), money)
		copy(next(), deviation)
		vec.Mul(next(), money, chance)
		vec.Mul(next(), deviation, chance)
		ladders[h].climb(next, distance, deviation, v.work[2])
	}
	// What follows is about the last horizon.
	bell(density, distance, 0, 1)
	for i := range v.Holdings {
		exposure := v.row(v.exposures, i)
		vec.Mul(next(), exposure, chance)
		tilted := next()
		vec.Mul(tilted, exposure, density)
		vec.Mul(next(), tilted, distance)
	}
	if v.legs != nil {
		v.expandLegs(next, s, logs, distance, chance, density)
	}
	for _, pair := range [contrasts][2][]float64{
		{v.row(v.money, far), v.row(v.money, middle)}, {v.row(v.money, middle), v.row(v.money, near)},
		{v.row(v.money, near), v.functions}, {v.row(v.deviation, far), v.row(v.deviation, near)},
	} {
		vec.Sub(v.work[1], pair[0], pair[1])
		crossed.climb(next, distance, v.work[1], v.work[2])
	}
}

// Past bellReach widths a bell curve is flat, so that products of two stay clear of the slow subnormal numbers.
const bellReach = 16

// bell sets dst to exp(−z²/2), where z is x's distance from a centre, in widths.
func bell(dst, x []float64, centre, width float64) {
	vec.Affine(dst, 1/width, x, -centre/width)
	vec.Clamp(dst, dst, -bellReach, bellReach)
	vec.Mul(dst, dst, dst)
	vec.ExpAffine(dst, -0.5, dst, 0)
}

// climb sets the next rows to an amount times each bell curve of x. One curve over the last is an exponential, held in ratio.
func (l ladder) climb(next func() []float64, x, amount, ratio []float64) {
	rung := next()
	bell(rung, x, l.from, l.step)
	vec.Mul(rung, rung, amount)
	if l.rungs == 1 {
		return
	}
	vec.Affine(ratio, 1/l.step, x, -l.from/l.step)
	vec.Clamp(ratio, ratio, -bellReach, bellReach)
	vec.ExpAffine(ratio, 1, ratio, -0.5)
	for range l.rungs - 1 {
		last := rung
		rung = next()
		vec.Mul(rung, last, ratio)
		vec.Affine(ratio, 1/math.E, ratio, 0)
	}
}

// project sets the figure's mean and deviation at a horizon, and each holding's part in its moves. It raises the floor.
func (v *view) project(s *basis, h int, logs []float64) {
	n, at := len(v.Holdings), &s.horizons[h]
	money, deviation := v.row(v.money, h), v.row(v.deviation, h)
	for i, kept := range at.kept {
		vec.Affine(v.row(v.means, i), kept, v.row(v.values, i), 0)
	}
	if v.legs != nil {
		v.followRate(at, v.row(logs, v.legs.rateRow()))
	}
	v.inTheMoney(money, v.means, at.strike)
	if convex := v.extreme()*v.side() >= 0 || n == 1; convex && !at.inexact { // by Jensen's inequality, holding to then is worth no less
		vec.Max(v.floor, v.floor, money)
	}
	if s.skews == nil {
		copy(v.scales, v.means)
	} else {
		vec.Mul(v.scales, v.means, v.ratios)
	}
	if v.extreme() == 0 {
		copy(v.exposures, v.scales)
		vec.MatMul(v.loadings, at.covariance, v.scales, n, n, v.width)
		clear(deviation)
		for i := range n {
			vec.MulAdd(deviation, v.row(v.scales, i), v.row(v.loadings, i), deviation)
		}
	} else {
		v.clark(money, deviation, at.covariance)
		v.lessStrike(money, v.side()*v.extreme(), at.strike)
	}
	vec.Clamp(deviation, deviation, v.least, math.Inf(1))
	vec.Sqrt(deviation, deviation)
}

// clark sets the mean and the variance of the best holding, or of minus the worst. It takes the holdings in one by one,
// as if each, and the best so far, were normal (Clark 1961).
func (v *view) clark(mean, variance, covariance []float64) {
	const sure = 8 // deviations
	n := len(v.Holdings)
	own, spread, lead, chance, density, gain := v.work[0], v.work[1], v.work[2], v.work[3], v.work[4], v.work[5]
	vec.Affine(mean, v.extreme(), v.means, 0)
	copy(v.exposures, v.row(v.scales, 0))
	vec.Mul(variance, v.scales, v.scales)
	vec.Affine(variance, covariance[0], variance, 0)
	for i := 1; i < n; i++ {
		scale := v.row(v.scales, i)
		vec.Mul(own, scale, scale)
		vec.Affine(own, covariance[i*n+i], own, 0)
		vec.MatMul(spread, covariance[i*n:], v.exposures, 1, i, v.width)
		vec.Mul(spread, spread, scale)
		vec.Axpy(spread, -2, spread, variance)
		vec.Add(spread, spread, own)
		vec.Clamp(spread, spread, v.least, math.Inf(1))
		vec.Sqrt(spread, spread)
		vec.Axpy(lead, -v.extreme(), v.row(v.means, i), mean)
		vec.Div(density, lead, spread)
		vec.Clamp(density, density, -sure, sure)
		vec.NormCDF(chance, density)
		vec.Mul(density, density, density)
		vec.ExpAffine(density, -0.5, density, -0.5*math.Log(2*math.Pi))
		vec.Mul(gain, density, spread)
		vec.MulAdd(gain, lead, chance, gain)
		vec.Axpy(mean, v.extreme(), v.row(v.means, i), gain)

		vec.Sub(variance, variance, own)
		vec.MulAdd(variance, variance, chance, own)
		vec.Sub(lead, lead, gain)
		vec.MulAdd(variance, gain, lead, variance)
		for j := range i {
			vec.Mul(v.row(v.exposures, j), v.row(v.exposures, j), chance)
		}
		vec.SubMul(v.row(v.exposures, i), scale, scale, chance)
	}
}

// surfaces returns each asset's, which is nil if it is lognormal. It returns nil if they all are.
func (l *Law) surfaces() []*smile.Surface {
	all := make([]*smile.Surface, len(l.Holdings))
	for i, a := range l.model.Assets {
		if !smile.IsFlat(a) {
			all[i] = smile.New(a, l.Maturity)
		}
	}
	if !slices.ContainsFunc(all, func(s *smile.Surface) bool { return s != nil }) {
		return nil
	}
	return all
}
