package calibrate_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// nearTheMoney returns the two-sided quotes within two standard deviations of the forward, on either side.
func (r recorded) nearTheMoney(a market.Asset) []market.Quote {
	atm := smile.New(a, math.Inf(1)).ATM
	return slices.DeleteFunc(slices.Clone(r.chain.Quotes), func(q market.Quote) bool {
		years := r.date.YearsTo(q.Expiry)
		return years <= 0 || q.Bid <= 0 || q.Ask < q.Bid ||
			math.Abs(math.Log(q.Strike/r.model(a).Forward(a, years))) > 2*math.Sqrt(atm.Variance(years))
	})
}

// The suite prices a sample of the quotes. With -v it prices them all, which takes half a minute.
func TestSharesOptionsArePricedAsAmericanTrades(t *testing.T) {
	stride := 23
	if testing.Verbose() {
		stride = 1
	}
	var priced, agreeing int
	for _, symbol := range sixNames {
		r := loadFull(t, symbol, "2026-08-21")
		a := r.fit(t).WithSmile()
		var count, inside, near int
		for chunk := range slices.Chunk(r.nearTheMoney(a), stride) {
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
			count++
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
	t.Logf("in all, %d of %d", agreeing, priced)
	if priced < 200 || 10*agreeing < 9*priced {
		t.Errorf("only %d of %d agree with their quotes", agreeing, priced)
	}
}
