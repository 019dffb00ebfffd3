package book

import (
	"encoding/json"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/market"
)

// Smile is SSVI, by rho, eta and gamma, or the slices of a fitted smile as a program wrote them.
type Smile market.Smile

// MarshalJSON writes all three of SSVI's figures, even one that is zero.
func (s Smile) MarshalJSON() ([]byte, error) {
	if len(s.Slices) > 0 {
		return json.Marshal(market.Smile(s))
	}
	return json.Marshal(struct {
		Rho   float64 `json:"rho"`
		Eta   float64 `json:"eta"`
		Gamma float64 `json:"gamma"`
		Shift float64 `json:"shift,omitempty"`
	}{s.Rho, s.Eta, s.Gamma, s.Shift})
}

// UnmarshalNode refuses an SSVI that lacks a figure, which would else be taken as zero.
func (s *Smile) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if !d.Decode(n, (*market.Smile)(s)) || len(s.Slices) > 0 {
		return
	}
	for _, key := range []string{"rho", "eta", "gamma"} {
		if n.Get(key) == nil {
			d.Faultf(n, "%s is missing: a smile needs all of its figures, as in {rho: -0.7, eta: 1.1, gamma: 0.45}", key)
		}
	}
}
