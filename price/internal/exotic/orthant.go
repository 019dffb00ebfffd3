package exotic

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

// orthants are problems side by side, one in each column: the chance that some
// correlated standard normals are all below their limits.
type orthants struct {
	size, count int // variables, and problems
	// rows holds for each variable its correlation with each earlier one, and then its limit.
	rows []float64
}

func triangle(n int) int { return n * (n + 1) / 2 }

// correlation is the row of two different variables.
func (o orthants) correlation(i, j int) []float64 {
	return o.rows[(triangle(max(i, j))+min(i, j))*o.count:][:o.count]
}

func (o orthants) limit(i int) []float64 { return o.correlation(i, i) }

// A rule integrates over [0, 1].
type rule struct{ nodes, weights []float64 }

// crowdedRule is Gauss-Legendre with its nodes drawn toward 1, past which a strong correlation puts a singularity.
func crowdedRule(n int) rule {
	const pull = 0.6
	r := rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.nodes, r.weights, 0, 1)
	for k, u := range r.nodes {
		r.nodes[k], r.weights[k] = u+pull*u*(1-u), r.weights[k]*(1+pull*(1-2*u))
	}
	return r
}

// work is about how many one-dimensional normal chances a problem of some size takes.
func work(size, nodes int) int {
	if size < 2 {
		return 1
	}
	return work(size-1, nodes) + (size-1)*nodes*work(size-2, nodes)
}

// chances sets dst to the answer of each problem, by Plackett's (1954) reduction.
//
// Scale the last variable's correlations by t. At t = 0 it is independent of the
// others. The derivative by its correlation with variable j is the density of the
// two at their limits, times the chance for the rest given that. So a problem is
// one that is a variable smaller, plus integrals over t of problems that are two smaller.
func (o orthants) chances(dst []float64, r rule) {
	last := o.size - 1
	vec.NormCDF(dst, o.limit(last))
	if last == 0 {
		return
	}
	// A block has a column for each node of each problem.
	b := sim.Fixed(o.count * len(r.nodes))
	defer b.Release()
	part := b.Rows(1)[:o.count]
	orthants{last, o.count, o.rows}.chances(part, r)
	vec.Mul(dst, dst, part)

	wide := orthants{o.size, b.N, b.Rows(triangle(o.size))}
	for k := range triangle(o.size) {
		to, row := b.Row(wide.rows, k), o.rows[k*o.count:][:o.count]
		if k >= triangle(last) && k < triangle(last)+last {
			vec.MatMul(to, r.nodes, row, len(r.nodes), 1, o.count)
			continue
		}
		for done := copy(to, row); done < b.N; done *= 2 {
			copy(to[done:], to[:done])
		}
	}
	rest := orthants{o.size - 2, b.N, b.Rows(triangle(o.size - 2))}
	density, space := b.Rows(1), b.Rows(2+2*rest.size)
	for j := range last {
		wide.given(rest, density, j, space)
		if rest.size > 0 {
			rest.chances(space[:b.N], r)
			vec.Mul(density, density, space)
		}
		vec.MatMul(part, r.weights, density, 1, len(r.nodes), o.count)
		vec.MulAdd(dst, part, o.correlation(last, j), dst)
	}
}

// given sets density to that of variable j and the last at their limits, and rest to the problems of the others given that.
func (o orthants) given(rest orthants, density []float64, j int, space []float64) {
	row := func(k int) []float64 { return space[k*o.count:][:o.count] }
	// The last variable is ρ times variable j, plus an independent part: excess standard deviations, each 1/per.
	last, per, excess := o.size-1, row(0), row(1)
	rho := o.correlation(last, j)
	vec.Fill(per, 1)
	vec.SubMul(per, per, rho, rho)
	vec.InvSqrt(per, per)
	vec.SubMul(excess, o.limit(last), rho, o.limit(j))
	vec.Mul(excess, excess, per)
	vec.Mul(density, excess, excess)
	vec.MulAdd(density, o.limit(j), o.limit(j), density)
	vec.ExpAffine(density, -0.5, density, -math.Log(2*math.Pi))
	vec.Mul(density, density, per)

	onJ := func(k int) []float64 { return o.correlation(other(k, j), j) }
	for k := range rest.size {
		onExcess, scale, limit := row(2+2*k), row(3+2*k), rest.limit(k)
		vec.SubMul(onExcess, o.correlation(last, other(k, j)), rho, onJ(k))
		vec.Mul(onExcess, onExcess, per)
		vec.Fill(scale, 1)
		vec.SubMul(scale, scale, onJ(k), onJ(k))
		vec.SubMul(scale, scale, onExcess, onExcess)
		vec.InvSqrt(scale, scale)
		vec.SubMul(limit, o.limit(other(k, j)), onJ(k), o.limit(j))
		vec.SubMul(limit, limit, onExcess, excess)
		vec.Mul(limit, limit, scale)
		for l := range k {
			c := rest.correlation(k, l)
			vec.SubMul(c, o.correlation(other(k, j), other(l, j)), onJ(k), onJ(l))
			vec.SubMul(c, c, onExcess, row(2+2*l))
			vec.Mul(c, c, scale)
			vec.Mul(c, c, row(3+2*l))
		}
	}
}

// other is variable number k of those that are not j.
func other(k, j int) int {
	if k >= j {
		return k + 1
	}
	return k
}
