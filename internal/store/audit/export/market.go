package export

import (
	"math"

	"github.com/pannier-go/pannier/internal/quant/smile"
	"github.com/pannier-go/pannier/internal/store/audit/outline"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// calibrationRows gives a row for each fitted expiry, and one for a symbol that has none.
func calibrationRows(run *ledger.Run, row emit) error {
	c, err := stored.Calibrated(run)
	for _, fit := range c.Fits {
		a := fit.Asset
		if len(fit.Slices) == 0 && err == nil {
			err = row(a.Symbol, a.Spot, string(fit.Method), fit.CarriedFrom, nil, nil, nil, nil, a.Vol.Vol(1),
				nil, nil, nil, nil, nil, nil, nil, nil, nil, nil, a.Currency)
		}
		for _, s := range fit.Slices {
			dropped := 0
			for _, n := range s.Evidence.Dropped {
				dropped += n
			}
			if m, e := s.Smile, s.Evidence; err == nil {
				err = row(a.Symbol, a.Spot, string(s.Method), fit.CarriedFrom, s.Expiry, s.Root, s.Maturity, s.Forward, s.ATMVol,
					m.A, m.B, m.Rho, m.M, m.Sigma, e.Used, dropped, e.Error, e.Inside, e.Repaired, a.Currency)
			}
		}
	}
	return err
}

// curveRows gives what the prices were made on, overrides included.
func curveRows(run *ledger.Run, row emit) error {
	m, err := stored.Model(run)
	add := func(cells ...any) {
		if err == nil {
			err = row(cells...)
		}
	}
	for _, p := range m.Rate {
		add("rate", nil, p.Maturity, p.Rate)
	}
	for _, a := range m.Assets {
		add("spot", a.Symbol, nil, a.Spot)
		for _, p := range a.Dividend {
			add("dividend", a.Symbol, p.Maturity, p.Rate)
		}
		for _, p := range a.Vol {
			add("vol", a.Symbol, p.Maturity, p.Vol)
		}
		if a.Duration != nil {
			add("duration", a.Symbol, nil, *a.Duration)
		}
	}
	for _, c := range m.Currencies {
		add("fx", c.Code, nil, c.Spot)
		for _, p := range c.Rate {
			add("foreign_rate", c.Code, p.Maturity, p.Rate)
		}
		for _, p := range c.Vol {
			add("fx_vol", c.Code, p.Maturity, p.Vol)
		}
	}
	if r := m.RateModel; r != nil {
		add("mean_reversion", nil, nil, r.MeanReversion)
		add("rate_vol", nil, nil, r.Vol)
	}
	if err != nil {
		return err
	}
	return quotedCurveRows(run, m, row)
}

// quotedCurveRows gives the market's own curves, where prices were made on others.
func quotedCurveRows(run *ledger.Run, priced market.Model, row emit) error {
	c, err := stored.Calibrated(run)
	if err != nil {
		return err
	}
	var rows [][]any
	for _, f := range append([]stored.CurrencyFit{c.Currency("")}, c.Currencies...) {
		for _, p := range f.MarketRates {
			rows = append(rows, []any{"quoted_rate", f.Code, p.Maturity, p.Rate})
		}
	}
	own := c.OwnVols(priced)
	for _, fit := range c.Quoted() {
		for _, p := range fit.Asset.Vol {
			if own[fit.Asset.Symbol] != nil {
				rows = append(rows, []any{"quoted_vol", fit.Asset.Symbol, p.Maturity, p.Vol})
			}
		}
	}
	return row.all(rows)
}

func martingaleRows(run *ledger.Run, row emit) error {
	test, err := stored.Martingale(run)
	if err != nil || test == nil {
		return err
	}
	var rows [][]any
	for _, r := range test.Rows {
		rows = append(rows, []any{string(r.Kind), r.Name, r.Years, r.Mean, r.StdErr, test.Allowed, r.Passed})
	}
	return row.all(rows)
}

func swaptionRows(run *ledger.Run, row emit) error {
	c, err := stored.Calibrated(run)
	if err != nil || c.RateModel == nil {
		return err
	}
	var rows [][]any
	for _, s := range c.RateModel.Swaptions {
		rows = append(rows, []any{s.Expiry, s.Tenor, s.Vol, s.ModelVol, s.Error})
	}
	return row.all(rows)
}

func correlationRows(run *ledger.Run, row emit) error {
	m, err := stored.Model(run)
	if err != nil {
		return err
	}
	c, err := m.Correlation.Select(m.Correlation.Symbols) // which checks its shape
	for i, a := range c.Symbols {
		for j := i + 1; j < len(c.Symbols) && err == nil; j++ {
			if long := c.LongRun; long != nil {
				err = row(a, c.Symbols[j], c.Matrix[i][j], long.Matrix[i][j], long.HalfLifeDays)
			} else {
				err = row(a, c.Symbols[j], c.Matrix[i][j], nil, nil)
			}
		}
	}
	return err
}

// smileRows gives each surface at fixed maturities and strikes, so that days can be compared. A symbol without one has one row.
func smileRows(run *ledger.Run, row emit) error {
	c, err := stored.Calibrated(run)
	if err != nil {
		return err
	}
	for _, fit := range c.Fits {
		a := fit.WithSmile()
		if fit.Surface == nil {
			if err := row(a.Symbol, string(outline.None), nil, nil, nil, nil, nil, nil, nil, nil); err != nil {
				return err
			}
			continue
		}
		surface := smile.New(a, math.Inf(1))
		for _, years := range []float64{1.0 / 12, 0.25, 0.5, 1, 2, 5, 10, 30} {
			vol := func(strike float64) float64 { return surface.Vol(years, math.Log(strike)) }
			skew := *outline.Skew(a, years)
			err := row(a.Symbol, string(fit.Surface.Source), fit.Surface.Proxy, years, vol(1), vol(0.8), vol(0.9), vol(1.1), vol(1.2), skew)
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// repricingRows counts the quotes that are priced inside their bid and ask: by the run's model, and then by each model.
func repricingRows(run *ledger.Run, row emit) error {
	model, err := outline.Model(run)
	if err != nil {
		return err
	}
	c, err := stored.Calibrated(run)
	for _, fit := range c.Fits {
		if fit.Surface == nil {
			continue
		}
		for _, b := range fit.Surface.Bands {
			if err == nil {
				err = row(fit.Asset.Symbol, b.Name, b.Quotes, outline.Inside(b, model), b.Inside, b.InsideLognormal)
			}
		}
	}
	return err
}
