package study

import (
	"fmt"

	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/price"
	"github.com/pannier-go/pannier/price/qmc"
)

// A Pair is two coordinates of a sequence's first points.
type Pair struct {
	Sequence string `json:"sequence"`
	// Coordinates count from 1.
	Coordinates [2]int `json:"coordinates"`
	Points      int    `json:"points"`
	// Discrepancy is the star discrepancy of the points in the unit square.
	Discrepancy float64 `json:"discrepancy"`
	values      [2][]float64
}

// Project returns a pair of coordinates of m's sequence, made for a problem of the given dimension.
func (l Lab) Project(m price.Method, dimension int, coordinates [2]int, points int) (Pair, error) {
	p := Pair{Sequence: sequenceName(m), Coordinates: coordinates, Points: points}
	g, err := qmc.New(m.Sequence, m.Randomize, max(dimension, coordinates[0], coordinates[1]), l.Seed)
	if err != nil {
		return p, err
	}
	for i, c := range coordinates {
		p.values[i] = make([]float64, points)
		if err := g.Uniforms(p.values[i], qmc.Block{Dim: c - 1, Dims: 1, Points: points}); err != nil {
			return p, err
		}
	}
	p.Discrepancy = StarDiscrepancy(p.values[0], p.values[1])
	return p, nil
}

func sequenceName(m price.Method) string {
	return Name(Method(m.Sequence, m.Randomize, price.ReduceNone, ""))
}

// PairsChart draws each pair's points.
func PairsChart(pairs []Pair, columns int) chart.Grid {
	grid := chart.Grid{Title: "Pairs of coordinates", Columns: min(columns, len(pairs))}
	for _, p := range pairs {
		axis := func(i int) chart.Axis { return chart.Axis{Label: fmt.Sprint("Coordinate ", p.Coordinates[i]), Max: 1} }
		grid.Charts = append(grid.Charts, chart.Plot{
			Title: fmt.Sprintf("%s: discrepancy %.2g", p.Sequence, p.Discrepancy), X: axis(0), Y: axis(1), Width: 340, Height: 340,
			Series: []chart.Series{{Style: chart.Dots, X: p.values[0], Y: p.values[1]}},
		})
	}
	return grid
}
