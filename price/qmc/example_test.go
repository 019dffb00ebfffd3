package qmc_test

import (
	"fmt"
	"log"

	"github.com/pannier-go/pannier/price/qmc"
)

func ExampleGenerator_Uniforms() {
	g, err := qmc.New(qmc.Sobol, qmc.None, 2, 0)
	if err != nil {
		log.Fatal(err)
	}
	x := make([]float64, 2*4)
	if err := g.Uniforms(x, qmc.Block{Points: 4}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n%.2f\n", x[:4], x[4:])
	// Output:
	// [0.00 0.50 0.75 0.25]
	// [0.00 0.50 0.25 0.75]
}

// Independent replicates show the error of an integral: here of x·y, which is 1/4.
func Example() {
	const points = 1024
	g, err := qmc.New(qmc.Sobol, qmc.Owen, 2, 0)
	if err != nil {
		log.Fatal(err)
	}
	u := make([]float64, 2*points)
	for replicate := range 3 {
		if err := g.Uniforms(u, qmc.Block{Replicate: replicate, Points: points}); err != nil {
			log.Fatal(err)
		}
		sum := 0.0
		for i, x := range u[:points] {
			sum += x * u[points+i]
		}
		fmt.Printf("%.5f\n", sum/points)
	}
	// Output:
	// 0.24997
	// 0.24998
	// 0.24995
}
