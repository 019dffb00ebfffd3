package diff

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/market"
)

// Figure is a kind of market figure.
type Figure string

// The figures.
const (
	Spot        Figure = "spot"
	Vol         Figure = "vol"
	Dividend    Figure = "dividend"
	Rate        Figure = "rate"
	Correlation Figure = "correlation"
)

// Move is a market figure that differs.
type Move struct {
	Figure Figure `json:"figure"`
	// Symbols holds none for a rate, two for a correlation, and else one.
	Symbols []string `json:"symbols,omitempty"`
	// Maturity is in years, for a point of a curve.
	Maturity float64 `json:"maturity,omitempty"`
	From     float64 `json:"from"`
	To       float64 `json:"to"`
	// Change is relative for a spot, and else a difference: 0.01 is one point.
	Change float64 `json:"change"`
}

// tenors are the maturities at which curves are compared, since their own points move from day to day.
var tenors = []float64{0.25, 1, 5}

func byChange(a, b Move) int { return cmp.Compare(math.Abs(b.Change), math.Abs(a.Change)) }

// compareModels compares the figures of the symbols that both models hold.
func compareModels(from, to market.Model, top int) (calibration, correlation List[Move]) {
	curve := func(m Move, points []float64, from, to func(float64) float64) {
		for _, m := range curveMoves(m, points, from, to) {
			calibration.add(m, top, byChange)
		}
	}
	curve(Move{Figure: Rate}, ratePoints(from.Rate, to.Rate), from.Rate.Rate, to.Rate.Rate)
	for _, a := range from.Assets {
		b, ok := to.Asset(a.Symbol)
		if !ok {
			continue
		}
		symbols := []string{a.Symbol}
		if a.Spot != b.Spot && a.Spot != 0 {
			calibration.add(Move{Figure: Spot, Symbols: symbols, From: a.Spot, To: b.Spot, Change: (b.Spot - a.Spot) / a.Spot}, top, byChange)
		}
		var points []float64
		for _, p := range slices.Concat(a.Vol, b.Vol) {
			points = append(points, p.Maturity)
		}
		curve(Move{Figure: Vol, Symbols: symbols}, points, a.Vol.Vol, b.Vol.Vol)
		curve(Move{Figure: Dividend, Symbols: symbols}, ratePoints(a.Dividend, b.Dividend), a.Dividend.Rate, b.Dividend.Rate)
	}
	calibration.trim(top, byChange)
	return calibration, compareMatrices(from.Correlation, to.Correlation, top)
}

func ratePoints(a, b market.RateCurve) (points []float64) {
	for _, p := range slices.Concat(a, b) {
		points = append(points, p.Maturity)
	}
	return points
}

// curveMoves returns m at each tenor where two curves differ. If they differ
// only elsewhere, it returns m at that one of their points where they differ most.
func curveMoves(m Move, points []float64, from, to func(float64) float64) []Move {
	at := func(times []float64) (moves []Move) {
		for _, t := range times {
			if m.Maturity, m.From, m.To = t, from(t), to(t); m.From != m.To {
				m.Change = m.To - m.From
				moves = append(moves, m)
			}
		}
		return moves
	}
	if moves := at(tenors); moves != nil {
		return moves
	}
	if moves := at(points); moves != nil {
		return []Move{slices.MinFunc(moves, byChange)}
	}
	return nil
}

func compareMatrices(from, to market.Correlation, top int) (moves List[Move]) {
	common := slices.DeleteFunc(slices.Clone(from.Symbols), func(s string) bool { return !slices.Contains(to.Symbols, s) })
	a, errFrom := from.Select(common)
	b, errTo := to.Select(common)
	for i := 0; i < len(common) && errFrom == nil && errTo == nil; i++ {
		for j := i + 1; j < len(common); j++ {
			if x, y := a.Matrix[i][j], b.Matrix[i][j]; x != y {
				moves.add(Move{Figure: Correlation, Symbols: []string{common[i], common[j]}, From: x, To: y, Change: y - x}, top, byChange)
			}
		}
	}
	moves.trim(top, byChange)
	return moves
}
