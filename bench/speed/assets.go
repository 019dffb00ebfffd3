//go:build unix

package main

import (
	"fmt"
	"math"

	"github.com/pannier-go/pannier/bench/internal/page"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// manyShares returns a synthetic call on n shares, with vols from 15% to 42% and a full matrix of correlations around 0.2.
func manyShares(n int) book.Request {
	m := market.Model{Rate: market.FlatRate(0.03)}
	t := book.Trade{ID: "t", Product: price.Basket, Option: market.Call, Strike: 100, Maturity: book.Term{Years: 1}, Quantity: 1, Units: book.Amounts{}}
	for i := range n {
		symbol, row := fmt.Sprint("S", i), make([]float64, n)
		for j := range row {
			apart := math.Abs(float64(i - j))
			row[j] = 0.2 + 0.2*math.Cos(apart) + 0.6*math.Pow(0.4, apart)
		}
		m.Assets = append(m.Assets, market.Asset{Symbol: symbol, Spot: 100, Vol: market.FlatVol(0.15 + 0.03*float64(i%10))})
		m.Correlation.Symbols, m.Correlation.Matrix = append(m.Correlation.Symbols, symbol), append(m.Correlation.Matrix, row)
		t.Units[symbol] = 1 / float64(n)
	}
	return book.Request{Model: m, Trades: []book.Trade{t}}
}

func assets() (*page.Table, error) {
	table := page.NewTable(">Assets", ">To a basis point", ">Mean paths", ">With 8,192 paths", ">Power of the assets")
	var before, timeBefore float64
	for _, n := range []int{5, 10, 20, 50, 100, 200, 500} {
		c := reference.Case{Request: manyShares(n)}
		c.Trade = c.Request.Trades[0]
		best, err := timePrice(c, price.Method{}, 1)
		if err != nil {
			return nil, err
		}
		fixed, err := timePrice(c, price.Method{Paths: 1 << 13}, 1)
		if err != nil {
			return nil, err
		}
		power := ""
		if before > 0 {
			power = display.Fixed(math.Log(fixed.seconds/timeBefore)/math.Log(float64(n)/before), 1)
		}
		table.Row(display.Count(n), page.Millis(best.seconds), display.Fixed(best.paths, 0), page.Millis(fixed.seconds), power)
		before, timeBefore = float64(n), fixed.seconds
	}
	return table, nil
}
