package study

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Steps returns the number of a contract's fixings or periods, or 1 if only its maturity counts.
func Steps(c price.Contract) int {
	if c.Fund != nil {
		return len(c.Fund.Rebalances) + 1
	}
	return max(1, len(c.Fixings))
}

// Dimension returns the number of draws in one plain path: assets times steps.
func Dimension(c price.Contract) int { return Steps(c) * len(c.Symbols()) }

// Resize returns a case like c, with no reference, whose dimension is the multiple of its assets nearest to
// the one given. A fund gets even periods, a contract with fixings even fixings, and any other more assets.
func Resize(c Case, dimension int) Case {
	assets := len(c.Contract.Symbols())
	k := max(1, (dimension+assets/2)/assets)
	times := make([]float64, k)
	for i := range times {
		times[i] = c.Contract.Maturity * (float64(i+1) / float64(k))
	}
	c.Reference, c.Source = price.Estimate{}, ""
	switch {
	case c.Contract.Fund != nil:
		fund := *c.Contract.Fund
		fund.Rebalances, c.Contract.Fund = times[:k-1], &fund
	case len(c.Contract.Fixings) > 0:
		c.Contract.Fixings = times
	default:
		return multiply(c, k)
	}
	return c
}

// kinship scales the correlation between assets of different copies.
const kinship = 0.5

// multiply makes k copies of the assets, whose model lists them in the contract's order. A basket keeps its value.
func multiply(c Case, k int) Case {
	holdings, m := c.Contract.Holdings, c.Model
	n := len(holdings)
	c.Contract.Holdings, c.Model.Assets, c.Model.Correlation = nil, nil, market.Correlation{}
	for i := range n * k {
		h, a := holdings[i%n], m.Assets[i%n]
		a.Symbol = fmt.Sprint("S", i+1)
		h.Symbol = a.Symbol
		if c.Contract.Product == price.Basket {
			h.Units /= float64(k)
		}
		c.Contract.Holdings, c.Model.Assets = append(c.Contract.Holdings, h), append(c.Model.Assets, a)
		c.Model.Correlation.Symbols = append(c.Model.Correlation.Symbols, a.Symbol)
	}
	c.Model.Correlation.Matrix = tile(m.Correlation.Matrix, k)
	if long := m.Correlation.LongRun; long != nil {
		c.Model.Correlation.LongRun = &market.LongRun{Matrix: tile(long.Matrix, k), HalfLifeDays: long.HalfLifeDays}
	}
	return c
}

// tile returns the correlations of k copies of some assets.
func tile(matrix [][]float64, k int) [][]float64 {
	n := len(matrix)
	rows := make([][]float64, n*k)
	for i := range rows {
		rows[i] = slices.Repeat(matrix[i%n], k)
		for j := range rows[i] {
			if j/n != i/n {
				rows[i][j] *= kinship
			}
		}
	}
	return rows
}
