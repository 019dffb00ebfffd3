package weights

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/output/chart"
)

// Chart draws the weights over time: a panel for each member, with a line for each estimator.
func (r Result) Chart() chart.Chart {
	grid := chart.Grid{Title: "Weights of " + r.Basket, Columns: 1 + min(len(r.Members)/4, 2)}
	days := chart.Days(r.Dates)
	// One scale for all panels, so that noise about zero does not look like a holding.
	shares := chart.Axis{Scale: chart.Percent}
	for _, e := range r.Estimators {
		for _, row := range e.Weights {
			shares.Min, shares.Max = min(shares.Min, slices.Min(row)), max(shares.Max, slices.Max(row))
		}
	}
	for j, member := range r.Members {
		plot := chart.Plot{
			Title: fmt.Sprintf("Weight of %s in %s", member, r.Basket), Height: 260,
			X: chart.Axis{Scale: chart.Dates}, Y: shares,
		}
		for _, e := range r.Estimators {
			line := chart.Series{Name: e.Name, X: days}
			for _, row := range e.Weights {
				line.Y = append(line.Y, row[j])
			}
			plot.Series = append(plot.Series, line)
		}
		grid.Charts = append(grid.Charts, plot)
	}
	return grid
}
