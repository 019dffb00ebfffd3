package pipeline

import (
	"errors"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/market"
)

// takeEarlier gathers what a run of a date takes from the ledger. It never looks
// past that date. Damage to an old run is a finding, so that it does not stop today's.
func takeEarlier(l *ledger.Ledger, date market.Date, carryDays int) (stored.Earlier, error) {
	var e stored.Earlier
	tolerate := func(err error, lost string) error {
		switch {
		case errors.Is(err, ledger.ErrDamaged):
			e.Findings = append(e.Findings, fetchFinding(market.Warning, "damaged-ledger", "%v; going on without %s; see \"pannier verify\"", err, lost))
		case !errors.Is(err, ledger.ErrNotFound):
			return err
		}
		return nil
	}
	run, err := l.Before(date + 1)
	if err == nil {
		e.Seen, err = stored.Seen(run)
	}
	if err := tolerate(err, "the fixings as first seen"); err != nil {
		return e, err
	}
	e.Fits, err = lastFits(l, date, carryDays)
	return e, tolerate(err, "the earlier fits")
}

// lastFits returns each symbol's last fit, from the day before and from as many days as one may be carried.
func lastFits(l *ledger.Ledger, date market.Date, carryDays int) (fits []calibrate.Fit, err error) {
	last := map[string]calibrate.Fit{}
	for range max(carryDays, 1) {
		var run *ledger.Run
		var c stored.Calibration
		if run, err = l.Before(date); err != nil {
			break
		}
		if c, err = stored.Calibrated(run); err != nil {
			break
		}
		for _, fit := range c.Fits {
			if _, ok := last[fit.Asset.Symbol]; !ok {
				last[fit.Asset.Symbol] = fit.WithoutQuotes()
			}
		}
		date = run.Date
	}
	for _, symbol := range slices.Sorted(maps.Keys(last)) {
		fits = append(fits, last[symbol])
	}
	return fits, err
}
