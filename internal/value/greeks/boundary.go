package greeks

import (
	"math"

	"github.com/pannier-go/pannier/price"
)

// A side is a derivative from steps in one direction: terms takes three of them, and rough two.
type side struct{ terms, rough []term }

// oneSided returns the first and second derivatives from the markets at h, 2h and 3h.
func oneSided(markets [3]int, h float64) (first, second side) {
	weigh := func(scale float64, weights ...float64) (terms []term) {
		for i, weight := range weights {
			terms = append(terms, term{markets[i], weight / scale})
		}
		return terms
	}
	return side{weigh(6*h, 18, -9, 2), weigh(2*h, 4, -1)}, side{weigh(h*h, -5, 4, -1), weigh(h*h, -2, 1)}
}

// isPayoff reports whether a simulated price is that of exercise today, which alone has no noise.
func isPayoff(e price.Estimate) bool {
	return e.Value > 0 && e.Deviations == [price.Replicates]float64{}
}

// besideExercise replaces a central difference that crosses the boundary of exercise, where gamma jumps to 0, by one
// from the spot's own side. The boundary's place is uncertain, so the error counts the gap between the two.
func (s stencil) besideExercise(central price.Estimate, p Position, sum func([]term) price.Estimate) price.Estimate {
	var crosses [2]bool
	for i, side := range s.sides {
		near, err := p.Under(side.terms[0].market)
		crosses[i] = err == nil && isPayoff(near) != isPayoff(p.Price)
	}
	if isPayoff(p.Price) && crosses == [2]bool{} { // the step is exact, and twice the step may cross
		return sum(s.terms)
	}
	// While the holder waits, delta has no jump and its central difference is the more accurate.
	if crosses[0] == crosses[1] || (s.Kind == Delta || s.Kind == FXDelta) && !isPayoff(p.Price) {
		return central
	}
	own := s.sides[0]
	if crosses[0] {
		own = s.sides[1]
	}
	e := sum(own.terms)
	gap := e.Value - central.Value
	if !isPayoff(p.Price) { // the spot is surely on this side
		gap /= 2
	}
	e.Residual = math.Copysign(math.Hypot(math.Hypot(e.Residual, gap), e.Value-sum(own.rough).Value), e.Residual)
	return e
}
