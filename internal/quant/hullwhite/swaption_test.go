package hullwhite_test

import (
	"encoding/csv"
	"math"
	"os"
	"strconv"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/hullwhite"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

// testdata/quantlib.py says how the figures were made.
func TestSwaptionsAgreeWithQuantLib(t *testing.T) {
	file := testkit.Must(os.Open("testdata/quantlib.csv"))(t)
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comment = '#'
	rows := testkit.Must(reader.ReadAll())(t)
	if len(rows) != 1+90 {
		t.Fatalf("there are %d rows", len(rows))
	}
	var worstPrice, worstVol float64
	for _, row := range rows[1:] {
		want := map[string]float64{}
		for i, text := range row {
			want[rows[0][i]] = testkit.Must(strconv.ParseFloat(text, 64))(t)
		}
		var rates market.RateCurve
		for years := 0.5; years <= 60; years += 0.5 {
			rates = append(rates, market.RatePoint{Maturity: years, Rate: want["level"] + want["slope"]*min(years, 30)/30})
		}
		right := map[float64]market.Right{1: market.Call, -1: market.Put}[want["side"]]
		swap := hullwhite.NewSwap(rates, want["expiry"], want["tenor"], int(want["per_year"]))
		price := swap.Option(market.RateModel{MeanReversion: want["mean_reversion"], Vol: want["vol"]}, right, want["strike"])
		vol := swap.NormalVol(right, want["strike"], want["price"])
		worstPrice, worstVol = max(worstPrice, math.Abs(price-want["price"])), max(worstVol, math.Abs(vol-want["normal_vol"]))
		// QuantLib finds its critical rate to 1e-8, and takes a mean reversion of 1e-8 for 0 in some of its terms.
		if !(math.Abs(swap.Rate-want["swap_rate"]) < 1e-12 && math.Abs(price-want["price"]) < 2e-7 && math.Abs(vol-want["normal_vol"]) < 1e-8) {
			t.Errorf("%v: got a swap rate of %.13g, a price of %.13g and a vol of %.13g", row, swap.Rate, price, vol)
		}
	}
	t.Logf("the largest gaps are %.2g in price and %.2g in vol", worstPrice, worstVol)
}

func TestSwaptionsKeepParityAndTheirLimits(t *testing.T) {
	for _, rate := range []float64{-0.01, 0, 0.05} {
		swap := hullwhite.NewSwap(market.FlatRate(rate), 7, 10.25, 2)
		for _, strike := range []float64{-0.03, 0, 0.02, 0.09} {
			model := market.RateModel{Vol: 0.01}
			payer, receiver := swap.Option(model, market.Call, strike), swap.Option(model, market.Put, strike)
			for what, gap := range map[string]float64{
				"parity":            payer - receiver - swap.Annuity*(swap.Rate-strike),
				"no vol":            swap.NormalPrice(market.Put, strike, 0) - swap.Option(market.RateModel{}, market.Put, strike),
				"a tiny reversion":  payer - swap.Option(market.RateModel{MeanReversion: 1e-13, Vol: 0.01}, market.Call, strike),
				"a tiny vol":        swap.NormalPrice(market.Put, strike, 0) - swap.Option(market.RateModel{Vol: 1e-14}, market.Put, strike),
				"the vol's inverse": receiver - swap.NormalPrice(market.Put, strike, swap.NormalVol(market.Call, strike, payer)),
			} {
				if !(math.Abs(gap) < 1e-11) {
					t.Errorf("at a rate of %g and a strike of %g, %s is off by %g", rate, strike, what, gap)
				}
			}
		}
	}
}
