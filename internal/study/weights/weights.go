// Package weights recovers the unknown, changing holdings of a basket, such as a
// fund or a pegged currency, from its values and its members' prices. The model is
//
//	Y(t) = Σ θⱼ(t) Xⱼ(t) + noise,
//
// and the four estimators of θ are those of Härdle, Kleinow and Stahl, "Applied
// Quantitative Finance" (2002), section 15.2. No estimate uses a later day's data.
package weights

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/market"
)

// Options tune the estimators. Each counts days on which every series has a price.
type Options struct {
	// Step is m₀: the adaptive estimator's shortest window, and the step by which it grows.
	// 0 means 30, or three times the number of members if that is more.
	Step int
	// Window is the length of the window estimator's window.
	Window int
	// Horizon is how far ahead the forecasts look.
	Horizon int
}

// DefaultOptions returns the chapter's window of 250 days, and forecasts of the next day.
func DefaultOptions() Options { return Options{Window: 250, Horizon: 1} }

// Result holds the four estimates of one basket's holdings.
type Result struct {
	Basket  string   `json:"basket"`
	Members []string `json:"members"`
	Horizon int      `json:"horizon"`
	// Dates are the days that have estimates: all but those needed to start.
	Dates []market.Date `json:"dates"`
	// Forecasts counts the days on which every estimator's error was measured.
	Forecasts int `json:"forecasts"`
	// Best names the estimator with the least RMSE.
	Best       string           `json:"best"`
	Estimators []Estimator      `json:"estimators"`
	Findings   []market.Finding `json:"findings,omitempty"`
}

// Estimator is one method's estimates, and how well they forecast the basket's value.
type Estimator struct {
	// Name is adaptive, recursive, window or kalman.
	Name string `json:"name"`
	// RMSE and MAE are the forecasts' root mean square and mean absolute errors, as shares of the basket's value.
	RMSE float64 `json:"rmse"`
	MAE  float64 `json:"mae"`
	// Setting describes what the last estimate rests on.
	Setting string `json:"setting"`
	// Units is θ: how much of each member one unit of the basket holds. Weights is each
	// holding's share of the basket's value. Both have a row for each date.
	Units   [][]float64 `json:"units"`
	Weights [][]float64 `json:"weights"`
	// MeanWeights averages Weights over the dates.
	MeanWeights []float64 `json:"mean_weights"`
}

// Estimate recovers basket's holdings of members, from the days on which all have a price.
func Estimate(basket market.History, members []market.History, o Options) (Result, error) {
	p := len(members)
	if o.Step == 0 {
		o.Step = max(30, 3*p)
	}
	switch {
	case p == 0:
		return Result{}, errors.New("name at least one member of the basket")
	case o.Step < p+2:
		return Result{}, fmt.Errorf("a step of %d days cannot determine %d weights: make it at least %d", o.Step, p, p+2)
	case o.Window <= p:
		return Result{}, fmt.Errorf("a window of %d days cannot determine %d weights: make it at least %d", o.Window, p, p+1)
	case o.Horizon < 1:
		return Result{}, fmt.Errorf("a horizon of %d days looks nowhere: make it at least 1", o.Horizon)
	}
	s, findings, err := newSample(basket, members)
	if err != nil {
		return Result{}, err
	}
	start, err := s.firstDetermined(o.Step)
	if err != nil {
		return Result{}, err
	}
	if len(s.y)-start <= o.Horizon {
		return Result{}, fmt.Errorf("the series share %d days, and it takes %d to start and %d more to forecast: give longer histories",
			len(s.y), start+1, o.Horizon)
	}
	r := Result{
		Basket: basket.Symbol, Members: s.members, Horizon: o.Horizon,
		Dates: s.dates[start:], Forecasts: len(s.y) - start - o.Horizon, Findings: findings,
	}
	f := fit{s, start, o}
	least := math.Inf(1)
	for _, path := range []path{f.adaptive(), f.recursive(), f.window(), f.kalman()} {
		e := f.measure(path)
		if math.IsNaN(e.RMSE) || math.IsInf(e.RMSE, 0) {
			return Result{}, fmt.Errorf("the %s estimates overflow: check the prices for wrong values", e.Name)
		}
		if e.RMSE < least {
			r.Best, least = e.Name, e.RMSE
		}
		r.Estimators = append(r.Estimators, e)
	}
	return r, nil
}

// fit is what the estimators share. Each estimates θ for every day from start.
type fit struct {
	*sample
	start int
	Options
}

// path is an estimator's scaled θ for each day from start.
type path struct {
	name, setting string
	theta         [][]float64
}

// miss is the relative error of forecasting day start+t from the θ of Horizon days before.
func (f fit) miss(theta [][]float64, t int) float64 {
	return floats.Dot(theta[t-f.Horizon], f.x[f.start+t])/f.y[f.start+t] - 1
}

func (f fit) measure(p path) Estimator {
	e := Estimator{Name: p.name, Setting: p.setting, MeanWeights: make([]float64, len(f.members))}
	for t, theta := range p.theta {
		units, weights := make([]float64, len(theta)), make([]float64, len(theta))
		for j, th := range theta {
			units[j] = th * f.yScale / f.xScale[j]
			weights[j] = th * f.x[f.start+t][j] / f.y[f.start+t]
		}
		e.Units, e.Weights = append(e.Units, units), append(e.Weights, weights)
		floats.AddScaled(e.MeanWeights, 1/float64(len(p.theta)), weights)
		if t >= f.Horizon {
			miss := f.miss(p.theta, t)
			e.RMSE, e.MAE = e.RMSE+miss*miss, e.MAE+math.Abs(miss)
		}
	}
	n := float64(len(p.theta) - f.Horizon)
	e.RMSE, e.MAE = math.Sqrt(e.RMSE/n), e.MAE/n
	return e
}

// tuningDays is how many past forecasts choose a tuning parameter, as in section 15.2.2.
const tuningDays = 200

// choose takes, on each day, the candidate whose recent forecasts had the least squared
// error, and the earlier on a tie. It also returns the last day's choice.
func (f fit) choose(candidates [][][]float64) (theta [][]float64, last int) {
	days := len(f.y) - f.start
	squares := make([][]float64, len(candidates))
	for c := range squares {
		squares[c] = make([]float64, days)
	}
	losses := make([]float64, len(candidates))
	for t := range days {
		for c, candidate := range candidates {
			if t >= f.Horizon {
				miss := f.miss(candidate, t)
				squares[c][t] = miss * miss
			}
			losses[c] = floats.Sum(squares[c][max(0, t+1-tuningDays) : t+1])
		}
		last = floats.MinIdx(losses)
		theta = append(theta, candidates[last][t])
	}
	return theta, last
}
