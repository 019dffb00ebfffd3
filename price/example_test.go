package price_test

import (
	"context"
	"fmt"
	"log"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func twoShares() (price.Contract, market.Model) {
	contract := price.Contract{
		Product: price.Basket, Option: market.Call, Strike: 100, Maturity: 1,
		Holdings: []price.Holding{{Symbol: "A", Units: 0.5}, {Symbol: "B", Units: 1}},
	}
	model := market.Model{
		Rate: market.FlatRate(0.04),
		Assets: []market.Asset{
			{Symbol: "A", Spot: 100, Vol: market.FlatVol(0.3)},
			{Symbol: "B", Spot: 50, Vol: market.FlatVol(0.2)},
		},
		Correlation: market.Correlation{Symbols: []string{"A", "B"}, Matrix: [][]float64{{1, 0.5}, {0.5, 1}}},
	}
	return contract, model
}

func ExamplePricer_Price() {
	contract, model := twoShares()
	result, err := price.Pricer{}.Price(context.Background(), contract, model, price.Method{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", result.Price.Value)
	// Output: 10.60
}

// A scenario on the base case's plan shares its draws, so the change is known far better than either price.
func ExamplePricer_Reprice() {
	contract, model := twoShares()
	ctx, pricer := context.Background(), price.Pricer{}
	base, err := pricer.Price(ctx, contract, model, price.Method{Reduce: price.ReduceNone, Paths: 1 << 16})
	if err != nil {
		log.Fatal(err)
	}
	shocked := model.Clone()
	shocked.Assets[0].Spot += 0.1
	after, err := pricer.Reprice(ctx, contract, shocked, base.Plan)
	if err != nil {
		log.Fatal(err)
	}
	change := after.Price.Plus(-1, base.Price)
	fmt.Printf("%.3f %v\n", change.Value, change.StdErr() < base.Price.StdErr()/10)
	// Output: 0.032 true
}
