package diff

import (
	"cmp"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/market"
)

// Move is a market figure that differs.
type Move struct {
	Figure riskfactor.Kind `json:"figure"`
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
	for c := range riskfactor.Compare(from, to) {
		list := &calibration
		if c.Scope == riskfactor.OfPair {
			list = &correlation
		}
		for _, m := range movesOf(c) {
			list.add(m, top, byChange)
		}
	}
	calibration.trim(top, byChange)
	correlation.trim(top, byChange)
	return calibration, correlation
}

// movesOf returns a figure's move, or a curve's at each tenor. If two curves differ
// only elsewhere, it returns the move at that one of their points where they differ most.
func movesOf(c riskfactor.Comparison) []Move {
	if c.IsCurve() {
		if moves := movesAt(c, tenors); moves != nil {
			return moves
		}
	}
	if moves := movesAt(c, c.Points()); moves != nil {
		return []Move{slices.MinFunc(moves, byChange)}
	}
	return nil
}

func movesAt(c riskfactor.Comparison, maturities []float64) (moves []Move) {
	for _, t := range maturities {
		from, to := c.At(t)
		if from == to || c.Relative && from == 0 {
			continue
		}
		m := Move{Figure: c.Kind, Symbols: c.Symbols, Maturity: t, From: from, To: to, Change: to - from}
		if c.Relative {
			m.Change /= from
		}
		moves = append(moves, m)
	}
	return moves
}
