package backtest

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/market"
)

// forecast returns what each estimator makes of some of the drivers on a date. Each matrix has a row for every driver of
// the trial, with NaN where there is no estimate.
func (t *trial) forecast(ctx context.Context, drivers []correlate.Driver, date market.Date) ([]market.Correlation, error) {
	byLambda, byWindow, err := t.standardMatrices(ctx, drivers, date)
	if err != nil {
		return nil, err
	}
	forecasts := make([]market.Correlation, len(t.estimators))
	for k, e := range t.estimators {
		switch {
		case !e.standard:
			if forecasts[k], err = t.estimate(ctx, drivers, date, e.Options); err != nil {
				return nil, err
			}
		case e.Method == correlate.Window:
			forecasts[k].Matrix = byWindow[e.Window]
		default:
			forecasts[k].Matrix = byLambda[e.Lambda]
			if e.LongRun != nil {
				forecasts[k].LongRun = &market.LongRun{Matrix: byWindow[e.LongRun.Window], HalfLifeDays: e.LongRun.HalfLifeDays}
			}
		}
	}
	return forecasts, nil
}

type matrix = [][]float64

// standardMatrices makes each window's matrix as the long run of an EWMA. The two then share the screening, which is most of the work.
func (t *trial) standardMatrices(ctx context.Context, drivers []correlate.Driver, date market.Date) (
	byLambda map[float64]matrix, byWindow map[int]matrix, err error,
) {
	byLambda, byWindow = map[float64]matrix{}, map[int]matrix{}
	for k, lambda := range lambdas {
		o := t.treatment()
		o.Lambda, o.LongRun = lambda, &correlate.LongRun{Window: max(windows[k], o.MinOverlap), HalfLifeDays: halfLifeDays}
		c, err := t.estimate(ctx, drivers, date, o)
		if err != nil {
			return nil, nil, err
		}
		byLambda[lambda], byWindow[windows[k]] = c.Matrix, c.Matrix
		if c.LongRun != nil { // there is none if no pair is left
			byWindow[windows[k]] = c.LongRun.Matrix
		}
	}
	return byLambda, byWindow, nil
}

// estimate is a run's own estimate, on the trial's rows.
func (t *trial) estimate(ctx context.Context, of []correlate.Driver, day market.Date, o correlate.Options) (market.Correlation, error) {
	r, err := correlate.EstimateDrivers(ctx, of, day, o)
	if err != nil {
		return market.Correlation{}, fmt.Errorf("the forecast of %s: %w", day, err)
	}
	rows := make([]int, len(t.drivers))
	for i, d := range t.drivers {
		rows[i] = slices.Index(r.Symbols, d.Name)
		// A currency or the rate may have a row of zeros that is no estimate.
		isStated := slices.Contains(o.Stated.Symbols, d.Name)
		if rows[i] >= 0 && !isStated && (o.Method == correlate.Stated || r.Series[rows[i]].Returns == 0) {
			rows[i] = -1
		}
	}
	c := market.Correlation{Matrix: spread(r.Matrix, rows)}
	if r.LongRun != nil {
		c.LongRun = &market.LongRun{Matrix: spread(r.LongRun.Matrix, rows), HalfLifeDays: r.LongRun.HalfLifeDays}
	}
	return c, nil
}

// spread returns the given rows and columns of m, with NaN for each -1.
func spread(m matrix, rows []int) matrix {
	out := make(matrix, len(rows))
	for x, i := range rows {
		out[x] = slices.Repeat([]float64{math.NaN()}, len(rows))
		for y, j := range rows {
			if i >= 0 && j >= 0 {
				out[x][y] = m[i][j]
			}
		}
	}
	return out
}
