package fourier

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/growth"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// randomRatesFund holds dollar shares, and unless they are quantos some bond funds and cash, under random rates.
func randomRatesFund(t *testing.T, random *rand.Rand, fx product.FX, shares, bonds int) *growth.Process {
	m := market.Model{
		Currency: "EUR", Rate: market.FlatRate(-0.01),
		Currencies: []market.Currency{{Code: "USD", Spot: 1, Rate: market.FlatRate(0.01), Vol: market.FlatVol(0.1)}},
		RateModel:  &market.RateModel{MeanReversion: []float64{0, 0.03, 0.5, 10}[random.IntN(4)], Vol: 0.03 * random.Float64()},
	}
	var fund growth.Fund
	for i := range shares + bonds {
		a := market.Asset{Symbol: string(rune('A' + i)), Spot: 1}
		if i < shares {
			a.Currency, a.Dividend = "USD", market.FlatRate(0.04*random.Float64())
			a.Vol = market.VolCurve{{Maturity: 0.7, Vol: 0.1 + 0.1*random.Float64()}, {Maturity: 3, Vol: 0.1 + 0.3*random.Float64()}}
			m.Correlation.Symbols = append(m.Correlation.Symbols, a.Symbol)
		} else {
			a.Duration = new(float64(10 * ((i + bonds) % 3)))
		}
		m.Assets = append(m.Assets, a)
		fund.Targets, fund.Currents = append(fund.Targets, 0.1+random.Float64()), append(fund.Currents, random.Float64())
	}
	m.Correlation.Symbols = append(m.Correlation.Symbols, "USD", market.ShortRate)
	loadings := make([]float64, shares+2)
	for i := range loadings {
		loadings[i] = 1.4*random.Float64() - 0.6
	}
	for i, x := range loadings {
		row := make([]float64, len(loadings))
		for j, y := range loadings {
			row[j] = x * y
		}
		row[i] = 1
		m.Correlation.Matrix = append(m.Correlation.Matrix, row)
	}
	period := []int{91, 365, 730}[random.IntN(3)]
	for day := 1 + random.IntN(period); day < 100*365; day += period {
		fund.Rebalances = append(fund.Rebalances, years(day))
	}
	return growth.New(testkit.Must(hybrid.See(m, hybrid.FundTerms(fx)))(t), fund)
}

// periodByPeriod prices a put with each period at its own sensitivity.
func periodByPeriod(t *testing.T, p *growth.Process, put Put, goal Goal) Value {
	periods := p.Periods(years(put.Day))
	o := Option{Right: market.Put, Fund: put.Value * p.Prepaid(periods, years(put.Day)), Strike: put.Strike * p.Discount(years(put.Day))}
	v, _, err := Price(t.Context(), periods, o, goal, Plan{})
	testkit.NoError(t, err)
	return v
}

func TestTheErrorOnRandomRatesCoversTheFit(t *testing.T) {
	random, priced := rand.New(rand.NewPCG(3, 4)), 0
	const funds, puts = 30, 5
	for i := range funds {
		fx, shares, bonds := product.Convert, i%3, 1+i/3%3
		if i%5 == 0 {
			fx, shares, bonds = product.Quanto, 1+i%3, 0
		}
		p := randomRatesFund(t, random, fx, shares, bonds)
		surface := NewSurface(p, Goal{Tolerance: []float64{1e-3, 1e-6}[i%2], Floor: 1e-8, Work: 5e7}, NewCache(1<<26), nil)
		for range puts {
			day := int(math.Pow(40*365, 1-0.6*random.Float64()))
			deviation := math.Sqrt(variance(p.Periods(years(day))))
			put := Put{Day: day, Value: 1, Strike: math.Exp(deviation*random.NormFloat64()) / p.Discount(years(day))}
			got, _, err := surface.Price(t.Context(), put, -1)
			if testkit.NoError(t, err); !got.Converged {
				continue
			}
			priced++
			want := periodByPeriod(t, p, put, Goal{Tolerance: 1e-8, Floor: 1e-11, Work: 1e8})
			if math.Abs(got.Price-want.Price) > got.Error+want.Error+1e-13 {
				t.Errorf("fund %d, %+v: %+v, want %+v", i, put, got, want)
			}
		}
	}
	if t.Log(priced); priced < funds*puts*98/100 {
		t.Errorf("only %d of %d puts converged", priced, funds*puts)
	}
}

// Two nodes are far too few, so the last term is large.
func TestTheRulesMeasureAPoorFit(t *testing.T) {
	kind := randomRatesFund(t, rand.New(rand.NewPCG(5, 6)), product.Convert, 2, 2).Kind(9)
	for _, points := range []int{0, 4096} {
		plan, node := Plan{Stage: 2, Low: -5, Width: 10, Terms: 4, Main: 9}, 50*(1+math.Sqrt(0.5))
		if points > 0 {
			plan.Stage, plan.Points, plan.Order = firstStage(sampled), points, orderOf(kind.Last)
		}
		exact := testkit.Must(new(transformer).transforms(kind.At(node), plan))(t)
		logs := make([]float64, 2*len(exact))
		testkit.Must(new(transformer).fit(kind, span{0, 100, 2}, plan))(t).at(logs, node)
		miss := func(rule int) float64 { return logs[rule*plan.Terms+3] - math.Log(cmplx.Abs(exact[rule*plan.Terms+3])) }
		if kept, coarse := miss(0), miss(plan.rules()-1); !(math.Abs(kept) < 0.05*math.Abs(coarse)) {
			t.Errorf("with %d points the price's fit misses its node by %.2g, and the coarser rule's by %.2g", points, kept, coarse)
		}
	}
}

func TestASurfaceOnRandomRatesGivesTheSameBitsInAnyOrder(t *testing.T) {
	p, goal := randomRatesFund(t, rand.New(rand.NewPCG(1, 2)), product.Quanto, 2, 0), Goal{Tolerance: 1e-4, Work: 5e7}
	shared := NewSurface(p, goal, NewCache(1<<26), nil)
	for _, day := range []int{9000, 8000, 8001, 30, 9500, 700} {
		got, _, _ := shared.Price(t.Context(), Put{day, 1, 1}, -1)
		if want, _, _ := NewSurface(p, goal, NewCache(0), nil).Price(t.Context(), Put{day, 1, 1}, -1); got != want || !got.Converged {
			t.Errorf("day %d: %+v after the others, and %+v alone", day, got, want)
		}
	}
}
