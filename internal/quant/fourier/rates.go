package fourier

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// With random rates a period's law depends on a put's maturity, but only through one sensitivity b; see [growth.Kind].
// The logarithm of its transform is very nearly quadratic in b. So a surface takes each kind of period at a few values
// of b, and keeps the sum of the polynomials through those in place of the product of the transforms.

// A polynomial holds, for each power from 0, the real parts of a plan's logarithms of transforms and then the imaginary ones.
// A transform is 1 at frequency 0, so the first place holds the change in the logarithm of Retained.
type polynomial [][]float64

// add sets p to p + weight·q.
func (p *polynomial) add(weight float64, q polynomial) {
	for d, row := range q {
		if d == len(*p) {
			*p = append(*p, make([]float64, len(row)))
		}
		vec.Axpy((*p)[d], weight, row, (*p)[d])
	}
}

// substitute replaces p(x) by p(offset + scale·x).
func (p polynomial) substitute(offset, scale float64) {
	for from := range p {
		for d := len(p) - 2; d >= from; d-- {
			vec.Axpy(p[d], offset, p[d+1], p[d])
		}
	}
	for d, power := 1, scale; d < len(p); d, power = d+1, power*scale {
		vec.Affine(p[d], power, p[d], 0)
	}
}

// at sets dst to the first of p's values at x.
func (p polynomial) at(dst []float64, x float64) {
	clear(dst)
	for _, row := range slices.Backward(p) {
		vec.Axpy(dst, x, dst, row)
	}
}

// A span is the sensitivities over which a kind of period is fitted, and the number of values that it is taken at.
type span struct {
	low, high float64
	nodes     int
}

// A span starts at most at widestLow of its end, so that the powers of b keep their digits.
const widestLow = 0.75

// mostNodes serve rate vols of several percent. Past that the fit's error shows, and a put is priced on its own.
const mostNodes = 9

// spans returns the range of each kind's sensitivities, over the maturities of a band.
func (s *Surface) spans(band int) map[*growth.Kind]span {
	first, last := years(bandEnds[band-1]+1), years(bandEnds[band])
	n, ends := s.process.Index(last), s.process.Rebalances()
	s.reach(n)
	spans := map[*growth.Kind]span{}
	for i, kind := range s.kinds[:n] {
		high := max(spans[kind].high, s.process.Bond(last-ends[i]))
		spans[kind] = span{low: min(s.process.Bond(max(first-ends[i], 0)), widestLow*high), high: high}
	}
	return spans
}

// withNodes returns r with enough nodes that the last of its Chebyshev terms should be within an accuracy, in a sum of so
// many periods of that variance in all. The estimate is that of [growth.Process.Pooled]. What it leaves is measured.
func (r span) withNodes(kind *growth.Kind, periods int, variance, accuracy float64) span {
	u := math.Hypot(2/math.Sqrt(variance), 1)
	size := u * kind.Spread * (r.high - r.low) / 2
	term := float64(periods) * u / 8 * size
	if r.nodes = 1; term < roundoff {
		return r
	}
	for r.nodes = 2; term > accuracy && r.nodes < mostNodes; r.nodes++ {
		term *= size / float64(2*r.nodes)
	}
	return r
}

// A transform under negligible has lost its digits, or soon will at a nearby b. It is taken to be that at every b.
const negligible = 1e-200

// fit returns the polynomial of a kind's logarithms over a span. What is normal in them is known, so it is taken out
// first, and put back after. The rules differ in the last Chebyshev term, so that their difference measures the fit too.
func (t *transformer) fit(kind *growth.Kind, r span, plan Plan) (polynomial, error) {
	normal, middle, half := normalPart(kind, plan), (r.high+r.low)/2, (r.high-r.low)/2
	size := plan.rules() * plan.Terms
	logs, known, firstPhases := make([]float64, 2*size), make([]float64, 2*size), make([]float64, size)
	terms, lost := make(polynomial, r.nodes), make([]bool, size)
	for d := range terms {
		terms[d] = make([]float64, 2*size)
	}
	for node := range r.nodes {
		angle := math.Pi * (float64(node) + 0.5) / float64(r.nodes)
		b := middle + half*math.Cos(angle)
		period := kind.At(b)
		transforms, err := t.transforms(period, plan)
		if err != nil {
			return nil, err
		}
		delete(t.axes, period)
		delete(t.matched, matchKey{period, plan.Main})
		normal.at(known, b)
		shift := math.Log(period.Retained / kind.Last.Retained)
		for i, z := range transforms {
			length, phase := cmplx.Polar(z)
			phase += float64(i%plan.Terms)*plan.step()*shift - known[size+i]
			if node == 0 {
				firstPhases[i] = phase
			}
			logs[i], logs[size+i] = math.Log(length)-known[i], firstPhases[i]+math.Remainder(phase-firstPhases[i], 2*math.Pi)
			lost[i] = lost[i] || length < negligible
		}
		logs[0] = shift - known[0]
		for d, term := range terms {
			vec.Axpy(term, float64(min(d+1, 2))*math.Cos(float64(d)*angle)/float64(r.nodes), logs, term)
		}
	}
	if r.nodes > 1 {
		plan.dropFromCoarse(terms[r.nodes-1])
	}
	p := fromChebyshev(terms)
	p.substitute(-middle/half, 1/half)
	p.add(1, normal)
	for i := range lost {
		if lost[i] {
			for _, row := range p {
				row[i], row[size+i] = 0, 0
			}
			p[0][i] = math.Log(negligible)
		}
	}
	return p, nil
}

// normalPart returns what b adds to the logarithms if the fund's growth is lognormal.
func normalPart(kind *growth.Kind, plan Plan) polynomial {
	size := plan.rules() * plan.Terms
	p := polynomial{make([]float64, 2*size), make([]float64, 2*size), make([]float64, 2*size)}
	for i := range size {
		u := float64(i%plan.Terms) * plan.step()
		p[1][i], p[1][size+i] = -u*u*kind.Linear/2, u*(kind.Drift-kind.Linear/2)
		p[2][i], p[2][size+i] = -u*u*kind.Square/2, -u*kind.Square/2
	}
	p[1][0] = kind.Drift
	return p
}

// dropFromCoarse takes a term out of the coarser rule, which is the last.
func (p Plan) dropFromCoarse(term []float64) {
	size := p.rules() * p.Terms
	clear(term[size-p.Terms : size])
	clear(term[2*size-p.Terms:])
}

// fromChebyshev returns Σ terms[d]·T_d(x) by powers of x.
func fromChebyshev(terms polynomial) polynomial {
	p := make(polynomial, len(terms))
	older, newer := [mostNodes + 1]float64{1: 1}, [mostNodes + 1]float64{1} // T₋₁ = T₁, and T₀
	for d, term := range terms {
		p[d] = make([]float64, len(term))
		for power := range d + 1 {
			vec.Axpy(p[power], newer[power], term, p[power])
		}
		for power := range older {
			if older[power] = -older[power]; power > 0 {
				older[power] += 2 * newer[power-1]
			}
		}
		older, newer = newer, older
	}
	return p
}

// A logSum stands for the product of the transforms of the periods that a cursor has passed.
type logSum struct {
	spans map[*growth.Kind]span
	fits  map[*growth.Kind]polynomial
	// sum is in the sensitivity at the time end, when the last of those periods ends.
	sum polynomial
	end float64
}

// passFitted adds the next period to the cursor's logSum.
func (c *cursor) passFitted(ctx context.Context, s *Surface) error {
	l, kind, end := c.logs, s.kinds[c.passed], s.process.Rebalances()[c.passed]
	if l.fits[kind] == nil {
		periods := s.process.Index(years(bandEnds[c.band]))
		r := l.spans[kind].withNodes(kind, periods, c.variance, stages[c.plan.Stage].accuracy)
		found, err := s.cache.get(ctx, cacheKey{kind.Fingerprint, c.plan, r}, func() (e entry, err error) {
			e.fit, err = s.transformer.fit(kind, r, c.plan)
			return e, err
		})
		if err != nil {
			return err
		}
		l.fits[kind] = found.fit
	}
	// B(T − t) = B(s − t) + e^(−a(s − t))·B(T − s).
	l.sum.substitute(s.process.Bond(end-l.end), math.Exp(-s.process.MeanReversion()*(end-l.end)))
	l.sum.add(1, l.fits[kind])
	l.end = end
	return nil
}

// shift returns what a maturity adds to the logarithm of the share that the periods retain.
func (l *logSum) shift(s *Surface, day int) float64 {
	var first [1]float64
	l.sum.at(first[:], s.process.Bond(years(day)-l.end))
	return first[0]
}

// product sets dst to that of the periods' transforms, for a maturity.
func (l *logSum) product(dst []complex128, s *Surface, day int, plan Plan) {
	n := len(dst)
	logs, cos := s.transformer.buffer(0, 2*n), s.transformer.buffer(1, n)
	l.sum.at(logs, s.process.Bond(years(day)-l.end))
	lengths, phases, shift := logs[:n], logs[n:], logs[0]
	for i := range phases {
		phases[i] -= float64(i%plan.Terms) * plan.step() * shift
	}
	// A fit that has gone wrong must stay finite, for its error to show.
	vec.Clamp(lengths, lengths, math.Log(negligible)/2, 1)
	vec.Exp(lengths, lengths)
	vec.SinCos(phases, cos, phases)
	for i, length := range lengths {
		dst[i] = complex(length*cos[i], length*phases[i])
	}
}

// withRandomRates adds to a band's variances, which are of its periods at b = 0, what the other sensitivities do.
func (s *Surface) withRandomRates(v variances, band int) variances {
	added := func(day int) (sum float64) {
		for i, kind := range s.kinds[:s.process.Index(years(day))] {
			b := s.process.Bond(years(day) - s.process.Rebalances()[i])
			sum += b * (kind.Linear + b*kind.Square)
		}
		return sum
	}
	first, last := max(v.least+added(bandEnds[band-1]+1), 0), max(v.most+added(bandEnds[band]), 0)
	v.least, v.most = min(first, last), max(first, last)
	for kind, r := range s.spans(band) {
		// Both are convex in b.
		furthest := variancesOf([]*growth.Period{kind.At(r.high)})
		v.slope, v.minor = max(v.slope, furthest.slope), max(v.minor, furthest.minor)
	}
	return v
}
