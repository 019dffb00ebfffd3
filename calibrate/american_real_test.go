package calibrate_test

import (
	"flag"
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/calibrate/internal/vanilla"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// nearTheMoney returns the two-sided quotes within two standard deviations of the forward, on either side.
func (r recorded) nearTheMoney(a market.Asset, atm market.VolCurve) []market.Quote {
	return slices.DeleteFunc(slices.Clone(r.chain.Quotes), func(q market.Quote) bool {
		years := r.date.YearsTo(q.Expiry)
		return years <= 0 || q.Bid <= 0 || q.Ask < q.Bid ||
			math.Abs(math.Log(q.Strike/r.model(a).Forward(a, years))) > 2*math.Sqrt(atm.Variance(years))
	})
}

var americanStride = flag.Int("stride", 23, "price one in so many of the shares' options as American trades")

// asCalibrated returns an option's price as calibration has it: at its own implied vol, and at one rate and yield.
func (r recorded) asCalibrated(a market.Asset, surface *smile.Surface, q market.Quote) float64 {
	years := r.date.YearsTo(q.Expiry)
	e := vanilla.Expiry{Forward: r.model(a).Forward(a, years), Years: years, Rate: r.rates.Rate(years), Yield: a.Dividend.Rate(years), American: true}
	return e.Price(q.Right, q.Strike, surface.Vol(years, math.Log(q.Strike/e.Forward)))
}

func TestSharesOptionsArePricedAsAmericanTrades(t *testing.T) {
	var priced, agreeing int
	var gaps []float64
	for _, symbol := range sixNames {
		r := loadFull(t, symbol, "2026-08-21")
		a := r.fit(t).WithSmile()
		surface := smile.New(a, math.Inf(1))
		var count, inside, near int
		for chunk := range slices.Chunk(r.nearTheMoney(a, surface.ATM), *americanStride) {
			q := chunk[0]
			c := price.Contract{
				Product: price.Basket, Option: q.Right, Strike: q.Strike, Maturity: r.date.YearsTo(q.Expiry),
				Holdings: []price.Holding{{Symbol: symbol, Units: 1}}, Exercise: "american",
			}
			got := must(price.Pricer{}.Price(t.Context(), c, r.model(a), price.Method{})).Price
			value, mid, payoff := got.Value, (q.Bid+q.Ask)/2, a.Spot-q.Strike
			if q.Right == market.Put {
				payoff = -payoff
			}
			if value < max(payoff, r.price(t, a, q)*(1-1e-12)) || got.StdErr() > 1e-4*max(value, 1e-4*a.Spot) {
				t.Errorf("%s %+v is priced at %v ± %.2g, with a payoff of %v", symbol, q, value, got.StdErr(), payoff)
			}
			count, gaps = count+1, append(gaps, math.Abs(value/r.asCalibrated(a, surface, q)-1))
			if q.Bid <= value && value <= q.Ask {
				inside++
			} else if math.Abs(value-mid) <= 0.01*mid {
				near++
			}
		}
		t.Logf("%s: of %d, %.1f%% are inside, and %.1f%% inside or within 1%% of the mid",
			symbol, count, 100*float64(inside)/float64(count), 100*float64(inside+near)/float64(count))
		priced, agreeing = priced+count, agreeing+inside+near
	}
	slices.Sort(gaps)
	t.Logf("in all, %d of %d; the price differs from calibration's by %.2f%% in root mean square, and by at most %.2f%%",
		agreeing, priced, 100*rms(gaps), 100*gaps[len(gaps)-1])
	if rms(gaps) > 0.005 {
		t.Errorf("the prices are %.2f%% from calibration's", 100*rms(gaps))
	}
	if priced < 200 || 10*agreeing < 9*priced {
		t.Errorf("only %d of %d agree with their quotes", agreeing, priced)
	}
}
