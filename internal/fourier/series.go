package fourier

import (
	"math"

	"github.com/pannier-go/pannier/internal/vec"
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

// expand sets dst to the coefficients of the law whose transforms, by each
// rule, are before·last. It returns a bound on what the rules, the last term and
// the ends of the range cost a put struck at 1. The bound holds for every
// strike, so it cannot vanish by chance as a difference of two prices can.
func (g *grid) expand(dst []float64, before, last []complex128) float64 {
	n := g.Terms
	var rules, tail float64
	dst[0] = 0
	for k := 1; k < n; k++ {
		z := before[k] * last[k] * g.shift[k]
		var doubt float64
		if g.Points == 0 {
			dst[k] = real(z)
			doubt = math.Abs(real(z - before[n+k]*last[n+k]*g.shift[k]))
		} else {
			var sum, squares float64
			for r := 1; r < replicates; r++ {
				d := real(before[r*n+k]*last[r*n+k]*g.shift[k] - z)
				sum, squares = sum+d, squares+d*d
			}
			dst[k] = real(z) + sum/replicates
			doubt = math.Sqrt(max(squares-sum*sum/replicates, 0) / (replicates * (replicates - 1)))
		}
		rules += doubt * g.gain[k]
		if k >= n-4 {
			tail = max(tail, (math.Abs(real(z))+math.Abs(imag(z)))*g.gain[k])
		}
	}
	// The terms fall at least as 1/k², so those left out add to at most n times the last.
	outside := math.Abs(2.0/16+vec.Dot(dst, g.edge)) * min(1, g.Width/16)
	return rules + float64(n)*tail/2 + outside + roundoff*(1+g.Width)
}

const roundoff = 4e-15

// value prices an option from coefficients whose error is at most bound
// (Fang and Oosterlee 2008, with the put's integrals gathered by sine and cosine).
// A call comes by parity, because its own series loses digits on a wide range.
func (g *grid) value(o Option, coefficients []float64, bound float64) Value {
	forward := o.Fund - o.Strike
	put := max(-forward, 0)
	if o.Strike <= 0 || o.Fund <= 0 {
		bound = 0
	} else if x := math.Log(o.Strike/o.Fund) - g.Low; x > 0 && x < g.Width {
		// Clenshaw's recurrence for Σ c·cos(k·θ) and Σ c/u·sin(k·θ) together.
		sin, cos := math.Sincos(x * g.step())
		var c1, c2, s1, s2, total float64
		twice, inverse := 2*cos, g.inverse[:len(coefficients)]
		for k := len(coefficients) - 1; k > 0; k-- {
			c := coefficients[k]
			c1, c2 = twice*c1+(c-c2), c1
			s1, s2 = twice*s1+(c*inverse[k]-s2), s1
			total += c
		}
		below := math.Expm1(-x)
		share := (x+below)/g.Width + s1*sin - (c1*cos - c2) + (1+below)*total
		put = min(max(put, o.Strike*share), o.Strike)
	} else if x > 0 {
		// The whole range is in the money, but a wide law keeps part of its mean beyond it.
		var odd, even float64
		for k := 1; k+1 < len(coefficients); k += 2 {
			odd, even = odd+coefficients[k], even+coefficients[k+1]
		}
		top, bottom := math.Exp(g.Width-x), math.Exp(-x)
		mean := -top*math.Expm1(-g.Width)/g.Width + top*(even-odd) - bottom*(even+odd)
		put = min(max(put, o.Strike*(1-mean)), o.Strike)
	}
	v := Value{Price: put, Error: bound * max(o.Strike, 0)}
	if o.Right == market.Call {
		v.Price = min(max(put+forward, 0), max(o.Fund, forward))
	}
	return v
}
