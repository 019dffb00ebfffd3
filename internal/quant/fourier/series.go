package fourier

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// An Option is a call or a put on a fund. Its amounts are discounted to today.
type Option struct {
	Right market.Right
	// Fund is today's value of receiving the fund at maturity, and Strike that of receiving the strike.
	Fund, Strike float64
}

// A Value is a price with its measured error.
type Value struct {
	Price, Error float64
	// Converged is set when the error meets the goal.
	Converged bool
}

// A grid holds what depends on a plan's frequencies u alone.
type grid struct {
	Plan
	// shift[k] turns a transform into the coefficient 2/Width · Re(φ(u)·exp(−i·u·Low)) / (1 + u²).
	shift []complex128
	// inverse[k] is 1/u, and gain[k] the most that a unit of coefficient can move a put struck at 1.
	inverse, gain []float64
	// edge gives the mass in the outer sixteenths of the range, as a sum over the coefficients.
	edge []float64
}

func newGrid(p Plan) *grid {
	n := p.Terms
	buffer := make([]float64, 5*n)
	g := &grid{Plan: p, shift: make([]complex128, n), inverse: buffer[:n], gain: buffer[n : 2*n], edge: buffer[2*n : 3*n]}
	sin, cos := buffer[3*n:4*n], buffer[4*n:]
	for k := range n {
		g.edge[k], cos[k] = float64(k)*math.Pi/16, -float64(k)*p.step()*p.Low
	}
	vec.SinCos(g.edge, sin, g.edge)
	vec.SinCos(sin, cos, cos)
	for k := 1; k < n; k++ {
		u := float64(k) * p.step()
		size := 2 / p.Width / (1 + u*u)
		g.shift[k] = complex(size*cos[k], size*sin[k])
		g.inverse[k], g.gain[k] = 1/u, 1+math.Sqrt(1+1/(u*u))
		g.edge[k] *= float64(2-k%2*2) * (1 + u*u) / u
	}
	return g
}

// A series is rows of Terms numbers: the coefficients of a law, then a sample of their error,
// such as their change from the coarser rule, and then how far each replicate is from their mean, if there are any.
type series []float64

func newSeries(p Plan) series {
	if p.Points > 0 {
		return make(series, (2+replicates)*p.Terms)
	}
	return make(series, 2*p.Terms)
}

// expand sets dst to the series of the law whose transforms, by each rule, are
// before·last. It returns a bound on what else can move a put struck at 1: the
// terms left out, and the mass outside the range.
func (g *grid) expand(dst series, before, last []complex128) float64 {
	n := g.Terms
	coarse := (g.rules() - 1) * n
	var tail float64
	clear(dst)
	for k := 1; k < n; k++ {
		z := before[k] * last[k] * g.shift[k]
		dst[n+k] = real(z - before[coarse+k]*last[coarse+k]*g.shift[k])
		if g.Points > 0 {
			z = 0
			for r := range replicates {
				own := before[r*n+k] * last[r*n+k] * g.shift[k]
				z, dst[(2+r)*n+k] = z+own/replicates, real(own)
			}
			for r := range replicates {
				dst[(2+r)*n+k] -= real(z)
			}
		}
		dst[k] = real(z)
		if k >= n-4 {
			tail = max(tail, (math.Abs(real(z))+math.Abs(imag(z)))*g.gain[k])
		}
	}
	// The terms fall at least as 1/k², so those left out add to about n times the last at most.
	outside := math.Abs(2.0/16+vec.Dot(dst[:n], g.edge)) * min(1, g.Width/16)
	return float64(n)*tail/2 + outside + roundoff*(1+g.Width)
}

const roundoff = 4e-15

// value prices an option from a series and expand's bound. A call comes by
// parity, because its own series loses digits on a wide range.
func (g *grid) value(o Option, s series, bound float64) Value {
	forward := o.Fund - o.Strike
	v := Value{Price: max(-forward, 0)}
	if o.Strike > 0 && o.Fund > 0 {
		share, doubt := g.put(math.Log(o.Strike/o.Fund)-g.Low, s)
		if stages[g.Stage].rule == matched {
			doubt += unmatched * math.Abs(share)
		}
		v = Value{Price: min(max(v.Price, o.Strike*share), o.Strike), Error: o.Strike * (doubt + bound)}
	}
	if o.Right == market.Call {
		v.Price = min(max(v.Price+forward, 0), max(o.Fund, forward))
	}
	return v
}

// put returns the price of a put over its strike, whose log lies x above the
// start of the range (Fang and Oosterlee 2008, with the integrals gathered by
// sine and cosine), and the same of the series' error. That error swings with
// the strike, so its slope counts too: the two do not vanish together by chance.
func (g *grid) put(x float64, s series) (share, doubt float64) {
	if x <= 0 {
		return 0, 0
	}
	n, step := g.Terms, g.step()
	inside := min(x, g.Width)
	sin, cos := math.Sincos(inside * step)
	// Clenshaw's recurrence for Σ c·cos(kθ) and Σ c/u·sin(kθ), and for the errors also Σ e·u·sin(kθ).
	var c1, c2, s1, s2, total float64
	twice, coefficients, inverse := 2*cos, s[:n], g.inverse[:n]
	for k := n - 1; k > 0; k-- {
		c := coefficients[k]
		c1, c2 = twice*c1+(c-c2), c1
		s1, s2 = twice*s1+(c*inverse[k]-s2), s1
		total += c
	}
	// top is 1 unless the whole range is in the money.
	top, below := 1.0, math.Expm1(-inside)
	if x > inside {
		top = math.Exp(inside - x)
	}
	share = (inside+top*below)/g.Width + s1*sin + top*((1+below)*total-(c1*cos-c2))
	var squares float64
	for row := 1; row*n < len(s); row++ {
		var ec1, ec2, es1, es2, eu1, eu2, eTotal float64
		errors := s[row*n:][:n]
		for k := n - 1; k > 0; k-- {
			e := errors[k]
			ec1, ec2 = twice*ec1+(e-ec2), ec1
			es1, es2 = twice*es1+(e*inverse[k]-es2), es1
			eu1, eu2 = twice*eu1+(e*float64(k)-eu2), eu1
			eTotal += e
		}
		bent := top * ((1+below)*eTotal - (ec1*cos - ec2))
		level, slope := es1*sin+bent, (eu1*sin*step-bent)*g.Width/32
		if row == 1 {
			doubt = math.Sqrt(level*level + slope*slope)
		} else {
			squares += level * level
		}
	}
	return share, doubt + scatterWidening*math.Sqrt(squares/(replicates*(replicates-1)))
}

// scatterWidening allows for so few replicates, and for stopping at the first stage whose scatter is small.
const scatterWidening = 1.5
