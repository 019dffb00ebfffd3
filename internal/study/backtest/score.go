package backtest

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/quant/factor"
	"github.com/pannier-go/pannier/market"
)

// Horizon holds the scores of the forecasts that look so many trading days ahead. All are on the same dates and pairs.
type Horizon struct {
	Days int `json:"days"`
	// Dates counts the forecast dates, from First to Last, and Periods is how many that do not overlap they are worth.
	Dates   int         `json:"dates"`
	First   market.Date `json:"first"`
	Last    market.Date `json:"last"`
	Periods float64     `json:"independent_periods"`
	// Pairs counts those that were scored on any date, and Forecasts sums those of every date.
	Pairs     int     `json:"pairs"`
	Forecasts int     `json:"forecasts"`
	Scores    []Score `json:"scores"`
	// Best names the estimator with the least RMSE, and Settings is the YAML that selects it. A stated matrix has none.
	Best     string `json:"best"`
	Settings string `json:"settings,omitempty"`
	// Comparison is nil if the settings' own estimator was not scored.
	Comparison *Comparison `json:"comparison,omitempty"`
}

// Score is how far one estimator's forecasts were from the realised correlations.
type Score struct {
	Estimator string `json:"estimator"`
	// Own marks the settings' own estimator.
	Own bool `json:"own,omitempty"`
	// RMSE is the root mean square, and Bias the mean, of the forecast less the realised correlation.
	RMSE float64 `json:"rmse"`
	Bias float64 `json:"bias"`
}

// A tally collects one horizon's errors. Each forecast date has its own place, so that no sum depends on the workers.
type tally struct {
	horizon int
	dates   []dateErrors
	// scored marks the pairs that were scored on any date, by row and then column.
	scored []atomic.Bool
}

// dateErrors sums one date's errors, and their squares, over its pairs. It has a sum for each estimator.
type dateErrors struct {
	date          market.Date
	pairs         int
	sums, squares []float64
}

func (t *trial) newTallies(dates int) []tally {
	tallies := make([]tally, len(t.Horizons))
	for k, h := range t.Horizons {
		tallies[k] = tally{h, make([]dateErrors, dates), make([]atomic.Bool, len(t.drivers)*len(t.drivers))}
	}
	return tallies
}

// score makes the forecasts of days[day], and puts their errors at the given place in each tally.
func (t *trial) score(ctx context.Context, day, place int, tallies []tally) error {
	date, least := t.days[day], leastCover*float64(t.result.Lookback)
	_, behind, err := t.realised.Between(ctx, t.days[day-t.result.Lookback], date)
	if err != nil {
		return err
	}
	// A symbol with a short past stays out of the matrix, where its thin entries would force a repair of the others.
	var seasoned []correlate.Driver
	for i, d := range t.drivers {
		if behind[i][i] >= least {
			seasoned = append(seasoned, d)
		}
	}
	forecasts, err := t.forecast(ctx, seasoned, date)
	if err != nil {
		return err
	}
	for _, tally := range tallies {
		if day+tally.horizon >= len(t.days) {
			break
		}
		end := t.days[day+tally.horizon]
		realised, ahead, err := t.realised.Between(ctx, date, end)
		if err != nil {
			return err
		}
		means := make([]matrix, len(forecasts))
		for k, f := range forecasts {
			means[k] = factor.MeanCorrelation(f, 0, date.YearsTo(end))
		}
		isCovered := func(i, j int) bool { return behind[i][j] >= least && ahead[i][j] >= leastCover*float64(tally.horizon) }
		tally.dates[place] = tally.measure(date, means, realised, isCovered)
	}
	return nil
}

// measure sums the errors of the covered pairs that every estimator has a forecast for.
func (y tally) measure(date market.Date, forecasts []matrix, realised matrix, isCovered func(i, j int) bool) dateErrors {
	d := dateErrors{date: date, sums: make([]float64, len(forecasts)), squares: make([]float64, len(forecasts))}
	for i, row := range realised {
		for j, rho := range row[:i] {
			if !isCovered(i, j) || slices.ContainsFunc(forecasts, func(f matrix) bool { return math.IsNaN(f[i][j]) }) {
				continue
			}
			d.pairs++
			y.scored[i*len(row)+j].Store(true)
			for k, f := range forecasts {
				miss := f[i][j] - rho
				d.sums[k] += miss
				d.squares[k] += miss * miss
			}
		}
	}
	return d
}

// summarise returns a tally's scores, and marks the drivers that have a part in them.
func (t *trial) summarise(y *tally, scored []bool) Horizon {
	dates := slices.DeleteFunc(y.dates, func(d dateErrors) bool { return d.pairs == 0 })
	h := Horizon{Days: y.horizon, Dates: len(dates)}
	if len(dates) == 0 {
		return h
	}
	h.First, h.Last = dates[0].date, dates[len(dates)-1].date
	for at := range y.scored {
		if y.scored[at].Load() {
			h.Pairs++
			scored[at/len(scored)], scored[at%len(scored)] = true, true
		}
	}
	h.Forecasts = countForecasts(dates)
	for k, e := range t.estimators {
		var sum, squares float64
		for _, d := range dates {
			sum, squares = sum+d.sums[k], squares+d.squares[k]
		}
		n := float64(h.Forecasts)
		h.Scores = append(h.Scores, Score{Estimator: e.name(), Own: e.own, RMSE: math.Sqrt(squares / n), Bias: sum / n})
	}
	best := slices.Index(h.Scores, slices.MinFunc(h.Scores, func(a, b Score) int { return cmp.Compare(a.RMSE, b.RMSE) }))
	own := t.own()
	if own >= 0 && h.Scores[own].RMSE <= h.Scores[best].RMSE+tie {
		best = own
	}
	h.Best, h.Settings = h.Scores[best].Estimator, t.estimators[best].yaml()
	e := evidence{dates: dates, horizon: h.Days, every: t.result.Every}
	h.Periods = e.periods()
	if own >= 0 {
		h.Comparison = e.compare(h.Scores, own, best)
	}
	return h
}

// tie is a difference of RMSE that only rounding makes, as between estimators of two series that move exactly alike.
const tie = 1e-9

func countForecasts(dates []dateErrors) (n int) {
	for _, d := range dates {
		n += d.pairs
	}
	return n
}
