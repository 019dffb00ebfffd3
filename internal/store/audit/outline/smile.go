package outline

import (
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// None is the source of a symbol that has no smile.
const None calibrate.Source = "none"

// Smile is the outline of one symbol's surface.
type Smile struct {
	Symbol string           `json:"symbol"`
	Source calibrate.Source `json:"source"`
	Proxy  string           `json:"proxy,omitempty"`
	// Skew3M and Skew1Y are the [Skew] at three months and at a year, or nil without a smile.
	Skew3M *float64 `json:"skew_3m"`
	Skew1Y *float64 `json:"skew_1y"`
	Bands  Bands    `json:"bands,omitempty"`
}

// SmileOf outlines a fit's surface.
func SmileOf(f calibrate.Fit) Smile {
	if f.Surface == nil {
		return Smile{Symbol: f.Asset.Symbol, Source: None}
	}
	return Smile{
		Symbol: f.Asset.Symbol, Source: f.Surface.Source, Proxy: f.Surface.Proxy,
		Skew3M: Skew(f.WithSmile(), 0.25), Skew1Y: Skew(f.WithSmile(), 1), Bands: f.Surface.Bands,
	}
}

// Smiles outlines each fit's surface. It returns nil if none has one.
func Smiles(fits []calibrate.Fit) (all []Smile) {
	if !slices.ContainsFunc(fits, func(f calibrate.Fit) bool { return f.Surface != nil }) {
		return nil
	}
	for _, f := range fits {
		if f.Method != calibrate.CloseOnly && f.Method != calibrate.ByDuration {
			all = append(all, SmileOf(f))
		}
	}
	return all
}

// SkewKey explains [Skew] to a reader.
const SkewKey = "The skew is the vol at a strike of 90% of the forward, less that at 110%."

// Skew returns the implied vol to so many years at 90% of the forward, less that at 110%. It is nil without a smile.
func Skew(a market.Asset, years float64) *float64 {
	switch {
	case a.Smile == nil:
		return nil
	case smile.IsFlat(a):
		return new(0.0)
	}
	s := smile.New(a, years)
	return new(s.Vol(years, math.Log(0.9)) - s.Vol(years, math.Log(1.1)))
}

// Origin says in a few words where the smile came from.
func (s Smile) Origin() string {
	switch s.Source {
	case calibrate.FromSSVI:
		return "stated SSVI"
	case calibrate.FromGrid:
		return "stated grid"
	case calibrate.FromProxy:
		return "proxy " + s.Proxy
	}
	return string(s.Source)
}

// Bands count quotes by moneyness, from the lowest strikes to the highest.
type Bands []calibrate.Band

// Pool adds up the bands of many symbols, by name.
func Pool(smiles []Smile) (pooled Bands) {
	for _, s := range smiles {
		next := 0 // where a band that is new so far belongs
		for _, b := range s.Bands {
			i := pooled.index(b.Name)
			if i < 0 {
				i, pooled = next, slices.Insert(pooled, next, calibrate.Band{Name: b.Name})
			}
			add(&pooled[i], b)
			next = i + 1
		}
	}
	return pooled
}

func (bands Bands) index(name string) int {
	return slices.IndexFunc(bands, func(b calibrate.Band) bool { return b.Name == name })
}

func add(to *calibrate.Band, b calibrate.Band) {
	to.Quotes += b.Quotes
	to.Inside += b.Inside
	to.InsideLognormal += b.InsideLognormal
}

// All returns the bands as one.
func (bands Bands) All() calibrate.Band {
	all := calibrate.Band{Name: "all"}
	for _, b := range bands {
		add(&all, b)
	}
	return all
}

// Shares writes a model's [Share] of all the quotes, and then of those in each of the given columns.
func (bands Bands) Shares(m price.Model, columns Bands) []string {
	shares := []string{Share(bands.All(), m)}
	for _, column := range columns {
		var b calibrate.Band
		if i := bands.index(column.Name); i >= 0 {
			b = bands[i]
		}
		shares = append(shares, Share(b, m))
	}
	return shares
}

// Inside counts the quotes of a band whose bid and ask enclose a model's price.
func Inside(b calibrate.Band, m price.Model) int {
	if m == price.LocalVol {
		return b.Inside
	}
	return b.InsideLognormal
}

// Share writes [Inside] as a percentage, or nothing for an empty band. It rounds down, so that 100% means every quote.
func Share(b calibrate.Band, m price.Model) string {
	if b.Quotes == 0 {
		return ""
	}
	return display.Count(100*Inside(b, m)/b.Quotes) + "%"
}
