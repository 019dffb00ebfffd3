package sums

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
)

const (
	maxQuadratureDim = 5
	maxNodes         = 1 << 16
	// unseenShare of the tolerance is added to the error, for a tail that lies beyond the nodes of every rule.
	unseenShare = 1e-3
	// The first rule must already reach every place where the sample has mass. That takes roughOrder nodes in each
	// dimension for a rough sample and tailOrder for one with a far tail. Past mostQuadratureVariance none does.
	roughOrder             = 4
	tailOrder              = 28
	mostQuadratureVariance = 16
	// The rules must agree to one part in smoothMargin of the error allowed. On a rough sample they converge
	// slowly and unevenly, so that a modest agreement may be chance, and the part is one in roughMargin.
	smoothMargin = 2
	roughMargin  = 50
)

// ladder lists the nodes in each dimension that quadrature tries in turn.
var ladder = [...]int{2, 3, 4, 5, 7, 9, 12, 16, 21, 28, 37, 49, 64}

func nodes(order, dim int) int {
	count := 1
	for range dim {
		count *= order
	}
	return count
}

// quadrature integrates the sample by Gauss-Hermite product rules. It stops when
// three successive rules agree well within the tolerance, and takes the widest gap as the error.
func (s *conditional) quadrature(req Request) (Design, bool) {
	if s.builder != nil || s.dim > maxQuadratureDim || s.flat() {
		return Design{}, false
	}
	if s.dim == 0 {
		s.plan.orders = [3]int{1, 1, 1}
		return s.quadratureDesign(max(s.bound, 0), 0), true
	}
	least := 2
	switch {
	case s.widest > mostQuadratureVariance:
		return Design{}, false
	case s.plan.shifts != nil:
		least = tailOrder
	case s.plan.fitted:
		least = roughOrder
	}
	square := s.plan.square
	if s.plan.fitted {
		s.plain()
	}
	var values []float64
	for k, order := range ladder {
		if order < least || nodes(order, s.dim) < 16 {
			continue
		}
		// No rule is believed before the third, so it does not pay to start unless that one is small.
		if nodes(order, s.dim) > maxNodes || values == nil && nodes(ladder[k+2], s.dim) > maxNodes/8 {
			break
		}
		values = append(values, s.integrate(order)[0])
		if last := len(values) - 1; last >= 2 {
			back := 1
			if math.Abs(values[last]-values[last-2]) > math.Abs(values[last]-values[last-1]) {
				back = 2
			}
			if gap := values[last] - values[last-back]; math.Abs(gap) <= req.target(values[last])/s.margin() {
				s.plan.orders = [3]int{order, ladder[k-back], ladder[k-3+back]}
				s.plan.unseen = math.Copysign(unseenShare*req.Tolerance, gap)
				return s.quadratureDesign(values[last], gap), true
			}
		}
	}
	s.plan.square = square
	return Design{}, false
}

// margin is how far within the tolerance the rules must agree.
func (s *conditional) margin() float64 {
	if s.plan.fitted {
		return roughMargin
	}
	return smoothMargin
}

// repeatQuadrature integrates by the rules in the plan, if they still serve.
func (s *conditional) repeatQuadrature(req Request) (Design, bool) {
	if s.dim == 0 {
		return s.quadratureDesign(max(s.bound, 0), 0), !s.flat()
	}
	if !s.canRepeat() {
		return Design{}, false
	}
	value := s.integrate(s.plan.orders[0])[0]
	gap := value - s.integrate(s.plan.orders[1])[0]
	widest := math.Abs(gap)
	if s.plan.fitted {
		widest = max(widest, math.Abs(value-s.integrate(s.plan.orders[2])[0]))
	}
	return s.quadratureDesign(value, gap), widest <= 4*req.target(value)/max(s.margin(), 4)
}

func (s *conditional) canRepeat() bool {
	return s.dim <= maxQuadratureDim && nodes(s.plan.orders[0], s.dim) <= maxNodes && (s.dim == 0 || s.plan.orders[0] > 1)
}

func (s *conditional) quadratureDesign(value, residual float64) Design {
	plan := s.plan
	d := Design{Name: "conditional, quadrature", Value: value, Residual: residual + plan.unseen*value, Plan: &plan}
	if s.dim == 0 {
		d.Name = "closed form"
	}
	return d
}

// integrate returns the mean of each output by the product rule of the given order.
func (s *conditional) integrate(order int) []float64 {
	rule := make([]float64, 2*order)
	points, weights := rule[:order], rule[order:]
	quad.Hermite{}.FixedLocations(points, weights, math.Inf(-1), math.Inf(1))
	vec.Affine(points, math.Sqrt2, points, 0)
	vec.Affine(weights, 1/math.SqrtPi, weights, 0)

	means := make([]float64, s.outputs())
	for first, all := 0, nodes(order, s.dim); first < all; first += 256 {
		count := min(all-first, 256)
		b := sim.Fixed((count + 15) &^ 15)
		z, weight, factor, out := b.Rows(s.dim), b.Rows(1), b.Rows(1), b.Rows(len(means))
		clear(z)
		clear(weight)
		vec.Fill(weight[:count], 1)
		for k := range s.dim {
			byDigit(b.Row(z, k)[:count], points, first, nodes(order, k))
			byDigit(factor[:count], weights, first, nodes(order, k))
			vec.Mul(weight[:count], weight, factor)
		}
		s.evaluate(b, s.fromDraws(b, z), out)
		for k := range means {
			means[k] += vec.Dot(weight, b.Row(out, k))
		}
		b.Release()
	}
	return means
}

// byDigit sets dst[p] to the value that one digit of the node first + p picks. That digit changes every place nodes.
func byDigit(dst, values []float64, first, place int) {
	period := min(place*len(values), len(dst))
	digit, left := first/place%len(values), place-first%place
	for p := range period {
		if left == 0 {
			digit, left = (digit+1)%len(values), place
		}
		dst[p], left = values[digit], left-1
	}
	for done := period; done < len(dst); done *= 2 {
		copy(dst[done:], dst[:done])
	}
}
