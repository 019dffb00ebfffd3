package events

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Barrier is a level of a trade's figure that decides a payment or a state.
type Barrier struct {
	Trade string `json:"trade"`
	// Name is what it decides, such as "call", and Date is the next day on which it is watched.
	Name  string      `json:"name"`
	Date  market.Date `json:"date"`
	Level float64     `json:"level"`
	// Figure is today's. Move is the change that would take it to the level, as a fraction of its size, unless that is 0.
	Figure float64  `json:"figure"`
	Move   *float64 `json:"move"`
	// Deviations is that change in standard deviations of the figure up to Date. It is nil if the figure cannot move by then.
	Deviations *float64 `json:"deviations"`
	// Chance is that of a knock-in by the trade's end, if the level is one and the run worked it out.
	Chance *float64 `json:"chance,omitempty"`
}

func nearestFirst(a, b Barrier) int {
	size := func(x *float64) float64 { return math.Abs(*cmp.Or(x, new(math.Inf(1)))) }
	return cmp.Or(cmp.Compare(size(a.Move), size(b.Move)), cmp.Compare(size(a.Deviations), size(b.Deviations)))
}

func (t trade) knockedIn() bool { return t.resolved.State == resolve.KnockedIn }

func (t trade) barriers() (all []Barrier) {
	c, figure := t.resolved.Contract, t.resolved.Underlying
	levels := product.Find(c.Product).Levels
	if levels == nil {
		return nil
	}
	for _, level := range levels(c) {
		knocksIn := strings.HasSuffix(level.Name, "-in")
		if knocksIn && t.knockedIn() {
			continue
		}
		if level.Time <= 0 { // it is watched continuously
			level.Time = min(t.model.Date.YearsTo(t.calendar.Next(t.model.Date)), c.Maturity)
		}
		b := Barrier{Trade: t.result.ID, Name: level.Name, Date: t.dayOf(level.Time), Level: level.Level, Figure: figure}
		b.Move, b.Deviations = finite((level.Level-figure)/math.Abs(figure)), finite(t.deviations(level))
		if outlook := t.outlook(); knocksIn && outlook != nil && outlook.KnockIn != nil {
			b.Chance = &outlook.KnockIn.Value
		}
		all = append(all, b)
	}
	return all
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

// deviations measures the way to a level on the vols at the forward and today's correlations, without drift or random rates.
// A worst-of is under a level as soon as one holding is, and over it only once all are; a best-of is the other way about.
func (t trade) deviations(level product.Level) float64 {
	c := t.resolved.Contract
	values, each := make([]float64, len(c.Holdings)), make([]float64, len(c.Holdings))
	var all []exposure
	for i, h := range c.Holdings {
		a, _ := t.model.Asset(h.Symbol)
		values[i] = h.Units
		if c.Start <= 0 {
			unit, _ := hybrid.Unit(t.model, c, a) // the trade was resolved on this model
			values[i] *= a.Spot * unit
		}
		own := t.exposures(a, values[i], level.Time)
		all, each[i] = append(all, own...), distance(values[i], level.Level, t.deviation(own), true)
	}
	switch figure := c.Figure(); {
	case len(each) == 0:
		return math.NaN()
	case figure == product.Worst || len(each) == 1:
		return slices.Max(each)
	case figure == product.Best:
		return slices.Min(each)
	}
	return distance(product.Sum.Of(values), level.Level, t.deviation(all), slices.Min(values) >= 0)
}

// An exposure is how far a value moves for one standard deviation of a share or a currency.
type exposure struct {
	driver string
	move   float64
}

// exposures returns those of a holding up to a time. One that is converted moves with its currency, and against the trade's.
func (t trade) exposures(a market.Asset, value, time float64) (all []exposure) {
	c := t.resolved.Contract
	add := func(driver string, vol market.VolCurve, sign float64) {
		if len(vol) > 0 {
			all = append(all, exposure{driver, sign * value * math.Sqrt(max(vol.Variance(time)-vol.Variance(c.Start), 0))})
		}
	}
	add(a.Symbol, a.Vol, 1)
	quoted, _ := t.model.Money(a.Currency)
	if paid, _ := t.model.Money(c.Currency); c.FX == product.Convert && quoted.Code != paid.Code {
		add(quoted.Code, quoted.Vol, 1)
		add(paid.Code, paid.Vol, -1)
	}
	return all
}

// deviation returns the standard deviation of a sum of exposures, or NaN if the run lacks a correlation.
func (t trade) deviation(all []exposure) float64 {
	drivers := make([]string, len(all))
	for i, e := range all {
		drivers[i] = e.driver
	}
	correlation, err := t.model.Correlation.Select(drivers)
	if err != nil {
		return math.NaN()
	}
	var variance float64
	for i, row := range correlation.Matrix {
		for j, rho := range row {
			variance += all[i].move * rho * all[j].move
		}
	}
	return math.Sqrt(variance)
}

// distance takes a figure with a standard deviation to be lognormal if it keeps its sign, and else to be normal.
func distance(figure, level, deviation float64, keepsSign bool) float64 {
	if keepsSign && figure*level > 0 {
		return math.Log(level/figure) * figure / deviation
	}
	return (level - figure) / deviation
}
