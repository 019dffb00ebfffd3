package diff

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/market"
)

// Move is a market figure that differs.
type Move struct {
	Figure riskfactor.Kind `json:"figure"`
	// Part is set for a figure that is only a part of its kind, such as "long-run correlation".
	Part string `json:"part,omitempty"`
	// Symbols holds none for the run's own rates, two for a correlation, and else one, which may be a currency's code.
	Symbols []string `json:"symbols,omitempty"`
	// Maturity is in years, for a point of a curve.
	Maturity float64 `json:"maturity,omitempty"`
	From     float64 `json:"from"`
	To       float64 `json:"to"`
	// Change is relative for a spot or an exchange rate, and else a difference: 0.01 is one point.
	Change float64 `json:"change"`
}

// Name is a heading for the figure, without its maturity.
func (m Move) Name() string {
	symbols := strings.Join(m.Symbols, " with ")
	if m.Figure == riskfactor.Correlation && m.Part == "" {
		return symbols
	}
	return strings.TrimSpace(symbols + " " + cmp.Or(m.Part, riskfactor.Of(m.Figure).Noun, string(m.Figure)))
}

// IsPercent reports whether the figure is a rate, a vol or a skew, which are read as percentages.
func (m Move) IsPercent() bool {
	plain := []riskfactor.Kind{riskfactor.Spot, riskfactor.ExchangeRate, riskfactor.Correlation, riskfactor.MeanReversion, riskfactor.Duration}
	return m.Part == "" && !slices.Contains(plain, m.Figure)
}

// tenors are the maturities at which curves are compared, since their own points move from day to day.
var tenors = []float64{0.25, 1, 5}

func byChange(a, b Move) int { return cmp.Compare(math.Abs(b.Change), math.Abs(a.Change)) }

// compareModels compares the figures of the symbols that both models hold.
func compareModels(from, to market.Model, top int) (calibration, correlation List[Move]) {
	// A smile has hundreds of figures. The one that moved most is kept, and shown only if the skew hides the change.
	smiles := map[string]Move{}
	for c := range riskfactor.Compare(from, to) {
		list := &calibration
		if c.Scope == riskfactor.OfPair {
			list = &correlation
		}
		for _, m := range movesOf(c) {
			if c.Kind != riskfactor.Skew {
				list.add(m, top, byChange)
			} else if byChange(m, smiles[m.Symbols[0]]) < 0 {
				smiles[m.Symbols[0]] = m
			}
		}
	}
	for _, symbol := range slices.Sorted(maps.Keys(smiles)) {
		for _, m := range smileMoves(from, to, smiles[symbol]) {
			calibration.add(m, top, byChange)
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
	relative := c.Kind == riskfactor.Spot || c.Kind == riskfactor.ExchangeRate
	for _, t := range maturities {
		from, to := c.At(t)
		if from == to || relative && from == 0 {
			continue
		}
		m := Move{Figure: c.Kind, Part: c.Part(), Symbols: c.Symbols, Maturity: t, From: from, To: to, Change: to - from}
		if relative {
			m.Change /= from
		}
		moves = append(moves, m)
	}
	return moves
}

// smileMoves returns the move of a symbol's skew at each tenor or, if that is too small to read, the largest move of its smile's figures.
func smileMoves(from, to market.Model, largest Move) (moves []Move) {
	const readable = 1e-6
	a, _ := from.Asset(largest.Symbols[0])
	b, _ := to.Asset(a.Symbol)
	for _, t := range tenors {
		m := Move{Figure: riskfactor.Skew, Symbols: largest.Symbols, Maturity: t, From: skewOrZero(a, t), To: skewOrZero(b, t)}
		m.Change = m.To - m.From
		if math.Abs(m.Change) >= readable {
			moves = append(moves, m)
		}
	}
	if moves == nil {
		return []Move{largest}
	}
	return moves
}

// skewOrZero is [outline.Skew], with 0 for a symbol that has no smile on one of the days.
func skewOrZero(a market.Asset, years float64) float64 {
	if skew := outline.Skew(a, years); skew != nil {
		return *skew
	}
	return 0
}
