package valuation_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/price"
)

// Where an option is held and not touched, its Greeks obey Black and Scholes's equation, and so tell on each other.
func TestTheGridsGreeksObeyTheirEquation(t *testing.T) {
	const rate, vol = 0.05, 0.2
	for _, terms := range []string{
		"basket, option: put, strike: 100, exercise: american",
		"basket, option: put, strike: 120, exercise: american",
		"basket, option: put, strike: 110, exercise: bermudan, fixings: 4",
		"barrier, option: call, strike: 100, barrier: {type: down-and-out, level: 99.9, watched: continuous}",
	} {
		r := value(t, fmt.Sprintf(`{market: {rate: %v, assets: [{symbol: A, spot: 100, vol: %v}]},
		 trades: [{id: t, maturity: 1, units: {A: 1}, product: %s}]}`, rate, vol, terms), price.Method{}, &greeks.Options{})
		g := r.Greeks
		gamma := 2 * (rate*r.Price - 365*g.Theta - rate*100*g.Delta["A"]) / (vol * vol * 100 * 100)
		near(t, terms, g.Gamma["A"], gamma, 0.005*math.Abs(gamma))
	}
}
