package risk

import (
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Explained splits the change in a book's value from one run to another.
type Explained struct {
	From End `json:"from"`
	To   End `json:"to"`
	// Sticky is the rule by which the smiles follow the spots. It is empty if the earlier run uses none.
	Sticky riskfactor.Sticky `json:"sticky,omitempty"`
	// Book covers the contracts that have a price wherever they are held.
	Book Move `json:"book"`
	// Groups splits Book by some tags, if that was asked for. A contract that both runs hold has the later run's tags.
	Groups []GroupMove `json:"groups,omitempty"`
	// Experience is nil unless one of the runs has policy types.
	Experience *Experience `json:"experience,omitempty"`
	// Greeks is nil unless the lines have predictions.
	Greeks *GreeksUsed `json:"greeks,omitempty"`
	// LeftOut counts the others, and LeftOutAmount is what they add to the difference of the two totals.
	LeftOut       int     `json:"left_out"`
	LeftOutAmount float64 `json:"left_out_amount"`
	// Results is for whoever is handed the contracts to fill.
	Results  []Move           `json:"results"`
	Findings []market.Finding `json:"findings"`
}

// End is one of the two runs.
type End struct {
	Run   string      `json:"run"`
	Date  market.Date `json:"date"`
	Total float64     `json:"total"`
}

// Move is the change in the value of a position or of the book. Its Lines and Noise sum to its Change.
type Move struct {
	ID string `json:"id,omitempty"`
	// Error says why a contract is left out. It then has no Attribution.
	Error string `json:"error,omitempty"`
	*Attribution
}

// GroupMove is the change in the value of the positions that agree in some tags.
type GroupMove struct {
	Tags record.Tags `json:"tags"`
	*Attribution
}

// Attribution holds stored values, which are quantity × price, and the causes of their difference.
type Attribution struct {
	From   float64 `json:"from"`
	To     float64 `json:"to"`
	Change float64 `json:"change"`
	// Cash is what the earlier position has received since, or paid if it is below 0. Profit is Change and Cash together.
	Cash   float64 `json:"cash"`
	Profit float64 `json:"profit"`
	// Lines has one entry for each of [CausesOf].
	Lines []Line `json:"lines"`
	// Noise is what the lines leave of the change, and its StdErr is its expected size.
	Noise Amount `json:"noise"`
	// ByGreeks is nil unless the lines have predictions.
	ByGreeks *GreekTotals `json:"by_greeks,omitempty"`
}

// Shown returns the lines as people read them, with each that has parts replaced by those.
func (a *Attribution) Shown() (lines []Line) {
	for _, line := range a.Lines {
		if line.Parts == nil {
			lines = append(lines, line)
		}
		for _, part := range line.Parts {
			lines = append(lines, Line{Cause: part.Cause, Amount: part.Amount, ByGreeks: part.ByGreeks})
		}
	}
	return lines
}

// Line is what one cause adds to a change.
type Line struct {
	Cause Cause `json:"cause"`
	Amount
	// ByGreeks is nil without Greeks, and for a cause that none predicts.
	ByGreeks *Prediction `json:"by_greeks,omitempty"`
	// Symbols splits a line by symbol, by currency's code, or for the vols also by "rate".
	Symbols []SymbolLine `json:"symbols,omitempty"`
	// Parts splits [RatesAndDividends] into its two causes.
	Parts []Part `json:"parts,omitempty"`
}

// Part is one cause's share of a Line.
type Part struct {
	Cause Cause `json:"cause"`
	Amount
	ByGreeks *Prediction `json:"by_greeks,omitempty"`
}

// SymbolLine is one symbol's part of a Line.
type SymbolLine struct {
	Symbol string `json:"symbol"`
	Amount
	ByGreeks *Prediction `json:"by_greeks,omitempty"`
}
