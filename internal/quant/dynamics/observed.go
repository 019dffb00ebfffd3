package dynamics

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/quant/sim"
	"github.com/pannier-go/pannier/internal/quant/vec"
	"github.com/pannier-go/pannier/market"
)

// observations turns rows of logarithms, by time and then by asset, into what a program reads.
type observations struct {
	forwards Forwards
	// places gives each event's time among those of the rows.
	places []int
	// offsets, which make a row the log price, and reinvested have an entry for each row.
	offsets, reinvested []float64
	// discounts has one for each event.
	discounts []float64
	// mixing is set if the rows are those of a frame's drivers.
	mixing *mixing
}

// observe returns the observations of p and their times, with no offsets yet.
func observe(m market.Model, p *program.Program) (o observations, times []float64) {
	o.forwards = Forwards{m, p.Events}
	times, o.places = Observed(p)
	for _, e := range p.Events {
		o.discounts = append(o.discounts, m.Rate.Discount(e.PaymentTime()))
	}
	for _, t := range times {
		for _, a := range m.Assets {
			o.reinvested = append(o.reinvested, math.Exp(a.Dividend.Integral(t)))
		}
	}
	return o, times
}

// Paths returns the prices and deflators on a block's paths. It overwrites the logarithms.
func (o *observations) Paths(b *sim.Block, logs []float64) program.Paths {
	drivers := logs
	if o.mixing != nil {
		logs = o.mixing.legs(b, drivers, len(o.offsets)/len(o.forwards.Model.Assets))
	}
	for i := range o.offsets {
		o.toPrice(b.Row(logs, i), i)
	}
	return observedPaths{o, logs, drivers}
}

// Rows returns how many of a block's rows Paths takes.
func (o *observations) Rows() int {
	if o.mixing == nil {
		return 0
	}
	return len(o.offsets)
}

// Prices never fall under lowestPrice, e to the −650, so that a payoff may divide by them.
const lowestPrice = 5.111951948651156e-283

// toPrice turns a row of logarithms into prices.
func (o *observations) toPrice(logs []float64, row int) {
	vec.ExpAffine(logs, 1, logs, o.offsets[row])
	vec.Clamp(logs, logs, lowestPrice, math.Inf(1))
}

type observedPaths struct {
	*observations
	prices, drivers []float64
}

func (p observedPaths) Price(spare []float64, event, asset int) []float64 {
	if p.places[event] < 0 {
		return p.forwards.Price(spare, event, asset)
	}
	return p.prices[p.row(event, asset)*len(spare):][:len(spare)]
}

func (p observedPaths) TotalReturn(spare []float64, event, asset int) []float64 {
	return p.reinvest(spare, p.Price(spare, event, asset), event, asset)
}

func (p observedPaths) Deflator(spare []float64, event int) []float64 {
	if !p.isRandom(event) {
		vec.Fill(spare, p.discounts[event])
		return spare
	}
	return p.mixing.deflators[event].on(spare, p.drivers[p.places[event]*len(p.mixing.frame.Drivers.Assets)*len(spare):])
}

// reinvest returns the total return that goes with an event's price.
func (o *observations) reinvest(spare, price []float64, event, asset int) []float64 {
	if o.places[event] < 0 {
		return o.forwards.TotalReturn(spare, event, asset)
	}
	vec.Affine(spare, o.reinvested[o.row(event, asset)], price, 0)
	return spare
}

func (o *observations) row(event, asset int) int {
	return o.places[event]*len(o.forwards.Model.Assets) + asset
}
