package fourier

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

var wideFunds = flag.Int("wide-funds", 60, "random funds on which to test matched moments against a sparse grid")

func firstStage(rule minorRule) (stage int) {
	for stages[stage].rule != rule {
		stage++
	}
	return stage
}

// sectorPeriod has a market factor and three sectors, vols up to topVol, uneven weights, and now and then a riskless asset.
func sectorPeriod(random *rand.Rand, assets, days int, topVol float64) *growth.Period {
	var (
		model market.Model
		fund  growth.Fund
	)
	unevenness, lowest := float64(random.IntN(3)), []float64{-0.5, 0, 0.4}[random.IntN(3)]
	loadings := make([][4]float64, assets)
	for i := range assets {
		vol := 0.03 + topVol*random.Float64()
		if random.IntN(10) == 0 {
			vol = 0
		}
		model.Assets = append(model.Assets, market.Asset{Vol: market.FlatVol(vol)})
		fund.Targets = append(fund.Targets, math.Exp(unevenness*random.NormFloat64()))
		loadings[i][0], loadings[i][1+i%3] = lowest+(0.8-lowest)*random.Float64(), 0.59*random.Float64()
	}
	for i, x := range loadings {
		row := make([]float64, assets)
		for j, y := range loadings {
			row[j] = x[0]*y[0] + x[1]*y[1] + x[2]*y[2] + x[3]*y[3]
		}
		row[i] = 1
		model.Correlation.Matrix = append(model.Correlation.Matrix, row)
	}
	return growth.New(hybrid.View{Model: model}, fund).Period(0, years(days))
}

// putsAt returns the put at one stage on so many periods alike, by its strike's distance from the forward in deviations.
func putsAt(t *testing.T, period *growth.Period, count, stage int, seed uint64) func(distance float64) Value {
	s := variancesOf([]*growth.Period{period})
	s.least, s.most = s.least*float64(count), s.most*float64(count)
	plan, ok := s.plan(stage, seed)
	if !ok {
		return func(float64) Value { return Value{Error: math.Inf(1)} }
	}
	transforms := testkit.Must(new(transformer).transforms(period, plan))(t)
	for k, z := range transforms {
		transforms[k] = power(z, count)
	}
	g, row := newGrid(plan), newSeries(plan)
	bound := g.expand(row, ones(plan), transforms)
	return func(distance float64) Value {
		v := g.value(Option{market.Put, 1, math.Exp(distance * math.Sqrt(s.most))}, row, bound)
		return Goal{Tolerance: 1e-4, Floor: 1e-8}.judge(v, 1)
	}
}

// The moments of a sum of lognormals are plain sums over tuples of its terms.
func TestCumulantsAreThoseOfTheRawMoments(t *testing.T) {
	const n, z = 9, -1.5
	r := residualOf(sectorPeriod(rand.New(rand.NewPCG(1, 1)), n, 365, 0.5))
	var moments [5]float64
	var extend func(tuple []int, product float64)
	extend = func(tuple []int, product float64) {
		moments[len(tuple)] += product
		for j := 0; j < n && len(tuple) < 4; j++ {
			exponent := r.main[j] * (z - r.main[j]/2)
			for _, i := range tuple {
				exponent += r.covariance[i*n+j]
			}
			extend(append(tuple, j), product*r.shares[j]*math.Exp(exponent))
		}
	}
	extend(nil, 1)
	m := moments[1]
	variance, third := moments[2]-m*m, moments[3]-3*m*moments[2]+2*m*m*m
	fourth := moments[4] - 4*m*moments[3] + 6*m*m*moments[2] - 3*m*m*m*m - 3*variance*variance
	got := new(transformer).cumulantsAt(r, r.excess(), z)
	exact := math.Abs(got.mean/m-1) + math.Abs(got.variance/variance-1) + math.Abs(got.third/third-1)
	if !(exact < 1e-7 && math.Abs(got.fourth/fourth-1) < 1e-3) {
		t.Errorf("got %+v, want %+v", got, cumulants{m, variance, third, fourth})
	}
}

func TestBothRulesHaveTheFourCumulants(t *testing.T) {
	for _, skewness := range []float64{-0.3, 0, 0.5, 1.2, 4, 30} {
		for _, beyondGamma := range []float64{0, 0.1, 3, 1000} {
			c := cumulants{variance: 1, third: skewness, fourth: 1.5*skewness*skewness + beyondGamma}
			for _, r := range []recurrence{c.fine(), c.coarse()} {
				nodes, weights := r.rule()
				for power, want := range []float64{1, 0, 1, c.third, c.fourth + 3} {
					var got float64
					for k, x := range nodes {
						got += weights[k] * math.Pow(x, float64(power))
					}
					if !(math.Abs(got-want) < 1e-9*(1+math.Abs(want))) {
						t.Errorf("%+v, %d nodes: moment %d is %v, want %v", c, r.size, power, got, want)
					}
				}
			}
		}
	}
}

// Five assets leave a residual that is further from normal than many do, and a sparse grid can still tell the truth.
func TestTheErrorOfMatchedMomentsCoversTheTrueOne(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 5))
	var asked, compared, beyond int
	var worst float64
	for k := range *wideFunds {
		period := sectorPeriod(random, 5, []int{7, 30, 91, 365}[k%4], []float64{0.3, 0.5, 0.9}[k%3])
		count := []int{1, 3, 20}[random.IntN(3)]
		truth, matching := putsAt(t, period, count, 3, 0), putsAt(t, period, count, firstStage(matched)+k/4%3, 0)
		for distance := -4.0; distance < 3; distance += 0.25 {
			got, want := matching(distance), truth(distance)
			if asked++; !got.Converged || want.Error > got.Error/3 {
				continue
			}
			compared++
			miss := math.Abs(got.Price-want.Price) / got.Error
			if worst = max(worst, miss); miss > 1 {
				beyond++
			}
		}
	}
	t.Logf("%d of %d compared; %d are beyond their error, the worst by a factor of %.2g", compared, asked, beyond, worst)
	if compared < asked/3 || beyond > compared/200 || worst > 2 {
		t.Fail()
	}
}

func TestTheErrorOfSampledPeriodsCoversTheTrueOne(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 1))
	var misses []float64
	for seed := range uint64(*wideFunds / 3) {
		period, count := sectorPeriod(random, 5, 365, 0.5), []int{1, 4, 20}[seed%3]
		truth, sampling := putsAt(t, period, count, 3, 0), putsAt(t, period, count, firstStage(sampled), seed)
		for _, distance := range []float64{-2.5, -1, 0, 1} {
			if got, want := sampling(distance), truth(distance); want.Error < got.Error/3 {
				misses = append(misses, (got.Price-want.Price)/got.Error)
			}
		}
	}
	var squares float64
	for _, miss := range misses {
		squares += miss * miss
	}
	size := math.Sqrt(squares / float64(len(misses)))
	if t.Logf("%d misses have a root mean square of %.2f errors", len(misses), size); len(misses) < *wideFunds || size > 0.9 || size < 0.3 {
		t.Fail()
	}
}

// The mean of the points' growths is a control, whose slope must allow for the tail.
func TestTheControlNarrowsTheScatter(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 1))
	const funds = 10
	var logs float64
	for seed := range uint64(funds) {
		v := putsAt(t, sectorPeriod(random, 12, 365, 0.5), 6, firstStage(sampled), seed)(-1.5)
		logs += math.Log(v.Error / v.Price)
	}
	if mean := math.Exp(logs / funds); !(mean < 7e-5) {
		t.Errorf("the errors are about %.2g of the prices", mean)
	}
}

func TestAHistogramKeepsTheTransform(t *testing.T) {
	random, h := rand.New(rand.NewPCG(3, 1)), newHistogram(0.1)
	logs, weights := make([]float64, 1<<14), make([]float64, 1<<14)
	for i := range logs {
		logs[i], weights[i] = 0.1*random.NormFloat64(), 0x1p-14
	}
	logs[0], logs[1] = -7, 9 // beyond the cells
	got, want := make([]complex128, 40), make([]complex128, 40)
	h.add(logs, weights[0])
	h.drain(new(transformer), got, 1)
	new(transformer).accumulateLogs(want, logs, weights, 1)
	for k, z := range got {
		if d := z - want[k]; !(math.Hypot(real(d), imag(d)) < 3e-6) {
			t.Errorf("frequency %d: got %v, want %v", k, z, want[k])
		}
	}
}

// An asset of little weight and high vol has a tail that the cumulants hardly see, or that swamps them.
func TestMatchedMomentsDoNotOverlookASmallWildHolding(t *testing.T) {
	for _, vol := range []float64{0.5, 0.9, 1.3, 1.7} {
		for _, weight := range []float64{1e-4, 1e-3, 1e-2} {
			model := market.Model{
				Assets:      []market.Asset{{Vol: market.FlatVol(0.4)}, {Vol: market.FlatVol(0.3)}, {Vol: market.FlatVol(vol)}},
				Correlation: market.Correlation{Matrix: [][]float64{{1, 0.5, 0}, {0.5, 1, 0}, {0, 0, 1}}},
			}
			period := growth.New(hybrid.View{Model: model}, growth.Fund{Targets: []float64{0.9, 0.1, weight}}).Period(0, 1)
			truth, matching := putsAt(t, period, 1, 4, 0), putsAt(t, period, 1, firstStage(matched)+2, 0)
			for distance := -3.0; distance < 3; distance += 0.5 {
				got, want := matching(distance), truth(distance)
				if got.Converged && math.Abs(got.Price-want.Price) > 2*got.Error+want.Error {
					t.Errorf("vol %v, weight %v, %v deviations: %+v, want %+v", vol, weight, distance, got, want)
				}
			}
		}
	}
}
