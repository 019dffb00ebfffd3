package history

import (
	"errors"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// Caveats say how far a point rests on something other than its day's quotes.
type Caveats struct {
	// Stale is set if it rests on a fit that was carried from an earlier day.
	Stale bool `json:"stale,omitempty"`
	// Extrapolated is the share of its variance that lies past the last quoted expiry.
	Extrapolated float64 `json:"extrapolated,omitempty"`
	// Overrides are those in force on its symbols and currencies.
	Overrides []calibrate.Override `json:"overrides,omitempty"`
	// Damaged is set if the files that hold them cannot be read. The point's figure is from others, and stands.
	Damaged bool `json:"damaged,omitempty"`
}

func (m *Caveats) unlessDamaged(err error) error {
	if m.Damaged = errors.Is(err, ledger.ErrDamaged); m.Damaged {
		return nil
	}
	return err
}

// mark adds what the ledger's index of prices lacks.
func (p *Price) mark(v *record.Valuation) {
	p.Currency, p.ExchangeRate = v.Currency, v.ExchangeRate
	p.State, p.Paid, p.Stale, p.Extrapolated = v.State, v.Paid, v.Stale, v.Extrapolated
}

// An overrideFinder finds those that bear on one contract. It is safe for concurrent use.
type overrideFinder struct {
	mu sync.Mutex
	// names holds the contract's symbols and currencies by the hash of the book, since to find a policy's is to read its row.
	names map[record.Hash][]string
}

func (o *overrideFinder) find(run *ledger.Run, result record.Result) ([]calibrate.Override, error) {
	if run.Parts.Settings == "" || run.Warnings == 0 { // each override in force gives a warning
		return nil, nil
	}
	settings, err := stored.Settings(run)
	if err != nil {
		return nil, err
	}
	inForce := slices.DeleteFunc(settings.Overrides, func(o calibrate.Override) bool { return !o.InForce(o.Symbol, run.Date) })
	if len(inForce) == 0 {
		return nil, nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	book, _ := stored.Input(run.Run, record.BookInput)
	names, known := o.names[book.Hash]
	if !known {
		if names, err = stored.Underlyings(run, result); err != nil {
			return nil, err
		}
		o.names[book.Hash] = names
	}
	return slices.DeleteFunc(inForce, func(o calibrate.Override) bool { return !slices.Contains(names, o.Symbol) }), nil
}

// hasExpiryFrom reports whether an asset's curves show an expiry so many years off or more. Only an expiry
// puts a point on both, but for the dividend's last.
func hasExpiryFrom(a market.Asset, years float64) bool {
	return slices.ContainsFunc(a.Dividend[:max(0, len(a.Dividend)-1)], func(d market.RatePoint) bool {
		return d.Maturity >= years && slices.ContainsFunc(a.Vol, func(v market.VolPoint) bool { return v.Maturity == d.Maturity })
	})
}

// mark adds what only the symbol's fit tells. The fits are most of a run's size, so it reads them only if the point may have a caveat.
func (v *Vol) mark(run *ledger.Run, symbol string, years float64) error {
	findings, err := stored.Findings(run)
	marked := func(f market.Finding) bool {
		return f.Symbol == symbol && (f.Code == "carried-fit" || f.Code == "override")
	}
	if err != nil || v.isQuoted && !slices.ContainsFunc(findings, marked) {
		return err
	}
	fit, found, err := stored.FitOutline(run, symbol)
	if !found {
		return err
	}
	v.Overrides, v.CarriedFrom = fit.Overrides, fit.CarriedFrom
	v.Extrapolated = fit.Extrapolated(years)
	if v.Stale = !fit.CarriedFrom.IsZero(); v.Stale {
		v.QuotesRun = stored.EarlierRuns(run)(fit.CarriedFrom)
	}
	return nil
}
