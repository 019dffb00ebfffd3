package price_test

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// A witness is a contract that is priced wrongly, or with a far larger error, once one heuristic is switched off.
type witness struct {
	Heuristic string
	Contract  price.Contract
	// Fixings spreads so many fixings, or a fund's periods, evenly over the term.
	Fixings     int
	Vols        []float64
	Correlation float64
	Method      price.Method
	// SpotTimes and VolTimes, if set, make a scenario, which is priced on the base case's plan.
	SpotTimes float64 `json:"spot_times"`
	VolTimes  float64 `json:"vol_times"`
	Seeds     uint64
	// Price is that of a run of 1,048,576 paths on another seed. MostError bounds the stated errors' root mean square.
	Price, Uncertainty float64
	MostError          float64 `json:"most_error"`
}

func (w witness) priced(t *testing.T, seed uint64) price.Estimate {
	c, m := w.Contract, sharesAt100(w.Correlation, w.Vols...)
	times := make([]float64, w.Fixings)
	for i := range times {
		times[i] = c.Maturity * float64(i+1) / float64(w.Fixings)
	}
	if c.Fund != nil {
		c.Fund.Rebalances = times[:w.Fixings-1]
	} else {
		c.Fixings = times
	}
	w.Method.Seed = seed
	base := priced(t, c, m, w.Method)
	if w.SpotTimes+w.VolTimes == 0 {
		return base.Price
	}
	for i := range m.Assets {
		m.Assets[i].Spot *= cmp.Or(w.SpotTimes, 1)
		m.Assets[i].Vol = market.FlatVol(w.Vols[i] * cmp.Or(w.VolTimes, 1))
	}
	return testkit.Must(price.Pricer{}.Reprice(t.Context(), c, m, base.Plan))(t).Price
}

// TestHeuristics holds each heuristic to the case that needs it. "make heuristics" shows that it does.
func TestHeuristics(t *testing.T) {
	var all []witness
	testkit.NoError(t, json.Unmarshal(testkit.Must(os.ReadFile("testdata/heuristics.json"))(t), &all))
	for _, w := range all {
		t.Run(w.Heuristic, func(t *testing.T) {
			var stated float64
			for seed := range w.Seeds {
				got := w.priced(t, seed)
				if math.Abs(got.Value-w.Price) > 4*math.Hypot(got.StdErr(), w.Uncertainty)+4e-12*w.Price {
					t.Errorf("seed %d: got %.10g ± %.2g, want %.10g", seed, got.Value, got.StdErr(), w.Price)
				}
				stated = math.Hypot(stated, got.StdErr()/math.Sqrt(float64(w.Seeds)))
			}
			if stated > w.MostError {
				t.Errorf("the error is %.2g, and should be under %.2g", stated, w.MostError)
			}
		})
	}
}

// Each of forty shares seldom ends above the strike, but most often one of them does.
func TestManyRareWaysToPayNeedNoShifts(t *testing.T) {
	e := oneYear(price.BestOf, call, 145, slices.Repeat([]float64{1}, 40)...)
	if got := e.in(t, sharesAt100(0.05, slices.Repeat([]float64{0.2}, 40)...), price.Method{Paths: 1 << 10}); strings.Contains(got.Method, "importance") {
		t.Errorf("it ran %s", got.Method)
	}
}

func TestAPayoffWithKinksIsNotTrustedOnAFewPoints(t *testing.T) {
	m := sharesAt100(0.4, 0.2, 0.3)
	for engine, fewest := range map[price.Engine]int64{price.EngineSimulate: 1024, price.EngineGeneral: 4096} {
		if got := oneYear(price.WorstOf, put, 100, 1, 1).in(t, m, price.Method{Engine: engine, Tolerance: 0.5}); got.Paths < fewest {
			t.Errorf("%s stopped at %d paths", got.Method, got.Paths)
		}
	}
}

// A little common variance smooths the kink where the calm share is overtaken, and next to none does not.
func TestAnUnsmoothedKinkIsAllowedForByTheStrike(t *testing.T) {
	got := oneYear(price.WorstOf, put, 70, 0.66, 1).in(t, sharesAt100(0, 0.001, 0.2), price.Method{Paths: 1 << 10})
	if ofThePrice := got.Price.Value / float64(got.Paths); got.Price.Residual <= ofThePrice {
		t.Errorf("%v by %s allows only %v for a kink that no path saw", got.Price.Value, got.Method, got.Price.Residual)
	}
}

func TestANearlyWorthlessOptionStops(t *testing.T) {
	got := oneYear(price.WorstOf, put, 30, 1, 1).in(t, sharesAt100(0.4, 0.2, 0.25), price.Method{Engine: price.EngineSimulate, Tolerance: 1e-6, MaxPaths: 1 << 16})
	if got.PathLimit || got.Price.Value == 0 {
		t.Errorf("%v took %d paths", got.Price.Value, got.Paths)
	}
}

func TestACheckThatMissesIsTriedAgainOnMorePaths(t *testing.T) {
	c, m := twoShares()
	right := priced(t, c, m, price.Method{Tolerance: 1e-3})
	wrong := right
	wrong.Price.Value *= 1.05
	agrees, misses := testkit.Must(price.Pricer{}.Check(t.Context(), c, m, right))(t), testkit.Must(price.Pricer{}.Check(t.Context(), c, m, wrong))(t)
	if misses.Paths <= agrees.Paths || !hasFinding(misses, "check-disagrees") || hasFinding(agrees, "check-disagrees") {
		t.Errorf("a right price took %d paths and found %v, and a wrong one %d and %v", agrees.Paths, agrees.Findings, misses.Paths, misses.Findings)
	}
}

func TestAQuadratureBeyondSimulationIsKeptThoughItMissesTheTolerance(t *testing.T) {
	r := referenceNamed(t, "papers", "five-assets/best-of")
	r.model = r.model.Clone()
	r.model.Correlation.Matrix[0][1], r.model.Correlation.Matrix[1][0] = 0.1, 0.1 // so that it has more than one factor
	if got := priced(t, r.contract, r.model, price.Method{Tolerance: 1e-12, MaxPaths: 1 << 12}); got.Paths > 0 || !hasFinding(got, "not-converged") {
		t.Errorf("got %v ± %v by %s", got.Price.Value, got.Price.StdErr(), got.Method)
	}
}

func TestAPriceThatAQuadratureWouldLoseInItsRoundingIsSimulated(t *testing.T) {
	got := oneYear(price.Lookback, call, 450, 1).in(t, sharesAt100(0, 0.2), price.Method{MaxPaths: 1 << 12})
	if got.Price.StdErr() > 0.05*got.Price.Value {
		t.Errorf("got %v ± %v by %s", got.Price.Value, got.Price.StdErr(), got.Method)
	}
}

func TestAnOrdinaryPayoffOfYourOwnTakesControlsAndNoShifts(t *testing.T) {
	f := price.Payoff{Symbols: []string{"S0"}, Maturity: 1, Final: func(p []float64) float64 { return max(p[0]-100, 0) }}
	got := testkit.Must(price.Pricer{}.PricePayoff(t.Context(), f, sharesAt100(0, 0.2), price.Method{Paths: 1 << 10}))(t)
	if !strings.HasPrefix(got.Method, "vanilla controls") {
		t.Errorf("it ran %s", got.Method)
	}
}

// A base case may only just meet the tolerance, and a bump that then took a finer rule would add its step to a Greek.
func TestABumpKeepsTheRuleOfItsQuadrature(t *testing.T) {
	e, m := oneYear(price.WorstOf, put, 100, 1, 1, 1, 1), sharesAt100(0.5, 0.2, 0.3, 0.25, 0.35)
	loose := e.in(t, m, price.Method{Tolerance: 1e-2})
	base := e.in(t, m, price.Method{Tolerance: 1.0001 * loose.Price.StdErr() / loose.Price.Value})
	for _, factor := range []float64{0.99, 1.01} {
		bumped := m.Clone()
		bumped.Assets[0].Spot *= factor
		got := testkit.Must(price.Pricer{}.Reprice(t.Context(), e.Contract, bumped, base.Plan))(t)
		if ratio := got.Price.StdErr() / base.Price.StdErr(); ratio < 0.8 || ratio > 1.25 {
			t.Errorf("at %v times the spot the error goes from %v to %v", factor, base.Price.StdErr(), got.Price.StdErr())
		}
	}
}
