package price_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// sharesAt100 returns assets at 100, with a rate of 5%, a yield of 1% and one correlation.
func sharesAt100(rho float64, vols ...float64) market.Model {
	m := market.Model{Rate: market.RateCurve{{Maturity: 1, Rate: 0.05}}}
	for i, vol := range vols {
		symbol, row := fmt.Sprint("S", i), make([]float64, len(vols))
		for j := range row {
			row[j] = rho
		}
		row[i] = 1
		m.Assets = append(m.Assets, market.Asset{
			Symbol: symbol, Spot: 100, Dividend: market.RateCurve{{Maturity: 1, Rate: 0.01}}, Vol: market.VolCurve{{Maturity: 1, Vol: vol}},
		})
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
	}
	return m
}

// An exotic is a contract on sharesAt100, built in a line.
type exotic struct{ price.Contract }

func oneYear(p price.Product, right market.Right, strike float64, units ...float64) exotic {
	c := price.Contract{Product: p, Option: right, Strike: strike, Maturity: 1}
	for i, u := range units {
		c.Holdings = append(c.Holdings, price.Holding{Symbol: fmt.Sprint("S", i), Units: u})
	}
	if e := (exotic{c}); p == price.Lookback || p == price.Barrier {
		return e.over(1, 12)
	}
	return exotic{c}
}

func (e exotic) over(years float64, fixings int) exotic {
	e.Maturity, e.Fixings = years, nil
	for i := range fixings {
		e.Fixings = append(e.Fixings, float64(i+1)/float64(fixings)*years)
	}
	return e
}

func (e exotic) at(times ...float64) exotic { e.Fixings = times; return e }
func (e exotic) after(past ...float64) exotic { e.Past = past; return e }

func (e exotic) knock(kind price.KnockType, level float64) exotic {
	e.Knock = &price.Knock{Type: kind, Level: level}
	return e
}

func (e exotic) in(t testing.TB, m market.Model, method price.Method) price.Result {
	t.Helper()
	r, err := price.Pricer{Workers: 1}.Price(t.Context(), e.Contract, m, method)
	if err != nil {
		t.Fatalf("%+v: %v", e.Contract, err)
	}
	return r
}

func wantAlike(t testing.TB, what string, got, want price.Estimate) {
	t.Helper()
	if !(math.Abs(got.Value-want.Value) <= 4.5*math.Hypot(got.StdErr(), want.StdErr())+1e-11*math.Abs(want.Value)) {
		t.Errorf("%s: got %.10g ± %.2g, want %.10g ± %.2g", what, got.Value, got.StdErr(), want.Value, want.StdErr())
	}
}
