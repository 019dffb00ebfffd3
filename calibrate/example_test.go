package calibrate_test

import (
	"fmt"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/market"
)

func ExampleChain() {
	date, expiry := market.NewDate(2026, 1, 15), market.NewDate(2027, 1, 15)
	chain := market.Chain{Symbol: "ABC", Spot: 100, Index: true}
	for _, row := range []struct{ strike, call, put float64 }{ // synthetic mid prices
		{80, 23.49, 2.33}, {90, 15.57, 4.02}, {100, 9.03, 7.09}, {110, 4.48, 12.15}, {120, 1.95, 19.22},
	} {
		chain.Quotes = append(chain.Quotes,
			market.Quote{Expiry: expiry, Right: market.Call, Strike: row.strike, Bid: row.call - 0.05, Ask: row.call + 0.05},
			market.Quote{Expiry: expiry, Right: market.Put, Strike: row.strike, Bid: row.put - 0.05, Ask: row.put + 0.05})
	}
	fit, err := calibrate.Chain(chain, date, market.FlatRate(0.04), calibrate.DefaultOptions())
	if err != nil {
		fmt.Println(err)
		return
	}
	s := fit.Slices[0]
	fmt.Printf("forward %.2f, vol %.1f%%, and %.1f%% at a strike of 85\n", s.Forward, 100*s.ATMVol, 100*s.Vol(85))
	fmt.Printf("dividend yield %.1f%%; %.0f%% of the ten-year variance is extrapolated\n", 100*fit.Asset.Dividend.Rate(1), 100*fit.Extrapolated(10))
	// Output:
	// forward 102.02, vol 20.3%, and 25.1% at a strike of 85
	// dividend yield 2.0%; 90% of the ten-year variance is extrapolated
}

func ExampleRates() {
	curve, err := calibrate.Rates(market.Yields{Basis: market.Par, Points: []market.RatePoint{{Maturity: 0.5, Rate: 0.04}, {Maturity: 1, Rate: 0.05}}})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Printf("%.5f\n", curve.Discount(1))
	// Output: 0.95170
}

func ExampleFit_Override() {
	fit := calibrate.Fit{Date: market.NewDate(2026, 1, 15), Asset: market.Asset{Symbol: "ABC", Spot: 100, Vol: market.FlatVol(0.2)}}
	fit, err := fit.Override([]calibrate.Override{{Symbol: "ABC", Vol: new(0.35), Until: market.NewDate(2026, 1, 31), Reason: "a bid is expected"}})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(fit.Findings[0].Message)
	// Output: the vol is overridden to 35.00%, from 20.00% at one year: a bid is expected
}
