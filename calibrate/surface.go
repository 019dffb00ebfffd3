package calibrate

import "github.com/pannier-go/pannier/market"

// Surface is a symbol's smile at every strike and maturity, free of arbitrage, with its evidence.
type Surface struct {
	// Smile lies around the vol curve of the fit's Asset.
	Smile market.Smile `json:"smile"`
	// Source says where it came from, and Proxy names the symbol that lent it, if one did.
	Source Source `json:"source"`
	Proxy  string `json:"proxy,omitempty"`
	// Bands says how the pricer's model reprices the symbol's own quotes, from the lowest strikes to the highest.
	Bands []Band `json:"bands,omitempty"`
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
