package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/stated"
	"github.com/pannier-go/pannier/market"
)

// SSVI is a smile by the three figures of Gatheral and Jacquier (2014).
type SSVI struct {
	// Rho is the tilt, between -1 and 1. It is negative where low strikes have the higher vols.
	Rho float64 `json:"rho" required:"true"`
	// Eta is the strength: 0 is flat, and eta × (1 + |rho|) may be at most 2.
	Eta float64 `json:"eta" required:"true"`
	// Gamma says how fast the skew fades with maturity. It is above 0 and at most 0.5.
	Gamma float64 `json:"gamma" required:"true"`
}

// curve returns VolCurve, which is a pointer so that SymbolOptions can be compared.
func (s SymbolOptions) curve() market.VolCurve { return *cmp.Or(s.VolCurve, new(market.VolCurve)) }

func (s SymbolOptions) repair() stated.Repair {
	return stated.Repair{Allowed: s.RepairSurface, Key: "the symbol's repair_surface"}
}

func (s SymbolOptions) statedSmile(curve market.VolCurve) (market.Smile, []market.Finding, error) {
	return stated.Smile(market.Smile{Rho: s.Smile.Rho, Eta: s.Smile.Eta, Gamma: s.Smile.Gamma}, curve, s.repair())
}

// validateStated checks the symbol's stated curve and smile. The error starts with the key.
func (s SymbolOptions) validateStated() error {
	switch {
	case s.Vol != nil && s.VolCurve != nil:
		return errors.New("vol_curve: the symbol has a vol too: remove one of them")
	case s.Surface != "" && (s.Vol != nil || s.VolCurve != nil || s.Smile != nil || s.SmileFrom != ""):
		return errors.New("surface: it gives both the vols and the smile: remove vol, smile and smile_from, or remove it")
	case s.Smile != nil && s.SmileFrom != "":
		return errors.New("smile_from: the symbol has a smile of its own: remove one of them")
	case s.SurfaceBy != "" && s.Surface == "":
		return errors.New("surface_by: it has no effect without a surface: name the file, or remove it")
	case !slices.Contains([]GridBasis{"", ByStrike, BySpot, ByForward}, s.SurfaceBy):
		return fmt.Errorf("surface_by: %q is not strike, or spot or forward for moneyness", s.SurfaceBy)
	case strings.ContainsAny(strings.NewReplacer("{date}", "", "{symbol}", "").Replace(s.Surface), "{}"):
		return fmt.Errorf("surface: of names in braces, a path may hold only {date} and {symbol}: correct %s", s.Surface)
	}
	if s.Smile != nil {
		if _, _, err := s.statedSmile(nil); err != nil {
			return fmt.Errorf("smile.%w", err)
		}
	}
	return s.validateCurve()
}

func (s SymbolOptions) validateCurve() error {
	before := 0.0
	for _, p := range s.curve() {
		if !(p.Maturity > before && p.Maturity <= horizon()) {
			return fmt.Errorf("vol: the maturity %v is out of order: a curve's maturities are in years, and rise from above 0 to at most %g",
				p.Maturity, horizon())
		}
		if err := checkVol("vol", &p.Vol); err != nil {
			return err
		}
		before = p.Maturity
	}
	if _, _, err := stated.Curve(s.curve(), s.repair()); err != nil {
		return fmt.Errorf("vol: %w", err)
	}
	return nil
}

// Lender returns the symbol whose own smile serves the given one, at the end of any chain of smile_from, or "".
func (o Options) Lender(symbol string) string {
	if chain := o.lenders(symbol); len(chain) > 1 {
		return chain[len(chain)-1]
	}
	return ""
}

// lenders follows smile_from from a symbol, until it ends or names one again.
func (o Options) lenders(symbol string) []string {
	chain := []string{symbol}
	for next := o.Symbol(symbol).SmileFrom; next != ""; next = o.Symbol(next).SmileFrom {
		if slices.Contains(chain, next) {
			return append(chain, next)
		}
		chain = append(chain, next)
	}
	return chain
}

func (o Options) validateLender(s SymbolOptions) error {
	if s.SmileFrom == "" {
		return nil
	}
	chain := o.lenders(s.Symbol)
	switch lender := o.Symbol(chain[len(chain)-1]); {
	case lender.SmileFrom != "":
		return fmt.Errorf("smile_from: %s is a cycle: let one of them have a smile of its own", strings.Join(chain, " from "))
	case !o.HasOptions(lender.Symbol) && lender.Smile == nil && lender.Surface == "":
		return fmt.Errorf("smile_from: %s has no options and no stated smile, so it has none to lend: name another symbol", lender.Symbol)
	}
	return nil
}

// adopt adds findings about f's symbol.
func (f *Fit) adopt(findings []market.Finding) {
	for _, finding := range findings {
		f.find(finding.Severity, finding.Code, 0, "%s", finding.Message)
	}
}

// takeStatedVol takes the vol or the vol curve of valid settings.
func (f *Fit) takeStatedVol(s SymbolOptions) {
	if s.Vol != nil {
		f.Asset.Vol = market.FlatVol(*s.Vol)
		f.find(market.Note, "no-options", 0, "the vol is stated: %.2f%%", 100**s.Vol)
		return
	}
	curve, repairs, _ := stated.Curve(s.curve(), s.repair())
	first, last := curve[0], curve[len(curve)-1]
	f.Asset.Vol = slices.Clone(curve)
	f.find(market.Note, "no-options", 0, "the vol curve is stated: from %.2f%% at %g years to %.2f%% at %g",
		100*first.Vol, first.Maturity, 100*last.Vol, last.Maturity)
	f.adopt(repairs)
}

// takeStatedSmile lays the smile of valid settings, if they have one, around f's vol curve.
func (f *Fit) takeStatedSmile(s SymbolOptions, rates market.RateCurve) {
	if s.Smile == nil {
		return
	}
	own, repairs, _ := s.statedSmile(f.Asset.Vol)
	f.takeSurface(Surface{Smile: own, Source: FromSSVI}, rates)
	f.find(market.Note, "stated-smile", 0, "the smile is stated: SSVI with rho %g, eta %.4g and gamma %g", own.Rho, own.Eta, own.Gamma)
	f.adopt(repairs)
}

// takeSurface gives f a surface that was not fitted to its quotes, and reprices on it any that it has.
func (f *Fit) takeSurface(s Surface, rates market.RateCurve) {
	f.Surface = &s
	if len(f.Slices) > 0 && f.CarriedFrom.IsZero() {
		s.Bands = f.bands(rates)
	}
}

// WithProxy returns f with the lender's smile around its own vol curve, or with none if the lender has none.
func (f Fit) WithProxy(lender Fit, rates market.RateCurve) Fit {
	f.Surface = nil
	if lender.Surface == nil {
		return f
	}
	lent, findings := stated.Proxy(lender.Surface.Smile, f.Asset.Vol)
	f.takeSurface(Surface{Smile: lent, Source: FromProxy, Proxy: lender.Asset.Symbol}, rates)
	f.find(market.Note, "proxy-smile", 0, "the smile is that of %s on %s, around its own vol curve",
		lender.Asset.Symbol, cmp.Or(lender.CarriedFrom, lender.Date))
	f.adopt(findings)
	return f
}
