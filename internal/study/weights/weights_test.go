package weights_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/pannier-go/pannier/internal/study/weights"
	"github.com/pannier-go/pannier/market"
)

var before, after = []float64{0.5, 30, 0.002}, []float64{0.2, 60, 0.002}

// synthetic returns a fund of three members on unlike scales, which changes its holdings on day 400.
func synthetic(days int, noise float64) (fund market.History, members []market.History) {
	random := rand.New(rand.NewPCG(1, 1))
	fund.Symbol, members = "FUND", []market.History{{Symbol: "A"}, {Symbol: "B"}, {Symbol: "C"}}
	prices := []float64{100, 1, 10_000}
	for t := range days {
		date, units := market.NewDate(2020, 1, 1).AddDays(t), before
		if t >= 400 {
			units = after
		}
		for j := range prices {
			prices[j] *= math.Exp(0.012 * random.NormFloat64())
			members[j].Closes = append(members[j].Closes, market.Close{Date: date, Adjusted: prices[j]})
		}
		fund.Closes = append(fund.Closes, market.Close{Date: date, Traded: floats.Dot(units, prices) + noise*random.NormFloat64()})
	}
	return fund, members
}

func estimate(t *testing.T, basket market.History, members []market.History) weights.Result {
	t.Helper()
	r, err := weights.Estimate(basket, members, weights.DefaultOptions())
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// worst is the largest relative error in units.
func worst(got, want []float64) (most float64) {
	for j := range want {
		most = max(most, math.Abs(got[j]/want[j]-1))
	}
	return most
}

func TestABreakIsRecovered(t *testing.T) {
	for _, noise := range []float64{0.05, 0} {
		fund, members := synthetic(560, noise)
		r := estimate(t, fund, members)
		eve, last := slices.Index(r.Dates, fund.Closes[399].Date), len(r.Dates)-1
		for i, e := range r.Estimators {
			if miss := worst(e.Units[eve], before); miss > 0.02 {
				t.Errorf("noise %v: %s is out by %v before the break", noise, e.Name, miss)
			}
			// 160 days on, the recursive and window estimators still average over the break.
			follows := e.Name == "adaptive" || e.Name == "kalman"
			if miss := worst(e.Units[last], after); follows && miss > 0.05 || !follows && miss < 0.1 {
				t.Errorf("noise %v: %s (%s) is out by %v after the break", noise, e.Name, e.Setting, miss)
			}
			if follows && e.RMSE >= r.Estimators[1].RMSE {
				t.Errorf("noise %v: estimator %d forecasts no better than the recursive one", noise, i)
			}
		}
		if setting := r.Estimators[0].Setting; !strings.HasPrefix(setting, "last 150 days") {
			t.Errorf("noise %v: the adaptive window is the %s", noise, setting)
		}
		if sum := floats.Sum(r.Estimators[0].Weights[last]); math.Abs(sum-1) > 0.01 {
			t.Errorf("noise %v: the weights sum to %v", noise, sum)
		}
	}
}

func TestForecastErrorIsTheNoise(t *testing.T) {
	fund, members := synthetic(400, 0.1)
	var squares float64
	for _, c := range fund.Closes {
		squares += 0.01 / (c.Traded * c.Traded) / 400
	}
	for _, e := range estimate(t, fund, members).Estimators {
		if ratio := e.RMSE / math.Sqrt(squares); ratio < 0.9 || ratio > 1.15 {
			t.Errorf("%s: RMSE is %v times the noise", e.Name, ratio)
		}
	}
}

func TestNoEstimateLooksAhead(t *testing.T) {
	fund, members := synthetic(500, 0.05)
	whole := estimate(t, fund, members)
	fund.Closes = fund.Closes[:420]
	for i, e := range estimate(t, fund, members).Estimators {
		if !reflect.DeepEqual(e.Units, whole.Estimators[i].Units[:len(e.Units)]) {
			t.Errorf("later days changed the %s estimates", e.Name)
		}
	}
}

func TestRefusals(t *testing.T) {
	fund, members := synthetic(100, 0.05)
	twin, short := members[0], fund
	twin.Symbol, short.Closes = "TWIN", fund.Closes[:30]
	defaults := weights.DefaultOptions()
	for want, c := range map[string]struct {
		basket  market.History
		members []market.History
		options weights.Options
	}{
		"at least one member":      {fund, nil, defaults},
		"TWIN moves in step":       {fund, []market.History{members[0], twin, members[1]}, defaults},
		"A is named twice":         {members[0], members, defaults},
		"NONE has no price":        {fund, []market.History{{Symbol: "NONE"}}, defaults},
		"the series share 30 days": {short, members, defaults},
		"a step of 3":              {fund, members, weights.Options{Step: 3, Window: 9, Horizon: 1}},
		"a window of 3":            {fund, members, weights.Options{Window: 3, Horizon: 1}},
		"a horizon of 0":           {fund, members, weights.Options{Window: 9}},
		"limit of 50":              {fund, slices.Repeat(members, 17), defaults},
	} {
		if _, err := weights.Estimate(c.basket, c.members, c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkEstimate(b *testing.B) {
	fund, members := synthetic(5000, 0.05)
	for b.Loop() {
		if _, err := weights.Estimate(fund, members, weights.DefaultOptions()); err != nil {
			b.Fatal(err)
		}
	}
}
