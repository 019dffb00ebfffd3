package correlate_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var trials = flag.Int("trials", 300, "the synthetic histories on which each estimator's bias and noise are measured")

// closingApart returns two shares that are correlated by rho. The second closes later, by the given share of a day's variance.
func closingApart(seed uint64, days int, rho, gap float64) []correlate.Driver {
	random, histories := rand.New(rand.NewPCG(seed, 2)), synthetic(seed, 2, days+1, 0)
	var x, y float64
	move := func(share float64) {
		z, size := random.NormFloat64(), 0.01*math.Sqrt(share)
		x, y = x+size*z, y+size*(rho*z+math.Sqrt(1-rho*rho)*random.NormFloat64())
	}
	for k := range days + 1 {
		move(1 - gap)
		histories[0].Closes[k].Adjusted = 100 * math.Exp(x)
		move(gap)
		histories[1].Closes[k].Adjusted = 100 * math.Exp(y)
	}
	drivers := shares(histories)
	drivers[1].Market = "later"
	return drivers
}

func leadLag(o correlate.Options, pairs correlate.LeadLag) correlate.Options {
	o.LeadLag = pairs
	return o
}

func TestLeadLagRemovesTheBiasAndStatesItsError(t *testing.T) {
	for _, c := range []struct{ rho, gap float64 }{{0.6, 0}, {0.6, 0.3}, {0.9, 0.2}, {-0.3, 0.6}} {
		for _, o := range []correlate.Options{correlate.DefaultOptions(), window(500)} {
			var plain, lagged, variances []float64
			for seed := range uint64(*trials) {
				drivers := closingApart(seed, 500, c.rho, c.gap)
				plain = append(plain, estimateDrivers(t, drivers, o).Matrix[0][1])
				r := estimateDrivers(t, drivers, leadLag(o, correlate.AcrossMarkets))
				lagged, variances = append(lagged, r.Matrix[0][1]), append(variances, r.StdErr[0][1]*r.StdErr[0][1])
			}
			mean, noise := stat.MeanStdDev(lagged, nil)
			stdErr := math.Sqrt(stat.Mean(variances, nil))
			t.Logf("rho %4.1f, gap %.1f, %-6s: plain bias %+.3f, noise %.3f; with lead and lag %+.3f, noise %.3f, stated %.3f",
				c.rho, c.gap, o.Method, stat.Mean(plain, nil)-c.rho, stat.StdDev(plain, nil), mean-c.rho, noise, stdErr)
			// A ratio of sums has a bias of order 1/n, and the default lambda leaves 11 observations.
			smallSample := map[correlate.Method]float64{correlate.EWMA: 0.03}[o.Method]
			chance := 3.5 * noise / math.Sqrt(float64(*trials))
			near(t, "the plain mean", stat.Mean(plain, nil), c.rho*(1-c.gap), smallSample+chance)
			near(t, "the mean", mean, c.rho, smallSample+chance)
			near(t, "the stated error over the true one", stdErr/noise, 1, 0.15)
		}
	}
}

func TestLeadLagIsItsFormula(t *testing.T) {
	drivers := closingApart(1, 200, 0.6, 0.3)
	ret := func(i, k int) float64 {
		closes := drivers[i].History.Closes
		return math.Log(closes[k].Adjusted / closes[k-1].Adjusted)
	}
	sum := func(i, j int) (s float64) {
		s = ret(i, 1) * ret(j, 1)
		for k := 2; k <= 200; k++ {
			s = 0.94*s + ret(i, k)*ret(j, k) + ret(i, k-1)*ret(j, k) + ret(i, k)*ret(j, k-1)
		}
		return s
	}
	r := estimateDrivers(t, drivers, leadLag(correlate.DefaultOptions(), correlate.AllPairs))
	near(t, "the correlation", r.Matrix[0][1], sum(0, 1)/math.Sqrt(sum(0, 0)*sum(1, 1)), 1e-12)
	near(t, "the observations", r.Observations[0][1], r.Observations[0][0]/3, 1e-12)
	testkit.Found(t, r.Findings, "thin-lead-lag")
}

func TestLeadLagSpansHolidaysAndServesTheLongRun(t *testing.T) {
	drivers := closingApart(2, 10000, 0.6, 0.4)
	for i := range drivers {
		k := 0
		drivers[i].History.Closes = slices.DeleteFunc(drivers[i].History.Closes, func(market.Close) bool { k++; return k%(23+6*i) == 0 })
	}
	o := with(func(o *correlate.Options) { o.LongRun = &correlate.LongRun{Window: 9000, HalfLifeDays: 30} })
	if r := estimateDrivers(t, drivers, o); !found(r, "closes-apart", "") || r.LongRun.Matrix[0][1] > 0.42 {
		t.Errorf("it is %v, with %v", r.LongRun.Matrix[0][1], r.Findings)
	}
	r := estimateDrivers(t, drivers, leadLag(o, correlate.AcrossMarkets))
	near(t, "the long run", r.LongRun.Matrix[0][1], 0.6, 3*r.LongRunEvidence.StdErr[0][1])
	if len(r.Findings) > 0 {
		t.Error(r.Findings)
	}
}

func TestLeadLagLeavesOneMarketAndWeeklyClosesAlone(t *testing.T) {
	drivers := shares(synthetic(3, 3, 1500, 0.5))
	o := leadLag(window(1000), correlate.AcrossMarkets)
	if r := estimateDrivers(t, drivers, o); !found(r, "unused-setting", "") {
		t.Errorf("findings %v", r.Findings)
	}
	weekly := &drivers[2]
	weekly.Market = "elsewhere"
	weekly.History.Closes = slices.DeleteFunc(weekly.History.Closes, func(c market.Close) bool { return (today-c.Date)%7 != 0 })
	plain, r := estimateDrivers(t, drivers, window(1000)), estimateDrivers(t, drivers, o)
	for _, j := range []int{1, 2} {
		near(t, "the correlation", r.Matrix[0][j], plain.Matrix[0][j], 1e-15)
		near(t, "the error", r.StdErr[0][j], plain.StdErr[0][j], 1e-15)
	}
}

func TestLeadLagSurvivesClosesThatSwingToAndFro(t *testing.T) {
	drivers := closingApart(4, 200, 0.6, 0.3)
	for _, k := range []int{195, 197, 199} {
		drivers[0].History.Closes[k].Adjusted *= 0.85
	}
	r := estimateDrivers(t, drivers, leadLag(correlate.DefaultOptions(), correlate.AllPairs))
	if rho := r.Matrix[0][1]; !(math.Abs(rho) < 1) {
		t.Errorf("the correlation is %v", rho)
	}
}

func TestUSSharesAgainstTheECBsDollar(t *testing.T) {
	drivers := shares(load(t, "closes/{symbol}.csv", "AAPL", "MSFT", "JPM", "XOM", "SPY"))
	const file = "euro/ecb-reference-rates.csv"
	feeds := fetch.DefaultOptions()
	feeds.Currency = "EUR"
	need := fetch.Need{Kind: fetch.FX, Symbol: "USD", Date: today}
	dollar, _, err := fetch.NewParser(feeds).ExchangeRates(need, []fetch.Raw{{Name: file, Data: []byte(read(t, file))}})
	testkit.NoError(t, err)
	drivers = append(drivers, correlate.Driver{Name: "USD", Kind: correlate.Currency, History: dollar, Market: "ECB"})
	plain, r := estimateDrivers(t, drivers, window(500)), estimateDrivers(t, drivers, leadLag(window(500), correlate.AcrossMarkets))
	// From NumPy, on the days that both files have.
	want := [][2]float64{{-0.060399, -0.025221}, {-0.070969, -0.169963}, {0.070375, 0.125591}, {0.131769, 0.168724}, {-0.056700, -0.053542}}
	for i, w := range want {
		t.Logf("%-4s %+.3f ± %.3f, with lead and lag %+.3f ± %.3f",
			r.Symbols[i], plain.Matrix[i][5], plain.StdErr[i][5], r.Matrix[i][5], r.StdErr[i][5])
		near(t, r.Symbols[i], plain.Matrix[i][5], w[0], 1e-6)
		near(t, r.Symbols[i], r.Matrix[i][5], w[1], 1e-6)
	}
}
