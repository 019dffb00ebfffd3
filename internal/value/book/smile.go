package book

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/stated"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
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

// GridVol is one vol of an asset's surface.
type GridVol struct {
	// Maturity is a number of years, or a date.
	Maturity Term `json:"maturity" required:"true"`
	// Strike is a price.
	Strike float64 `json:"strike" required:"true"`
	// Vol is the European implied vol, as a fraction.
	Vol float64 `json:"vol" required:"true"`
}

// readVols settles the vol curve and smile of the asset that n states. The error starts with the key.
func (r *Request) readVols(a *market.Asset, form MarketForm, n *document.Node, grid []GridVol) (err error) {
	repair := stated.Repair{Allowed: form.RepairSurface, Key: "market.repair_surface"}
	var findings []market.Finding
	switch hasVol, surface := n.Get("vol") != nil, n.Get("surface"); {
	case surface == nil && !hasVol:
		return errors.New("vol is missing: add it, or a surface")
	case surface != nil && (hasVol || a.Smile != nil):
		return errors.New("surface: it gives both the vols and the smile: remove vol and smile, or remove it")
	case surface != nil:
		findings, err = r.fitSurface(a, surface, grid, repair)
	case !form.Calibrated:
		findings, err = removeArbitrage(a, repair)
	}
	for _, f := range findings {
		f.Symbol = a.Symbol
		r.Findings = append(r.Findings, f)
	}
	return err
}

func removeArbitrage(a *market.Asset, repair stated.Repair) ([]market.Finding, error) {
	curve, findings, err := stated.Curve(a.Vol, repair)
	if err != nil {
		return nil, fmt.Errorf("vol: %w", err)
	}
	a.Vol = curve
	if a.Smile == nil {
		return findings, nil
	}
	smile, more, err := stated.Smile(*a.Smile, curve, repair)
	if err != nil {
		return nil, fmt.Errorf("smile.%w", err)
	}
	a.Smile = &smile
	return append(findings, more...), nil
}

func (r *Request) fitSurface(a *market.Asset, n *document.Node, grid []GridVol, repair stated.Repair) ([]market.Finding, error) {
	if price.ValidateModel(market.Model{Rate: r.Model.Rate, Assets: []market.Asset{*a}}) != nil {
		return nil, errors.New("surface: it has no forward to be fitted on: correct the spot, dividend or rate, which is out of range")
	}
	points := make([]stated.Point, len(grid))
	for i, v := range grid {
		years, when := v.Maturity.Years, n.Items[i].Get("maturity").Text
		if date := v.Maturity.Date; !date.IsZero() {
			if r.Model.Date.IsZero() {
				return nil, fmt.Errorf("surface: the maturity %s is a date, so the market needs one: add market.date", date)
			}
			years = r.Model.Date.YearsTo(date)
		}
		place := fmt.Sprintf("line %d, maturity %s and strike %v", n.Items[i].Line, when, v.Strike)
		points[i] = stated.Point{Maturity: years, Strike: v.Strike, Forward: r.Model.Forward(*a, years), Vol: v.Vol, Place: place}
	}
	fitted, err := stated.Grid(points, repair)
	if err != nil {
		return nil, fmt.Errorf("surface: %w", err)
	}
	a.Vol, a.Smile = fitted.Curve, fitted.Smile
	return fitted.Findings, nil
}
