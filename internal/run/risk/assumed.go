package risk

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/run/assumption"
	"github.com/pannier-go/pannier/market"
)

// Assumed is what a run's value rests on. All amounts are quantity × price, in the run's currency.
type Assumed struct {
	Run      string      `json:"run"`
	Date     market.Date `json:"date"`
	Currency string      `json:"currency"`
	// Base is the book's value. Unpriced counts the contracts that have none, which are left out.
	Base     Amount `json:"base"`
	Unpriced int    `json:"unpriced"`
	// Assumptions has the widest range first. Unmeasured are those whose size is 0, or for which the run has no data.
	Assumptions []Assumption       `json:"assumptions"`
	Unmeasured  []assumption.Input `json:"unmeasured,omitempty"`
	// Results is for whoever is handed the contracts to fill.
	Results  []AssumedContract `json:"results"`
	Findings []market.Finding  `json:"findings"`
}

// Assumption is one input, and the range that it leaves the book's value.
type Assumption struct {
	assumption.Input
	Range
	// GrossLow and GrossHigh add up the contracts' own ranges, so that no position offsets another.
	GrossLow  float64       `json:"gross_low"`
	GrossHigh float64       `json:"gross_high"`
	Outcomes  []AssumedCase `json:"cases"`
}

// Range holds the largest fall and the largest rise of a value over an input's cases. Either is 0 if no case moves it that way.
type Range struct {
	Low  Amount `json:"low"`
	High Amount `json:"high"`
}

// Width returns the distance between the two ends.
func (r Range) Width() float64 { return r.High.Value - r.Low.Value }

func newRange() Range { return Range{Amount{StdErr: new(0.0)}, Amount{StdErr: new(0.0)}} }

func (r *Range) include(change Amount) {
	if change.Value < r.Low.Value {
		r.Low = change
	}
	if change.Value > r.High.Value {
		r.High = change
	}
}

func widestFirst[T interface{ Width() float64 }](all []T) {
	slices.SortStableFunc(all, func(a, b T) int { return cmp.Compare(b.Width(), a.Width()) })
}

// AssumedCase is the book in one case. It has no Shift if the case's market could not be made, and Error then says why.
type AssumedCase struct {
	assumption.Case
	*Shift
	// Unpriced counts the contracts that have a price only in the base case. They add no change.
	Unpriced int `json:"unpriced"`
	// Repaired is set if its market had to be, so that its input may have moved by less than its size.
	Repaired bool   `json:"repaired,omitempty"`
	Error    string `json:"error,omitempty"`
}

// AssumedContract is one position with its ranges, the widest first, or why it has no price.
type AssumedContract struct {
	ID     string          `json:"id"`
	Value  float64         `json:"value"`
	Ranges []ContractRange `json:"ranges,omitempty"`
	Error  string          `json:"error,omitempty"`
}

// Width returns that of its widest range.
func (c AssumedContract) Width() float64 {
	if len(c.Ranges) == 0 {
		return 0
	}
	return c.Ranges[0].Width()
}

// ContractRange is the range that one input leaves a position.
type ContractRange struct {
	Name string `json:"name"`
	Range
	// Changes has one entry for each of the input's cases. It is nil where the position has no price, and the range then lacks that case.
	Changes []*Amount `json:"changes"`
}

// Whole reports whether the position has a price in each case.
func (r ContractRange) Whole() bool { return !slices.Contains(r.Changes, nil) }

// Whole reports whether each case was made, and priced every contract.
func (a Assumption) Whole() bool {
	return !slices.ContainsFunc(a.Outcomes, func(c AssumedCase) bool { return c.Shift == nil || c.Unpriced > 0 })
}
