package show

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/term"
	"github.com/pannier-go/pannier/internal/store/audit/doubts"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/audit/replay"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// Of returns a stored run's valuation.
func Of(run *ledger.Run) (Valuation, error) {
	v, _, err := read(run)
	return v, err
}

// read also returns the run's fits, or nil if it ended before it had them.
func read(run *ledger.Run) (Valuation, *stored.Calibration, error) {
	v := Valuation{
		Run: run.ID, Date: run.Date, Status: run.Status, Cause: run.Cause, Synthetic: run.Synthetic,
		RerunOf: run.RerunOf, Reason: run.Reason, Doubts: doubts.In(run.Run), Controls: run.Controls, Results: run.All(),
	}
	if run.Good() {
		v.Total = &run.Total
	}
	var err error
	if v.Policies, err = stored.Policies(run); err != nil {
		return v, nil, err
	}
	if v.Martingale, err = stored.Martingale(run); err != nil {
		return v, nil, err
	}
	if v.Findings, err = stored.Findings(run); err != nil {
		return v, nil, err
	}
	if v.Model, err = outline.Model(run); err != nil {
		return v, nil, err
	}
	fits, err := stored.Calibrated(run)
	if errors.Is(err, stored.ErrAbsent) {
		return v, nil, nil
	}
	v.Smiles = outline.Smiles(fits.Fits)
	return v, &fits, err
}

// InFull is Of with the run's market and manifest.
func InFull(run *ledger.Run) (Valuation, error) {
	v, fits, err := read(run)
	if err != nil {
		return v, err
	}
	v.Record = &run.Run
	matrix, err := stored.Correlated(run)
	if err != nil && !errors.Is(err, stored.ErrAbsent) {
		return v, err
	}
	if fits == nil {
		return v, nil
	}
	priced, err := stored.Model(run)
	if err != nil && !errors.Is(err, stored.ErrAbsent) {
		return v, err
	}
	v.Market = marketOf(*fits, matrix.Correlation, priced)
	return v, nil
}

// GroupBy adds the totals by some tags to the valuation of a run, if it has prices.
func (v *Valuation) GroupBy(run *ledger.Run, keys []string) error {
	if len(keys) == 0 || !run.Good() {
		return nil
	}
	subtotals, err := stored.Subtotals(run)
	if err != nil {
		return err
	}
	v.By = keys
	v.Groups, err = subtotals.By(keys...)
	return err
}

// Market is the outline of what a run calibrated.
type Market struct {
	Assets      []Asset            `json:"assets"`
	Correlation market.Correlation `json:"correlation"`
	Rate        market.RateCurve   `json:"rate"`
	// Currencies are those that prices were made on, and RateModel is set if rates are random.
	Currencies []market.Currency  `json:"currencies,omitempty"`
	RateModel  *calibrate.RateFit `json:"rate_model,omitempty"`

	fits    stored.Calibration
	ownVols map[string]market.VolCurve
}

// Asset is a symbol's spot and fitted expiries.
type Asset struct {
	Symbol   string   `json:"symbol"`
	Spot     float64  `json:"spot"`
	Expiries []Expiry `json:"expiries"`
	// Vol and Dividend are the curves that prices were made on, after any repair or override.
	Vol      market.VolCurve  `json:"vol"`
	Dividend market.RateCurve `json:"dividend"`
	// QuotedVol is set if Vol leaves out the rate's variance. Currency and Duration are as in [market.Asset].
	QuotedVol market.VolCurve `json:"quoted_vol,omitempty"`
	Currency  string          `json:"currency,omitempty"`
	Duration  *float64        `json:"duration,omitempty"`
}

// Expiry is the forward and the at-the-forward vol of one root and expiry.
type Expiry struct {
	Expiry  market.Date `json:"expiry"`
	Root    string      `json:"root,omitempty"`
	Forward float64     `json:"forward"`
	ATMVol  float64     `json:"atm_vol"`
}

func marketOf(fits stored.Calibration, matrix market.Correlation, priced market.Model) *Market {
	m := &Market{Assets: []Asset{}, Correlation: matrix, Rate: fits.Rates, fits: fits}
	m.Currencies, m.RateModel, m.ownVols = priced.Currencies, fits.RateModel, fits.OwnVols(priced)
	if matrix.Symbols == nil {
		m.Correlation = market.Correlation{Symbols: []string{}, Matrix: [][]float64{}}
	}
	for _, fit := range fits.Fits {
		a := Asset{Symbol: fit.Asset.Symbol, Spot: fit.Asset.Spot, Expiries: []Expiry{}, Vol: fit.Asset.Vol, Dividend: fit.Asset.Dividend}
		a.Currency, a.Duration = fit.Asset.Currency, fit.Asset.Duration
		if own, ok := m.ownVols[a.Symbol]; ok {
			a.Vol, a.QuotedVol = own, a.Vol
		}
		if a.Vol == nil && a.Duration != nil {
			a.Vol = market.VolCurve{}
		}
		for _, s := range fit.Slices {
			a.Expiries = append(a.Expiries, Expiry{s.Expiry, s.Root, s.Forward, s.ATMVol})
		}
		m.Assets = append(m.Assets, a)
	}
	return m
}

func (m *Market) print(w io.Writer, smiles []outline.Smile) {
	switch {
	case len(m.Assets)+len(m.Currencies) == 0:
		return
	case m.Rate == nil:
		term.Heading(w, "Market")
	default:
		term.Heading(w, "Market (zero rates: %s to 1 year, %s to 10)", display.Percent(m.Rate.Rate(1), 2), display.Percent(m.Rate.Rate(10), 2))
	}
	m.printShares(w, smiles)
	printBeyondShares(w, m.fits, m.ownVols)
	printCorrelations(w, m.Correlation)
}

// printShares writes each one's spot with its quoted vols, dividend yield and smile. One that is valued on its close alone has no smile.
func (m *Market) printShares(w io.Writer, smiles []outline.Smile) {
	shares := Shares(m.fits.Fits)
	if len(shares) == 0 {
		return
	}
	headings := []string{"Symbol", ">Spot", ">Expiries", ">Vol 3m", ">Vol 1y", ">Vol 10y", ">Yield 1y"}
	if smiles != nil {
		headings = append(headings, ">Skew 3m", ">Skew 1y", "Smile from")
	}
	t := term.NewTable(headings...)
	for _, fit := range shares {
		a := fit.Asset
		cells := []string{a.Symbol, display.In(display.Money(a.Spot), a.Currency), display.Count(len(fit.Slices)),
			display.Percent(a.Vol.Vol(0.25), 1), display.Percent(a.Vol.Vol(1), 1), display.Percent(a.Vol.Vol(10), 1),
			display.Percent(a.Dividend.Rate(1), 2)}
		if i := slices.IndexFunc(smiles, func(s outline.Smile) bool { return s.Symbol == a.Symbol }); i >= 0 {
			cells = append(cells, Skew(smiles[i].Skew3M), Skew(smiles[i].Skew1Y), smiles[i].Origin())
		}
		t.Row(cells...)
	}
	t.Print(w)
	if smiles != nil {
		term.Line(w, " %s", outline.SkewKey)
	}
}

// Shares returns the fits that are not those of bond funds.
func Shares(fits []calibrate.Fit) []calibrate.Fit {
	return slices.DeleteFunc(slices.Clone(fits), func(f calibrate.Fit) bool { return f.Asset.Duration != nil })
}

// widestMatrix is the most symbols whose matrix fits a terminal.
const widestMatrix = 12

func printCorrelations(w io.Writer, c market.Correlation) {
	switch n := len(c.Symbols); {
	case n < 2:
	case n > widestMatrix && c.LongRun != nil:
		term.Heading(w, "Correlations of %d symbols, which revert to the long run's with a half-life of %g days: see --json",
			n, c.LongRun.HalfLifeDays)
	case n > widestMatrix:
		term.Heading(w, "Correlations of %d symbols: see --json", n)
	case c.LongRun == nil:
		term.Heading(w, "Correlations")
		printMatrix(w, c.Symbols, c.Matrix)
	default:
		term.Heading(w, "Correlations today")
		printMatrix(w, c.Symbols, c.Matrix)
		term.Heading(w, "Correlations in the long run, which today's revert to with a half-life of %g days", c.LongRun.HalfLifeDays)
		printMatrix(w, c.Symbols, c.LongRun.Matrix)
	}
}

func printMatrix(w io.Writer, symbols []string, matrix [][]float64) {
	headings := []string{""}
	for _, s := range symbols {
		headings = append(headings, ">"+s)
	}
	t := term.NewTable(headings...)
	for i, row := range matrix {
		cells := []string{symbols[i]}
		for _, x := range row {
			cells = append(cells, display.Fixed(x, 3))
		}
		t.Row(cells...)
	}
	t.Print(w)
}

func printRecord(w io.Writer, run *record.Run) {
	term.Heading(w, "Started %s by %s, with seed %d, on %d inputs", run.Started.Format(time.RFC3339), run.User, run.Seed, len(run.Inputs))
	term.Line(w, "Pannier %s, build %.12s, on %s/%s with %s kernels", run.Build.Version, run.Build.ID, run.CPU.OS, run.CPU.Arch, run.CPU.Kernels)
	term.Line(w, "Revisions of method: %s", replay.Describe(*run))
	var timings []string
	for _, t := range run.Timings {
		timings = append(timings, fmt.Sprintf("%s %.3f s", t.Stage, t.Seconds))
	}
	if len(timings) > 0 {
		term.Line(w, "Stages: %s", strings.Join(timings, ", "))
	}
}
