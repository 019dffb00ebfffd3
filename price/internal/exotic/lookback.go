package exotic

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// lookback simulates the record of the sum. With a proxy it has two controls: the option on the proxy, and a surprise.
func (s *simulation) lookback(shifts shifts) Design {
	mix := shifts.in(s.paths.CovarianceTimes)
	var surprise surprise
	if s.proxy != nil {
		surprise = s.newSurprise()
	}
	d := s.design("plain", mix, func(b *sim.Block, x, out []float64) {
		weights, sums, short, spare := mix.shift(b, x), b.Rows(len(s.Fixings)), b.Rows(1), b.Rows(1)
		record := b.Row(out, 0)
		vec.Fill(record, math.Inf(-int(s.Sign)))
		for t := range s.Fixings {
			sum := b.Row(sums, t)
			s.sums(b, sum, short, spare, x, t)
			vec.Sub(sum, sum, short)
			furthest(record, sum, s.Sign)
		}
		s.option().pay(record, s.scale)
		if s.proxy != nil {
			surprise.sample(b, x, sums, b.Row(out, 1), b.Row(out, 2))
		}
		weigh(out, weights)
	})
	if s.proxy != nil {
		d.Estimator.Controls++
	}
	return d
}

// A surprise is the sum less its mean given the proxy's whole path, averaged over the fixings near the proxy's record.
// So its mean is zero, and it is most of what the two options differ by. The weights are a softmax, which keeps bumps smooth.
type surprise struct {
	*simulation
	// slopes has, for each row, that of its step on the proxy's, and means has its mean if the proxy never moves.
	slopes, means []float64
	// A fixing's weight falls by a factor of e for each blur that the proxy's logarithm is from its record.
	blur float64
}

// recordBlur is the blur as a share of the proxy's deviation.
const recordBlur = 0.03

func (s *simulation) newSurprise() surprise {
	n, g := s.paths.Assets, s.proxy
	u := surprise{simulation: s, slopes: make([]float64, s.paths.Dim()), means: make([]float64, s.paths.Dim())}
	u.blur = recordBlur * math.Sqrt(max(vec.Dot(g.weights, g.covariance[s.paths.Dim()-n:]), 1e-12))
	before, explained := make([]float64, n), make([]float64, n)
	for t := range s.Fixings {
		slopes, now := u.slopes[t*n:][:n], g.covariance[t*n:][:n]
		vec.Sub(slopes, now, before)
		variance := vec.Dot(g.weights, slopes)
		if variance > 1e-12*vec.Dot(g.weights, now) {
			vec.Affine(slopes, 1/variance, slopes, 0)
		} else {
			clear(slopes)
		}
		for i, slope := range slopes {
			explained[i] += slope * slope * variance
			u.means[t*n+i] = math.Exp(s.rows.logs[t*n+i] + (s.rows.variance[t*n+i]-explained[i])/2)
		}
		before = now
	}
	return u
}

// sample sets payoff to that of the proxy's option and control to the surprise, both discounted.
// sums has the sum at each fixing, and is overwritten.
func (u surprise) sample(b *sim.Block, x, sums, payoff, control []float64) {
	n := u.paths.Assets
	// moved has what the proxy's steps have done to each holding's logarithm.
	logs, moved, step, spare := b.Rows(len(u.Fixings)), b.Rows(n), b.Rows(1), b.Rows(1)
	clear(moved)
	strike := math.Log(max(u.Strike, tiny))
	vec.Fill(payoff, strike)
	for t := range u.Fixings {
		log, sum := b.Row(logs, t), b.Row(sums, t)
		u.proxy.log(b, log, x, t)
		furthest(payoff, log, u.Sign)
		vec.Affine(step, 1, log, -u.proxy.logs[t])
		if t > 0 {
			vec.Sub(step, step, b.Row(logs, t-1))
			vec.Affine(step, 1, step, u.proxy.logs[t-1])
		}
		vec.MatMulAdd(moved, u.slopes[t*n:], step, n, 1, b.N)
		for i := range n {
			vec.AddExp(sum, -u.means[t*n+i], b.Row(moved, i))
		}
	}
	// The strike takes its part of the weights, and has no surprise.
	total, sharpness := step, u.Sign/u.blur
	vec.ExpAffine(total, -sharpness, payoff, sharpness*strike)
	clear(control)
	for t := range u.Fixings {
		vec.Sub(spare, b.Row(logs, t), payoff)
		vec.ExpAffine(spare, sharpness, spare, 0)
		vec.Add(total, total, spare)
		vec.MulAdd(control, spare, b.Row(sums, t), control)
	}
	vec.Div(control, control, total)
	vec.Affine(control, u.Sign*u.scale, control, 0)
	vec.Exp(payoff, payoff)
	u.option().pay(payoff, u.scale)
}
