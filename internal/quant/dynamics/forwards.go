package dynamics

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// Forwards is the path on which every asset follows its forward. The model's assets follow the program's symbols.
type Forwards struct {
	Model  market.Model
	Events []program.Event
}

// Price implements [program.Paths].
func (f Forwards) Price(spare []float64, event, asset int) []float64 {
	vec.Fill(spare, f.Model.Forward(f.Model.Assets[asset], f.Events[event].Time))
	return spare
}

// TotalReturn implements [program.Paths].
func (f Forwards) TotalReturn(spare []float64, event, asset int) []float64 {
	shares := math.Exp(f.Model.Assets[asset].Dividend.Integral(f.Events[event].Time))
	vec.Affine(spare, shares, f.Price(spare, event, asset), 0)
	return spare
}

// Deflator implements [program.Paths].
func (f Forwards) Deflator(spare []float64, event int) []float64 {
	vec.Fill(spare, f.Model.Rate.Discount(f.Events[event].PaymentTime()))
	return spare
}
