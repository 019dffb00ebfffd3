package regression

import (
	"context"
	"math"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// legs make the holdings of a frame out of its drivers. A position's logs then have a row for each deflated leg,
// one for each leg's ln M, and two more: the logarithm of the deflator over its mean, and the short rate less its mean.
type legs struct {
	// Frame is on the drivers' clocks.
	*hybrid.Frame
	// deflated is the normal part of the logarithm of each deflated leg, and integral that of the inverse of the deflator.
	deflated []hybrid.Loading
	integral hybrid.Loading
	// drifts are those of the drivers in each step, and carries give what Y is expected to become over it.
	drifts  [][]float64
	carries []hybrid.Loading
	days    []legsDay
}

// A legsDay holds the certain parts of one day's rows.
type legsDay struct {
	// means are the logarithms of the deflated legs' means, as if they had no smiles, and variances those of their logarithms.
	means, variances []float64
	// shifts take a leg's ln M and other drivers to its row.
	shifts []float64
	// integral and rate are the variances of Y and of the short rate.
	integral, rate float64
}

// onFrame sets a law up for a frame, once it has its steps.
func (l *Law) onFrame(ctx context.Context, f *hybrid.Frame) error {
	g := &legs{Frame: f.OnClocks(l.Maturity)}
	l.legs, l.count = g, len(f.Drivers.Assets)
	if f.Deflates() {
		g.integral = f.Bond(0)
	}
	for _, leg := range f.Legs {
		g.deflated = append(g.deflated, leg.Log().Plus(-1, g.integral))
	}
	for step, at := range g.Along(l.times) {
		drifts := make([]float64, l.count)
		for _, leg := range f.Legs {
			if leg.Share >= 0 {
				drifts[leg.Share] = leg.Drift(at.Step)
			}
		}
		g.drifts = append(g.drifts, drifts)
		if f.Rates() != nil {
			g.carries = append(g.carries, f.Bond(at.Length))
		}
		if step == l.last[len(g.days)] {
			g.days = append(g.days, g.newDay(at))
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	for k, day := range g.days {
		for i, mean := range day.means {
			if l.Start > 0 {
				mean -= g.days[0].means[i] + l.model.Rate.Integral(l.Start)
			}
			l.offsets[k*len(f.Legs)+i] = mean
		}
	}
	return nil
}

func (g *legs) newDay(at hybrid.Moment) legsDay {
	c := at.Total
	day := legsDay{integral: c.Of(g.integral, g.integral)}
	if g.Rates() != nil {
		day.rate = c.Of(g.Reversion(), g.Reversion())
	}
	deflator := math.Log(g.Curve().Discount(at.Time)) - day.integral/2
	for i, leg := range g.Legs {
		own, _ := g.Parts(leg)
		variance := c.Of(g.deflated[i], g.deflated[i])
		excess := leg.Drift(c) + (variance-c.Of(own, own))/2
		day.means, day.variances = append(day.means, g.Level(leg, at)+deflator+excess), append(day.variances, variance)
		day.shifts = append(day.shifts, -excess)
	}
	return day
}

// These are the places, among a position's logs, of the rows that follow the holdings'.
func (g *legs) shareRow(leg int) int { return len(g.Legs) + leg }
func (g *legs) deflatorRow() int     { return 2 * len(g.Legs) }
func (g *legs) rateRow() int         { return 2*len(g.Legs) + 1 }

// expect adds to dst a multiple of the mean change in a step of the drivers, which stand at state.
func (g *legs) expect(dst, state, spare []float64, step int, times float64) {
	width := len(spare)
	if g.carries != nil {
		y := len(g.Drivers.Assets) - 1
		vec.Affine(spare, -1, state[y*width:], 0)
		g.carries[step].Add(spare, 1, state)
		vec.Axpy(dst[y*width:][:width], times, spare, dst[y*width:])
	}
	for i, drift := range g.drifts[step] {
		if drift != 0 {
			vec.Affine(dst[i*width:][:width], 1, dst[i*width:], times*drift)
		}
	}
}

// read sets a position's logs on a day. share sets a row to the ln M of one of the drivers.
func (g *legs) read(p position, day int, share func(dst []float64, driver int)) {
	at, drivers, width := g.days[day], p.state, len(p.spare)
	row := func(i int) []float64 { return p.logs[i*width:][:width] }
	for i, leg := range g.Legs {
		if leg.Share < 0 {
			clear(row(g.shareRow(i)))
		} else {
			share(row(g.shareRow(i)), leg.Share)
		}
		vec.Affine(row(i), 1, row(g.shareRow(i)), at.shifts[i])
		leg.Others.Add(row(i), 1, drivers)
		g.integral.Add(row(i), -1, drivers)
	}
	vec.Fill(row(g.deflatorRow()), -at.integral/2)
	g.integral.Add(row(g.deflatorRow()), -1, drivers)
	clear(row(g.rateRow()))
	if g.Rates() != nil {
		g.Reversion().Add(row(g.rateRow()), 1, drivers)
	}
}

// horizon returns a later day, seen from an earlier one. Its means are exact for a short rate at its mean, but for a quanto on a smile.
func (g *legs) horizon(l *Law, day, later int) horizon {
	from, to := l.Days[day].Time, l.Days[later].Time
	c, before, after := g.Step(from, to), g.days[day], g.days[later]
	h := horizon{covariance: c.Among(g.Logs()), strike: l.strikes[later], slopes: make([]float64, len(g.Legs))}
	h.strike *= math.Exp((c.Of(g.integral, g.integral) + before.integral - after.integral) / 2)
	var b float64
	if g.Rates() != nil {
		b = hullwhite.B(g.Rates().MeanReversion, to-from)
	}
	if g.Deflates() {
		h.strikeSlope = -b
	}
	for i, leg := range g.Legs {
		carried := after.variances[i] - before.variances[i] - c.Of(g.deflated[i], g.deflated[i])
		h.kept = append(h.kept, math.Exp(after.means[i]-before.means[i]-carried/2))
		if h.slopes[i] = h.strikeSlope; leg.Accrues {
			h.slopes[i] += b
		}
		h.inexact = h.inexact || leg.IsQuanto() && l.model.Assets[i].Smile != nil
	}
	return h
}

// dilute turns the skews of the shares into those of the legs, on which only a part of the variance is the share's.
func (g *legs) dilute(skews []skew, from, to float64) {
	c := g.Step(from, to)
	for i, s := range skews {
		own, _ := g.Parts(g.Legs[i])
		log := g.Legs[i].Log()
		if variance := c.Of(log, log); variance > 0 {
			share := min(max(c.Of(own, log)/variance, 0), 1)
			vec.Affine(s.values, share, s.values, 1-share)
		}
	}
}

// followRate moves the means and the strike at a horizon with the short rate.
func (v *view) followRate(at *horizon, rate []float64) {
	for i, slope := range at.slopes {
		if slope != 0 {
			vec.ExpAffine(v.strike, slope, rate, 0)
			vec.Mul(v.row(v.means, i), v.row(v.means, i), v.strike)
		}
	}
	vec.ExpAffine(v.strike, at.strikeSlope, rate, 0)
	vec.Mul(v.strike, v.strike, v.deflator)
}

// forRate counts the functions of the short rate.
const forRate = 6

// expandLegs sets the next rows to the functions of what the legs' values do not tell: the short rate, and the shares' part in them.
func (v *view) expandLegs(next func() []float64, s *basis, logs, distance, chance, density []float64) {
	for i := 0; v.coarse != nil && i < len(v.Holdings); i++ {
		row := next()
		vec.Sub(row, v.row(logs, v.legs.shareRow(i)), v.row(logs, i))
		vec.Add(row, row, v.row(logs, v.legs.deflatorRow()))
		vec.Clamp(row, row, -1, 1)
		vec.Mul(row, row, v.row(v.exposures, i))
		vec.Mul(row, row, density)
	}
	if v.legs.Rates() == nil {
		return
	}
	const widest = 4 // deviations
	score := v.work[3]
	vec.Affine(score, s.perRate, v.row(logs, v.legs.rateRow()), 0)
	vec.Clamp(score, score, -widest, widest)
	for _, shape := range [][]float64{chance, density} {
		first := next()
		vec.Mul(first, shape, v.row(v.deviation, far))
		vec.Mul(first, first, score)
		vec.Mul(next(), first, score)
		tilted := next()
		vec.Clamp(tilted, distance, -widest, widest)
		vec.Mul(tilted, tilted, first)
	}
}
