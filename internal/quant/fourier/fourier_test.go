package fourier_test

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/pannier-go/pannier/internal/quant/fourier"
	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/market"
)

var funds = flag.Int("funds", 60, "random funds on which to test the measured error")

// randomFund has vols up to 80%, now and then a riskless asset or a zero weight, and one factor of either sign.
// Its correlations revert to 0.8, unless the half-life is 0.
func randomFund(random *rand.Rand, assets int, halfLife float64) *growth.Process {
	var (
		model    market.Model
		fund     growth.Fund
		loadings []float64
	)
	for i := range assets {
		vol, weight := 0.03+0.77*random.Float64()*random.Float64(), random.Float64()
		if i == 1 && random.IntN(5) == 0 {
			vol = 0
		}
		if i == 2 && random.IntN(5) == 0 {
			weight = 0
		}
		model.Assets = append(model.Assets, market.Asset{
			Vol:      market.VolCurve{{Maturity: 0.1 + random.Float64(), Vol: vol * (0.8 + 0.5*random.Float64())}, {Maturity: 2.5, Vol: vol}},
			Dividend: market.FlatRate(0.05 * random.Float64()),
		})
		fund.Targets, fund.Currents = append(fund.Targets, weight), append(fund.Currents, weight*(0.5+random.Float64()))
		loadings = append(loadings, 1.7*random.Float64()-0.72)
	}
	for i := range assets {
		row := make([]float64, assets)
		for j := range row {
			row[j] = loadings[i] * loadings[j]
		}
		row[i] = 1
		model.Correlation.Matrix = append(model.Correlation.Matrix, row)
	}
	if halfLife > 0 {
		long := &market.LongRun{HalfLifeDays: halfLife}
		for i := range assets {
			long.Matrix = append(long.Matrix, slices.Repeat([]float64{0.8}, assets))
			long.Matrix[i][i] = 1
		}
		model.Correlation.LongRun = long
	}
	period := []int{30, 91, 365, 1000}[random.IntN(4)]
	for day := 1 + random.IntN(period); day < fourier.Horizon(11000); day += period + random.IntN(3) {
		fund.Rebalances = append(fund.Rebalances, float64(day)/365)
	}
	return growth.New(hybrid.View{Model: model}, fund)
}

func TestTheMeasuredErrorCoversTheTrueOne(t *testing.T) {
	t.Run("constant correlations", func(t *testing.T) { measuredErrorCovers(t, 0) })
	t.Run("reverting correlations", func(t *testing.T) { measuredErrorCovers(t, 2, 30, 365) })
}

func measuredErrorCovers(t *testing.T, halfLives ...float64) {
	random := rand.New(rand.NewPCG(4, 9))
	goal := fourier.Goal{Tolerance: 1e-4, Floor: 1e-8, Work: 3e7}
	var compared, beyond, asked, converged int
	var worst float64
	for k := range *funds {
		process := randomFund(random, 2+random.IntN(4), halfLives[k%len(halfLives)])
		surface := fourier.NewSurface(process, goal, fourier.NewCache(1<<20), nil)
		for range 4 {
			day := int(math.Pow(11000, random.Float64()))
			periods := process.Periods(float64(day) / 365)
			var variance float64
			for _, p := range periods {
				variance += p.Variance
			}
			o := fourier.Option{Right: market.Put, Fund: process.Prepaid(periods, float64(day)/365)}
			o.Strike = o.Fund * math.Exp(math.Sqrt(variance)*(8*random.Float64()-5))
			alone, _, err := fourier.Price(t.Context(), periods, o, goal, fourier.Plan{})
			shared, _, err2 := surface.Price(t.Context(), fourier.Put{Day: day, Value: 1, Strike: o.Strike}, -1)
			if err := errors.Join(err, err2); err != nil {
				t.Fatal(err)
			}
			truth, _, err := fourier.Price(t.Context(), periods, o, fourier.Goal{Floor: alone.Error / 100, Work: 3e7}, fourier.Plan{})
			if err != nil {
				t.Fatal(err)
			}
			for _, v := range []fourier.Value{alone, shared} {
				if asked++; !v.Converged {
					continue
				}
				if converged++; truth.Error > v.Error/5 {
					continue
				}
				compared++
				miss := math.Abs(v.Price-truth.Price) / (v.Error + 1e-13*o.Strike)
				if worst = max(worst, miss); miss > 1 {
					beyond++
				}
			}
		}
	}
	t.Logf("%d of %d converged; of %d compared, %d are beyond their error, the worst by a factor of %.2g", converged, asked, compared, beyond, worst)
	if converged < asked*9/10 || compared < converged/2 || beyond > compared/200 || worst > 4 {
		t.Fail()
	}
}

func TestOneAssetIsBlackScholes(t *testing.T) {
	for _, vol := range []float64{1e-7, 0.01, 0.3, 3} {
		for _, maturity := range []float64{1.0 / 365, 1, 12} {
			model := market.Model{Assets: []market.Asset{{Vol: market.FlatVol(vol)}}}
			periods := growth.New(hybrid.View{Model: model}, growth.Fund{Targets: []float64{1}, Rebalances: []float64{0.5, 1, 3}}).Periods(maturity)
			sd := vol * math.Sqrt(maturity)
			for _, strike := range []float64{1e-9, math.Exp(-2 * sd), 1, math.Exp(sd), 1e3} {
				d := math.Log(1/strike)/sd + sd/2
				want := distuv.UnitNormal.CDF(d) - strike*distuv.UnitNormal.CDF(d-sd)
				v, _, err := fourier.Price(t.Context(), periods, fourier.Option{Right: market.Call, Fund: 1, Strike: strike}, fourier.Goal{Floor: 1e-10 * strike, Work: 1e8}, fourier.Plan{})
				if err != nil || !v.Converged || math.Abs(v.Price-want) > v.Error+1e-12*(1+strike) {
					t.Errorf("vol %v, %v years, strike %v: got %+v, %v; want %v", vol, maturity, strike, v, err, want)
				}
			}
		}
	}
}

func TestTooMuchVarianceIsOutOfReach(t *testing.T) {
	model := market.Model{Assets: []market.Asset{{Vol: market.FlatVol(3)}}}
	periods := growth.New(hybrid.View{Model: model}, growth.Fund{Targets: []float64{1}}).Periods(100)
	_, _, err := fourier.Price(t.Context(), periods, fourier.Option{Right: market.Put, Fund: 1, Strike: 1}, fourier.Goal{Tolerance: 1e-4, Work: 1e8}, fourier.Plan{})
	if !errors.Is(err, fourier.ErrOutOfReach) {
		t.Errorf("got %v", err)
	}
}

func TestASurfaceGivesTheSameBitsInAnyOrderAndWithNoCache(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	process, goal := randomFund(random, 3, 0), fourier.Goal{Tolerance: 1e-4, Floor: 1e-8, Work: 1e7}
	wandering := fourier.NewSurface(process, goal, fourier.NewCache(1<<24), nil)
	for range 100 {
		put := fourier.Put{Day: 1 + random.IntN(3000), Value: 1, Strike: 0.5 + random.Float64()}
		got, _, err := wandering.Price(t.Context(), put, -1)
		want, _, err2 := fourier.NewSurface(process, goal, fourier.NewCache(0), nil).Price(t.Context(), put, -1)
		if got != want || !got.Converged || err != nil || err2 != nil {
			t.Fatalf("%+v: %+v and %+v, %v, %v", put, got, want, err, err2)
		}
	}
}
