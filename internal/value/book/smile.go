package book

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/stated"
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

// readVols settles the vol curve and smile of the asset that n states, unless it borrows the smile. The error starts with the key.
func (r *Request) readVols(i int, form MarketForm, n *document.Node, grids GridReader) (err error) {
	a, own := &r.Model.Assets[i], form.Assets[i]
	repair := stated.Repair{Allowed: form.RepairSurface, Key: "market.repair_surface"}
	var findings []market.Finding
	switch hasVol, surface := n.Get("vol") != nil, n.Get("surface"); {
	case a.Duration != nil && (hasVol || surface != nil || a.Smile != nil || own.SmileFrom != ""):
		return errors.New("duration: a bond fund moves with the rate alone: remove its vol, smile or surface, or else the duration")
	case surface == nil && !hasVol && a.Duration == nil:
		return errors.New("vol is missing: add it, or a surface; a bond fund or cash has a duration instead")
	case surface != nil && (hasVol || a.Smile != nil):
		return errors.New("surface: it gives both the vols and the smile: remove vol and smile, or remove it")
	case own.SmileFrom != "" && (surface != nil || a.Smile != nil):
		return errors.New("smile_from: the asset has a smile or surface of its own: remove one of them")
	case own.SurfaceBy != "" && surface == nil:
		return errors.New("surface_by: it has no effect without a surface: add one, or remove it")
	case !slices.Contains([]calibrate.GridBasis{"", calibrate.ByStrike, calibrate.BySpot, calibrate.ByForward}, own.SurfaceBy):
		return fmt.Errorf("surface_by: %q is not strike, or spot or forward for moneyness", own.SurfaceBy)
	case surface != nil:
		if findings, err = r.fitSurface(a, own, surface, grids, repair); err != nil {
			return fmt.Errorf("surface: %w", err)
		}
	case !form.Calibrated && a.Duration == nil:
		findings, err = removeArbitrage(a, repair)
	}
	r.adopt(a.Symbol, findings)
	return err
}

func (r *Request) adopt(symbol string, findings []market.Finding) {
	for _, f := range findings {
		f.Symbol = symbol
		r.Findings = append(r.Findings, f)
	}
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

// borrowSmile gives an asset the smile of the one at the end of its chain of smile_from.
func (r *Request) borrowSmile(i int, assets []AssetForm) error {
	lender, chain := i, []string{assets[i].Symbol}
	for assets[lender].SmileFrom != "" {
		name := assets[lender].SmileFrom
		if slices.Contains(chain, name) {
			return fmt.Errorf("%s from %s is a cycle: let one of them have a smile of its own", strings.Join(chain, " from "), name)
		}
		chain = append(chain, name)
		if lender = slices.IndexFunc(assets, func(a AssetForm) bool { return a.Symbol == name }); lender < 0 {
			return fmt.Errorf("%q is not among the assets: correct it, or add that asset", name)
		}
	}
	a, from := &r.Model.Assets[i], r.Model.Assets[lender]
	if from.Smile == nil {
		return fmt.Errorf("%s has no smile to lend: give it one, or name another asset", from.Symbol)
	}
	lent, findings := stated.Proxy(*from.Smile, a.Vol)
	a.Smile = &lent
	message := fmt.Sprintf("the smile is that of %s, around its own vol curve", from.Symbol)
	note := market.Finding{Stage: "calibrate", Severity: market.Note, Code: "proxy-smile", Message: message}
	r.adopt(a.Symbol, append(findings, note))
	return nil
}
