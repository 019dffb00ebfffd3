package backtest

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// Comparison says whether the best estimator beats the settings' own by more than chance.
type Comparison struct {
	Verdict Verdict `json:"verdict"`
	// Gain is the RMSE of the settings' own less that of the best.
	Gain float64 `json:"gain"`
	// StdErr is the gain's, from so many Blocks of dates, and Noise is the largest gain that chance explains.
	// They are absent if there is no gain, or too little history.
	StdErr float64 `json:"stderr,omitempty"`
	Blocks int     `json:"blocks,omitempty"`
	Noise  float64 `json:"noise,omitempty"`
}

// Verdict is the outcome of a comparison.
type Verdict string

// The verdicts.
const (
	OwnIsBest     Verdict = "own-is-best"
	Better        Verdict = "better"
	WithinNoise   Verdict = "within-noise"
	TooFewPeriods Verdict = "too-few-periods"
)

const (
	// A block spans two horizons, so that neighbours share little of what was realised, and at least a quarter,
	// since an estimator's luck lasts longer than a short horizon.
	horizonsInBlock, leastBlockDays = 2, 63
	// Fewer blocks than leastBlocks give no usable error. Past mostBlocks, longer ones gain more than further ones do.
	leastBlocks, mostBlocks = 4, 12
	// falseAlarms is the chance of calling the best better, when none is.
	falseAlarms = 0.05
)

// evidence is a horizon's dates that have errors, which are so many trading days apart.
type evidence struct {
	dates          []dateErrors
	horizon, every int
}

// effectiveDates is Kish's effective sample size, since dates with few pairs count for little.
func (e evidence) effectiveDates() float64 {
	var sum, squares float64
	for _, d := range e.dates {
		sum, squares = sum+float64(d.pairs), squares+float64(d.pairs)*float64(d.pairs)
	}
	return sum * sum / squares
}

// span returns the trading days from the first forecast to the end of the last.
func (e evidence) span() float64 { return (e.effectiveDates()-1)*float64(e.every) + float64(e.horizon) }

func (e evidence) periods() float64 { return min(e.effectiveDates(), e.span()/float64(e.horizon)) }

// compare tests the mean difference of two estimators' squared errors by batch means. Pairs share a market and near dates
// share returns, so only whole blocks of dates count as observations. The best was picked from several, so the level of
// Student's test is shared among them, after Bonferroni.
func (e evidence) compare(scores []Score, own, best int) *Comparison {
	c := &Comparison{Verdict: OwnIsBest, Gain: scores[own].RMSE - scores[best].RMSE}
	if own == best {
		return c
	}
	blocks := int(min(mostBlocks, e.effectiveDates(), e.span()/float64(max(horizonsInBlock*e.horizon, leastBlockDays))))
	if blocks < leastBlocks {
		c.Verdict = TooFewPeriods
		return c
	}
	total := countForecasts(e.dates)
	both := scores[own].RMSE + scores[best].RMSE // a difference of mean squares is this times that of their roots
	residuals, before := make([]float64, blocks), 0
	for _, d := range e.dates {
		residuals[int64(before)*int64(blocks)/int64(total)] += (d.squares[own]-d.squares[best])/both - c.Gain*float64(d.pairs)
		before += d.pairs
	}
	var squares float64
	for _, r := range residuals {
		squares += r * r
	}
	freedom, rivals := float64(blocks-1), float64(len(scores)-1)
	c.Blocks, c.StdErr = blocks, math.Sqrt(squares*float64(blocks)/freedom)/float64(total)
	c.Noise = c.StdErr * distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1-falseAlarms/rivals)
	c.Verdict = WithinNoise
	if c.Gain > c.Noise {
		c.Verdict = Better
	}
	return c
}
