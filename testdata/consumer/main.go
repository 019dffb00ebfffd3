// A program in a module of its own: it calibrates to a saved chain, and prices an Asian option on the fit.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

func main() {
	date, rates := market.NewDate(2026, 8, 21), market.FlatRate(0.038)
	data, err := os.ReadFile(os.Args[1])
	check(err)
	need := fetch.Need{Kind: fetch.Chains, Symbol: "ALDER", Date: date}
	chain, _, err := fetch.NewParser(fetch.DefaultOptions()).Chain(need, []fetch.Raw{{Name: os.Args[1], Data: data}})
	check(err)
	fit, err := calibrate.Chain(chain, date, rates, calibrate.DefaultOptions())
	check(err)

	asian := price.Contract{
		Product: price.Asian, Option: market.Call, Strike: 230, Maturity: 1,
		Holdings: []price.Holding{{Symbol: "ALDER", Units: 1}}, Fixings: []float64{0.25, 0.5, 0.75, 1},
	}
	model := market.Model{Rate: rates, Assets: []market.Asset{fit.Asset}}
	result, err := price.Pricer{}.Price(context.Background(), asian, model, price.Method{})
	check(err)
	fmt.Println(result.Price.Value, result.Price.StdErr())
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
