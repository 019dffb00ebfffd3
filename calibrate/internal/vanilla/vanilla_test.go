package vanilla_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/market"
)

func expiry(spot, years, rate, yield float64, american bool) *vanilla.Expiry {
	return &vanilla.Expiry{Forward: spot * math.Exp((rate-yield)*years), Years: years, Rate: rate, Yield: yield, American: american}
}

// treePremium is the gap between American and European values on one Cox-Ross-Rubinstein tree, from a spot of 100.
func treePremium(right market.Right, strike, years, rate, yield, vol float64, steps int) float64 {
	dt := years / float64(steps)
	up := math.Exp(vol * math.Sqrt(dt))
	p, discount := (math.Exp((rate-yield)*dt)-1/up)/(up-1/up), math.Exp(-rate*dt)
	sign := map[market.Right]float64{market.Call: 1, market.Put: -1}[right]
	american, european := make([]float64, steps+2), make([]float64, steps+2)
	for n := steps; n >= 0; n-- {
		s := 100 * math.Pow(up, -float64(n))
		for i := 0; i <= n; i, s = i+1, s*up*up {
			european[i] = discount * (p*european[i+1] + (1-p)*european[i])
			american[i] = discount * (p*american[i+1] + (1-p)*american[i])
			if now := sign * (s - strike); now > american[i] {
				american[i] = now
			}
			if n == steps {
				european[i] = american[i]
			}
		}
	}
	return american[0] - european[0]
}

func TestPremiumAgreesWithATree(t *testing.T) {
	worst := 0.0
	for _, years := range []float64{0.02, 0.5, 2.5} {
		for _, m := range []struct{ rate, yield float64 }{{0.05, 0}, {0.04, 0.04}, {0.02, 0.07}, {0.045, -0.01}, {0.08, 0.02}, {-0.005, 0.03}} {
			e := expiry(100, years, m.rate, m.yield, true)
			for _, vol := range []float64{0.12, 0.3, 0.9} {
				for _, z := range []float64{-2, -0.7, 0, 0.7, 2} {
					strike, right := e.Forward*math.Exp(z*vol*math.Sqrt(years)), market.Put
					if z > 0 || z == 0 && m.yield > m.rate {
						right = market.Call
					}
					want := (treePremium(right, strike, years, m.rate, m.yield, vol, 1000) + treePremium(right, strike, years, m.rate, m.yield, vol, 1001)) / 2
					inVol := math.Abs(e.Premium(right, strike, vol)-want) / e.Vega(strike, vol)
					if worst = max(worst, inVol); inVol > 1e-4 {
						t.Errorf("%s at %.1f, %g years, %+v, vol %g: premium %g, tree %g", right, strike, years, m, vol, e.Premium(right, strike, vol), want)
					}
				}
			}
		}
	}
	t.Logf("worst gap: %.4f vol points", 100*worst)
}

func TestKnownVols(t *testing.T) {
	cheap := expiry(100, 0.01, 0, 0, false)
	for _, c := range []struct {
		name                string
		e                   *vanilla.Expiry
		right               market.Right
		strike, price, want float64 // want is 0 if no vol can be told
	}{
		{"deep call with a yield", expiry(4127.83, 133.0/252, 0.01, 0.015, false), market.Call, 2600, 1529.75, 0.392},
		{"the same without, under its floor", expiry(4127.83, 133.0/252, 0.01, 0, false), market.Call, 2600, 1529.75, 0},
		{"at its intrinsic value", expiry(2076.65, 93.0/365, 0, 0, false), market.Call, 500, 1576.65, 0},
		{"time value lost in rounding", cheap, market.Call, 50, cheap.Price(market.Call, 50, 0.05), 0},
		{"American put", expiry(100, 1, 0.05, 0, true), market.Put, 100, 6.090, 0.200},
		{"the same read as European", expiry(100, 1, 0.05, 0, false), market.Put, 100, 6.090, 0.214},
		{"American put to exercise now", expiry(100, 1, 0.05, 0, true), market.Put, 150, 50, 0},
		{"call above the spot", expiry(100, 1, 0.05, 0.02, true), market.Call, 100, 101, 0},
		{"not a number", cheap, market.Put, 100, math.NaN(), 0},
	} {
		vol, ok := c.e.Vol(c.right, c.strike, c.price)
		if ok != (c.want > 0) || ok && math.Abs(vol-c.want) > 5e-4 {
			t.Errorf("%s: vol %g, %t; want %g", c.name, vol, ok, c.want)
		}
	}
}

func TestPublishedAmericanPut(t *testing.T) {
	// The figure is that of AQFED.jl's manual, from a much finer rule.
	if got := expiry(80, 0.75, 0.04, 0, true).Price(market.Put, 100, 0.3); math.Abs(got-21.086136) > 2e-3 {
		t.Errorf("got %.6f; want 21.086136", got)
	}
}

func TestVolInvertsPrice(t *testing.T) {
	for _, american := range []bool{false, true} {
		for _, years := range []float64{1.0 / 365, 0.3, 5} {
			e := expiry(40, years, 0.04, 0.03, american)
			for _, vol := range []float64{0.02, 0.25, 3} {
				for z := -4.0; z <= 4; z += 0.5 {
					strike, right := e.Forward*math.Exp(z*min(1, vol*math.Sqrt(years))), market.Put
					if z > 0 {
						right = market.Call
					}
					price := e.Price(right, strike, vol)
					if price <= e.Floor(right, strike)+1e-8 {
						continue // best exercised now, at any lower vol too
					}
					if got, ok := e.Vol(right, strike, price); !ok || math.Abs(got/vol-1) > 1e-6 {
						t.Errorf("American %t, %g years, %g deviations out: vol %g came back as %g, %t", american, years, z, vol, got, ok)
					}
				}
			}
		}
	}
}
