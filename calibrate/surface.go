package calibrate

import (
	"github.com/pannier-go/pannier/internal/quant/stated"
	"github.com/pannier-go/pannier/market"
)

// Surface is a symbol's smile at every strike and maturity, free of arbitrage, with its evidence.
type Surface struct {
	// Smile lies around the vol curve of the fit's Asset.
	Smile market.Smile `json:"smile"`
	// Source says where it came from, and Proxy names the symbol that lent it, if one did.
	Source Source `json:"source"`
	Proxy  string `json:"proxy,omitempty"`
	// Bands says how the pricer's model reprices the symbol's own quotes, from the lowest strikes to the highest.
	Bands []Band `json:"bands,omitempty"`
	// Stated holds the vols of the grid that it was fitted to, if it was.
	Stated []StatedVol `json:"stated,omitempty"`
}

// StatedVol is one vol of a [Grid], at a maturity in years and a moneyness, which is the strike over the forward.
type StatedVol struct {
	Maturity  float64 `json:"maturity"`
	Moneyness float64 `json:"moneyness"`
	Vol       float64 `json:"vol"`
}

func statedVols(points []stated.Point) []StatedVol {
	vols := make([]StatedVol, len(points))
	for i, p := range points {
		vols[i] = StatedVol{Maturity: p.Maturity, Moneyness: p.Strike / p.Forward, Vol: p.Vol}
	}
	return vols
}

// Source says where a surface came from.
type Source string

// The sources.
const (
	FromQuotes Source = "quotes" // fitted to the symbol's listed options
	FromSSVI   Source = "ssvi"   // stated by its three parameters
	FromGrid   Source = "grid"   // fitted to a stated grid of vols
	FromProxy  Source = "proxy"  // another symbol's
)

// Band counts the out-of-the-money quotes in a range of moneyness.
type Band struct {
	// Name describes the range in standard deviations from the forward, such as "-2 to -1" or "under -3".
	Name string `json:"name"`
	// Quotes is their number, and Inside that of those whose bid and ask enclose the model's price.
	Quotes int `json:"quotes"`
	Inside int `json:"inside"`
	// InsideLognormal is the same count for a model without the smile, which prices every strike on the vol curve.
	InsideLognormal int `json:"inside_lognormal"`
}

// WithSmile returns the fit's Asset with its surface's smile, if it has one. The pricer then uses local vol.
func (f Fit) WithSmile() market.Asset {
	a := f.Asset
	if f.Surface != nil {
		a.Smile = &f.Surface.Smile
	}
	return a
}
