package correlate_test

import (
	"fmt"
	"log"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/market"
)

func ExampleEstimate() {
	start := market.NewDate(2026, 3, 2)
	history := func(symbol string, closes ...float64) market.History {
		h := market.History{Symbol: symbol}
		for i, c := range closes {
			h.Closes = append(h.Closes, market.Close{Date: start.AddDays(i), Adjusted: c})
		}
		return h
	}
	options := correlate.DefaultOptions()
	options.MinOverlap = 4
	result, err := correlate.Estimate([]market.History{
		history("A", 100, 101, 99, 102, 103),
		history("B", 50, 50.2, 49.9, 50.1, 50),
		history("HALTED", 7, 7, 7, 7, 7),
	}, start.AddDays(4), options)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.2f ± %.2f\n", result.Symbols, result.Matrix[0][1], result.StdErr[0][1])
	fmt.Println("left out:", result.LeftOut[0].Symbol)
	// Output:
	// [A B]: 0.78 ± 0.19
	// left out: HALTED
}

// The example of Higham (2002), section 4.
func ExampleNearest() {
	nearest, repair, err := correlate.Nearest([][]float64{{1, 1, 0}, {1, 1, 1}, {0, 1, 1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f at distance %.4f\n", nearest[0], repair.Distance)
	// Output: [1.0000 0.7607 0.1573] at distance 0.5278
}

func ExampleCheck() {
	fmt.Println(correlate.Check([][]float64{{1, 0.9, 0.9}, {0.9, 1, -0.9}, {0.9, -0.9, 1}}))
	// Output: the matrix is not positive semidefinite (its smallest eigenvalue is -0.8), so no assets can have these correlations
}
