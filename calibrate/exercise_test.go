package calibrate_test

import (
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// treePrice values an American option on a spot of 100 by the tree of Leisen and Reimer (1996), which shares nothing with the code under test.
func treePrice(right market.Right, strike, years, rate, yield, vol float64, steps int) float64 {
	n, sd := float64(steps), vol*math.Sqrt(years)
	chance := func(z float64) float64 {
		x := z / (n + 1.0/3 + 0.1/(n+1))
		return 0.5 + math.Copysign(math.Sqrt(-math.Expm1(-x*x*(n+1.0/6)))/2, z)
	}
	d := (math.Log(100/strike)+(rate-yield)*years)/sd + sd/2
	p, growth, discount := chance(d-sd), math.Exp((rate-yield)*years/n), math.Exp(-rate*years/n)
	up := growth * chance(d) / p
	down := (growth - p*up) / (1 - p)
	side := map[market.Right]float64{market.Call: 1, market.Put: -1}[right]
	values := make([]float64, steps+2)
	for step := steps; step >= 0; step-- {
		price, ratio := 100*math.Pow(down, float64(step)), up/down
		for i := 0; i <= step; i, price = i+1, price*ratio {
			values[i] = discount * (p*values[i+1] + (1-p)*values[i])
			if now := side * (price - strike); now > values[i] {
				values[i] = now
			}
		}
	}
	return values[0]
}

// lowVol is a market whose chain is priced on the tree, a cent either side, at strikes from beyond the spot to beyond the forward.
type lowVol struct{ rate, yield, vol, skew float64 }

func (m lowVol) chain(days ...int) market.Chain {
	const strikes, steps = 17, 401
	chain := market.Chain{Symbol: "ABC", Spot: 100}
	for _, d := range days {
		years := float64(d) / 365
		drift, sd := (m.rate-m.yield)*years, m.vol*math.Sqrt(years)
		low, high := min(0, drift)-2*sd, max(0, drift)+2*sd
		for i := range strikes {
			k := low + (high-low)*float64(i)/(strikes-1)
			strike, vol := 100*math.Exp(k), m.vol*(1+m.skew*math.Tanh((k-drift)/sd/2))
			for _, right := range []market.Right{market.Call, market.Put} {
				price := treePrice(right, strike, years, m.rate, m.yield, vol, steps)
				chain.Quotes = append(chain.Quotes, market.Quote{Expiry: today.AddDays(d), Right: right, Strike: strike, Bid: max(0, price-0.01), Ask: price + 0.01})
			}
		}
	}
	return chain
}

func (m lowVol) check(t *testing.T, chain market.Chain, expiries int, forwardRoom, volShare float64) calibrate.Fit {
	t.Helper()
	fit := synthetic{rate: m.rate}.fit(t, chain)
	if len(fit.Slices) != expiries {
		t.Errorf("%+v: %d slices", m, len(fit.Slices))
	}
	for _, s := range fit.Slices {
		name := fmt.Sprintf("%+v, %s: the ", m, s.Expiry)
		near(t, name+"forward", s.Forward, 100*math.Exp((m.rate-m.yield)*s.Maturity), forwardRoom)
		near(t, name+"vol", s.ATMVol, m.vol, volShare*m.vol)
	}
	return fit
}

func TestLowVolsAndNegativeRates(t *testing.T) {
	for _, m := range []lowVol{
		{0.05, 0.02, 0.005, 0}, {0.05, 0, 0.01, -0.3}, {0.05, 0, 0.06, -0.3}, {0.05, 0, 0.1, 0}, {0.01, 0.05, 0.03, -0.3}, {0.04, 0.04, 0.005, 0},
		{0, -0.02, 0.03, 0}, {-0.0075, -0.03, 0.005, -0.3}, {-0.01, 0, 0.2, -0.3}, {-0.02, -0.005, 0.03, 0}, {-0.005, 0.03, 0.01, 0},
	} {
		m.check(t, m.chain(30, 364, 728), 3, 0.005, 0.005)
	}
}

func TestLowVolsOnPoorQuotes(t *testing.T) {
	m := lowVol{0.05, 0.02, 0.03, -0.2}
	for name, spoil := range map[string]func(*market.Chain){
		"no spot":     func(c *market.Chain) { c.Spot = 0 },
		"an old spot": func(c *market.Chain) { c.Spot = 101 },
		"stale quotes": func(c *market.Chain) {
			for i := 4; i < len(c.Quotes); i += 13 {
				c.Quotes[i].Bid, c.Quotes[i].Ask = 0.8*c.Quotes[i].Bid, 0.8*c.Quotes[i].Ask
			}
		},
		"ticks of five cents": func(c *market.Chain) {
			for i, q := range c.Quotes {
				c.Quotes[i].Bid, c.Quotes[i].Ask = math.Floor(20*q.Bid)/20, math.Ceil(20*q.Ask)/20
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			chain := m.chain(364, 728)
			spoil(&chain)
			m.check(t, chain, 2, 0.03, 0.02)
		})
	}
}

func TestOneExpiryWithoutASpot(t *testing.T) {
	for _, m := range []lowVol{{0.05, 0.02, 0.005, 0}, {0.05, 0, 0.06, -0.3}, {0.01, 0.05, 0.005, 0}, {0.01, 0.05, 0.06, 0}} {
		chain := m.chain(728)
		chain.Spot = 0
		m.check(t, chain, 1, 0.01, 0.01)
	}
}

func TestOrdinaryVolsKeepToParity(t *testing.T) {
	m := lowVol{0.05, 0, 0.2, -0.3}
	if fit := m.check(t, m.chain(30, 728), 2, 0.01, 0.005); has(fit, "early-exercise") {
		t.Errorf("got %v", fit.Findings)
	}
}

func TestFaultOfLowVol(t *testing.T) {
	name := testkit.Root("testdata", "faults", "american-low-vol", "ALDER.csv")
	need, raws := fetch.Need{Kind: fetch.Chains, Symbol: "ALDER", Date: today}, []fetch.Raw{{Name: name, Data: must(os.ReadFile(name))}}
	chain, _, err := fetch.NewParser(fetch.DefaultOptions()).Chain(need, raws)
	testkit.NoError(t, err)
	fit := lowVol{rate: 0.05, yield: 0.02, vol: 0.03}.check(t, chain, 3, 0.002, 0.002)
	if !has(fit, "early-exercise", "103.037") || has(fit, "no-parity") {
		t.Errorf("got %v", fit.Findings)
	}
}

// A fund of Treasury bills barely moves, and most of its options are quoted wider than they are worth.
func TestAFundOfBills(t *testing.T) {
	for _, s := range load(t, "SGOV", "2026-08-21", "funds", "SGOV.json").fit(t).Slices {
		near(t, "the forward", s.Forward, 100.4, 0.45)
		near(t, "the vol", s.ATMVol, 0.02, 0.011)
	}
}
