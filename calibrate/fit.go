// Package calibrate turns quotes into the curves that prices are made on, and
// keeps the evidence.
//
// [Rates] gives the discount curve. [Chain] fits a symbol's listed options, and
// [History] serves a symbol that has none. Both return a [Fit], which may then
// be compared with an earlier one, overridden, or carried to a later day.
// [Currency] fits an exchange rate, and [RateModelOptions.Fit] the short rate.
//
// The package reads no file or clock. The same inputs give the same bits, in
// whatever order the quotes come.
package calibrate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate/internal/svi"
	"github.com/pannier-go/pannier/market"
)

// Fit is one symbol's calibration on one day. Its methods never change it.
type Fit struct {
	// Asset is what contracts are priced on.
	Asset market.Asset `json:"asset"`
	// Date is the valuation date.
	Date market.Date `json:"date"`
	// CarriedFrom is the day of the quotes, if the fit was carried from an earlier day.
	CarriedFrom market.Date `json:"carried_from,omitzero"`
	Method      Method      `json:"method"`
	// Exercise is the style that the options were taken to have.
	Exercise Exercise `json:"exercise,omitempty"`
	// LastQuoted is the years to the last fitted expiry or stated maturity, or 0 for a name that has neither.
	LastQuoted float64 `json:"last_quoted"`
	// Observations is the number of equally weighted returns that a vol from closes is worth. It is not stored.
	Observations float64 `json:"-"`
	// SpotGap is ln(the spot that the options imply / the quoted spot), where the two
	// were not quoted together. The dividend curve absorbs it once, by the first expiry.
	SpotGap float64 `json:"spot_gap,omitempty"`
	// NominalSpot marks a bond fund that has no closes. Its spot is 1, unless that is overridden.
	NominalSpot bool `json:"nominal_spot,omitempty"`
	// LongDividend is the forward dividend yield past the last expiry.
	LongDividend float64 `json:"long_dividend"`
	// Slices are the fitted expiries, nearest first. They are never overridden.
	Slices []Slice `json:"slices,omitempty"`
	// Skipped are the expiries to which nothing was fitted.
	Skipped []Skipped `json:"skipped,omitempty"`
	// Surface is the whole smile, on which local vol prices. It is nil for a symbol that has none.
	Surface *Surface `json:"surface,omitempty"`
	// Overrides are those in force, and Calibrated is Asset as it was before them.
	Overrides  []Override    `json:"overrides,omitempty"`
	Calibrated *market.Asset `json:"calibrated,omitempty"`
	// CalibratedSurface is the surface that an override of the vol has set aside.
	CalibratedSurface *Surface         `json:"calibrated_surface,omitempty"`
	Findings          []market.Finding `json:"findings,omitempty"`
}

// Slice is the fit to the options of one root and expiry.
type Slice struct {
	Expiry market.Date `json:"expiry"`
	Root   string      `json:"root,omitempty"`
	// Maturity is in years. It is 6½ hours short for a root that settles at the open.
	Maturity float64 `json:"maturity"`
	Forward  float64 `json:"forward"`
	// ATMVol is the smile's vol at the forward.
	ATMVol float64 `json:"atm_vol"`
	// Method is SVI or Flat. A flat smile has only A.
	Method   Method   `json:"method"`
	Smile    Smile    `json:"smile"`
	Evidence Evidence `json:"evidence"`
	// Quotes are all of the slice's quotes, used and dropped, by strike.
	Quotes []Quote `json:"quotes,omitempty"`
}

// Smile holds raw SVI parameters (Gatheral 2004). At k = ln(strike/forward),
// vol² × time is A + B(Rho(k − M) + √((k − M)² + Sigma²)).
type Smile struct {
	A     float64 `json:"a"`
	B     float64 `json:"b"`
	Rho   float64 `json:"rho"`
	M     float64 `json:"m"`
	Sigma float64 `json:"sigma"`
}

// Vol returns the smile's European implied vol at a strike above zero.
func (s Slice) Vol(strike float64) float64 {
	return math.Sqrt(max(0, svi.Smile(s.Smile).Variance(math.Log(strike/s.Forward))) / s.Maturity)
}

// Evidence says how well a slice fits its quotes.
type Evidence struct {
	// Used counts the quotes that the smile was fitted to, and Dropped the others.
	Used    int            `json:"used"`
	Dropped map[Reason]int `json:"dropped,omitempty"`
	// Pairs counts the strikes whose call and put gave the forward. With none, it came from the other expiries or the spot.
	Pairs int `json:"pairs"`
	// Error is the root-mean-square gap between the smile and the used quotes' mid vols, weighted by their spreads: 0.01 is one vol point.
	Error float64 `json:"error"`
	// Inside is the share of the used quotes whose bid and ask enclose the smile.
	Inside    float64 `json:"inside"`
	Converged bool    `json:"converged"`
	// Repaired is set if the smile was moved to remove an arbitrage.
	Repaired bool `json:"repaired,omitempty"`
}

// Quote is one listed option and what was made of it.
type Quote struct {
	Right  market.Right `json:"right"`
	Strike float64      `json:"strike"`
	Bid    float64      `json:"bid"`
	Ask    float64      `json:"ask"`
	// BidVol and AskVol are European implied vols, to six decimals, or 0 where none was found or needed.
	BidVol float64 `json:"bid_vol,omitempty"`
	AskVol float64 `json:"ask_vol,omitempty"`
	// Parity is set if the quote helped to give the forward.
	Parity bool `json:"parity,omitempty"`
	// Dropped says why the smile was not fitted to the quote. It is empty if it was.
	Dropped Reason `json:"dropped,omitempty"`
}

// Skipped is a root and expiry to which nothing was fitted. Each quote says why.
type Skipped struct {
	Expiry  market.Date    `json:"expiry"`
	Root    string         `json:"root,omitempty"`
	Dropped map[Reason]int `json:"dropped"`
	Quotes  []Quote        `json:"quotes,omitempty"`
}

// Reason says why a quote was dropped.
type Reason string

// The reasons.
const (
	Invalid        Reason = "invalid"         // no strike, expiry or right, or a price that is not a number of zero or more
	Adjusted       Reason = "adjusted"        // a root such as NVDA1, which no longer delivers plain shares
	Expired        Reason = "expired"         // expires on or before the valuation date
	NoBid          Reason = "no-bid"          // the bid is zero or missing
	NoAsk          Reason = "no-ask"          // the ask is zero or missing
	Crossed        Reason = "crossed"         // the bid is above the ask
	Duplicate      Reason = "duplicate"       // the contract is listed again, with a spread no wider
	AboveBound     Reason = "above-bound"     // a call bid above the spot, or a put above its strike
	BelowIntrinsic Reason = "below-intrinsic" // offered for less than it is worth with no vol
	NoVol          Reason = "no-vol"          // no vol can be told from the quote
	NoForward      Reason = "no-forward"      // its expiry has no credible forward
	InTheMoney     Reason = "in-the-money"    // the other right is the better guide at this strike
	Wing           Reason = "wing"            // too far from the forward to be fitted
	Outlier        Reason = "outlier"         // far out of line with its neighbours
	Stale          Reason = "stale"           // out of line, and either not traded lately or at odds with the other right at its strike
)

// Extrapolated returns the share of the variance to t years that lies past the
// last fitted expiry or stated maturity. It is 1 for a name that has neither.
func (f Fit) Extrapolated(t float64) float64 {
	total := f.Asset.Vol.Variance(t)
	if t <= f.LastQuoted || total <= 0 {
		return 0
	}
	return max(0, 1-f.Asset.Vol.Variance(f.LastQuoted)/total)
}

// QuotedTo returns LastQuoted, or 0 if an override has replaced the vols by one number.
func (f Fit) QuotedTo() float64 {
	if slices.ContainsFunc(f.Overrides, func(o Override) bool { return o.Vol != nil }) {
		return 0
	}
	return f.LastQuoted
}

// WithoutQuotes returns f without its single quotes, which are most of its size.
// That is all that [Fit.Compare] and [Fit.Carry] need of an earlier fit.
func (f Fit) WithoutQuotes() Fit {
	f.Slices, f.Skipped = slices.Clone(f.Slices), slices.Clone(f.Skipped)
	for i := range f.Slices {
		f.Slices[i].Quotes = nil
	}
	for i := range f.Skipped {
		f.Skipped[i].Quotes = nil
	}
	return f
}

// calibrated returns the asset as it was before any override.
func (f Fit) calibrated() market.Asset {
	if f.Calibrated != nil {
		return *f.Calibrated
	}
	return f.Asset
}

// find adds a finding, without writing to a list that a copy of f shares.
func (f *Fit) find(severity market.Severity, code string, expiry market.Date, format string, args ...any) {
	found := finding(severity, code, format, args...)
	found.Symbol, found.Expiry = f.Asset.Symbol, expiry
	f.Findings = append(slices.Clip(f.Findings), found)
}

func finding(severity market.Severity, code, format string, args ...any) market.Finding {
	return market.Finding{Stage: "calibrate", Severity: severity, Code: code, Message: fmt.Sprintf(format, args...)}
}

// fail records why no fit could be made, and returns that as an error.
func (f *Fit) fail(code, format string, args ...any) error {
	f.find(market.Failure, code, 0, format, args...)
	return f.failure()
}

// failure returns the first finding that is a failure, as an error.
func (f Fit) failure() error {
	for _, finding := range f.Findings {
		if finding.Severity == market.Failure {
			return errors.New(finding.Message)
		}
	}
	return nil
}
