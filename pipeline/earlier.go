package pipeline

import (
	"errors"
	"maps"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// takeEarlier gathers what a run of a date takes from the ledger. Of runs, it never looks
// past that date. Damage to an old run is a finding, so that it does not stop today's.
func takeEarlier(l *ledger.Ledger, date market.Date, s config.Settings) (stored.Earlier, error) {
	var e stored.Earlier
	for _, part := range []struct {
		what string
		take func() error
	}{
		{"the fixings as first seen", func() error { return takeSeen(&e, l, date, s.Market.Currency) }},
		{"the earlier fits and rates", func() error { return takeFits(&e, l, date, s.CarryDays) }},
		{"the age of the doubts", func() error { return takeDoubts(&e, l, date) }},
		{"the day's last run", func() error { return takeSuperseded(&e, l, date, s.Market.Currency) }},
	} {
		switch err := part.take(); {
		case errors.Is(err, ledger.ErrDamaged):
			e.Findings = append(e.Findings, fetchFinding(market.Warning, "damaged-ledger",
				"%v; going on without %s; see \"pannier verify\"", err, part.what))
		case err != nil && !errors.Is(err, ledger.ErrNotFound):
			return e, err
		}
	}
	return e, takeDecisions(&e, l)
}

// takeDecisions takes what users have corrected and acknowledged, whenever they did so.
func takeDecisions(e *stored.Earlier, l *ledger.Ledger) (err error) {
	if e.Corrections, err = l.Corrections(); err != nil {
		return err
	}
	e.Acknowledgements, err = l.Acknowledgements()
	return err
}

// takeSeen starts from what the last date before had seen. Any earlier date that has been run again since supersedes its part of that.
func takeSeen(e *stored.Earlier, l *ledger.Ledger, date market.Date, currency string) error {
	last, err := l.Before(date)
	if err != nil {
		return err
	}
	if e.Seen, err = seenIn(e, last, currency); err != nil {
		return err
	}
	if e.Seen.Sightings == nil {
		if e.Seen.Sightings, err = sightingsOf(last); err != nil {
			return err
		}
	}
	taken, err := stored.Taken(last)
	if err != nil {
		return err
	}
	selected, _, err := l.List(ledger.Filter{To: last.Date, Official: true})
	if err != nil {
		return err
	}
	for _, s := range slices.Backward(selected) {
		// A run of the first release lists none.
		known := s.ID == last.ID || slices.Contains(taken.Runs, s.ID) || taken.Runs == nil && s.Started.Before(last.Started)
		if !known {
			run, err := l.Resolve(s.ID)
			if err != nil {
				return err
			}
			again, err := seenIn(e, run, currency)
			if err != nil {
				return err
			}
			e.Seen = e.Seen.Supersede(s.Date, again)
		}
		e.Runs = append(e.Runs, s.ID)
	}
	return nil
}

// seenIn returns what a run saw. If it was in another currency, its exchange rates and short rates mean something else, and are left out.
func seenIn(e *stored.Earlier, run *ledger.Run, currency string) (resolve.Seen, error) {
	seen, err := stored.Seen(run)
	if err != nil {
		return seen, err
	}
	was, err := stored.Settings(run)
	if err != nil || was.Market.Currency == currency {
		return seen, err
	}
	m, err := stored.Model(run)
	codes := slices.Concat(was.Market.Foreign(), riskfactor.Codes(m))
	for _, code := range codes {
		delete(seen.Closes, code)
		delete(seen.Sightings, code)
	}
	if len(codes)+len(seen.ShortRates) > 0 {
		e.Findings = append(e.Findings, fetchFinding(market.Warning, "currency-changed",
			"run %s was in %s, so the exchange rates and short rates that it kept are not used: withdraw any correction "+
				"of an exchange rate, or keep a ledger for each currency", run.ID, was.Market.Currency))
	}
	seen.ShortRates = nil
	return seen, err
}

// sightingsOf makes them from the market of a run that kept none, as those of the first release did not.
func sightingsOf(run *ledger.Run) (map[string][]reconcile.Sighting, error) {
	m, err := stored.Market(run)
	sightings := map[string][]reconcile.Sighting{}
	for symbol, spot := range m.Spots {
		stated := slices.DeleteFunc(slices.Clone(m.Splits), func(s market.Split) bool { return s.Symbol != symbol })
		v := reconcile.Symbol(reconcile.Evidence{Date: run.Date, History: m.Histories[symbol], Stated: stated, Spot: spot})
		if v.Sightings != nil {
			sightings[symbol] = v.Sightings
		}
	}
	return sightings, err
}

// takeDoubts takes those of the runs up to the date, newest first, as far back as the last with prices on an earlier date.
// A run that failed may have stopped before it met them all.
func takeDoubts(e *stored.Earlier, l *ledger.Ledger, date market.Date) error {
	const mostRuns = 50
	runs, _, err := l.List(ledger.Filter{To: date, Status: []record.Status{record.OK, record.Partial, record.Failed}, Limit: mostRuns})
	if err != nil {
		return err
	}
	for _, s := range runs {
		run, err := l.Resolve(s.ID)
		if err != nil {
			return err
		}
		for _, d := range run.Doubts {
			if i := slices.IndexFunc(e.Doubts, func(o record.Doubt) bool { return o.ID == d.ID }); i < 0 {
				e.Doubts = append(e.Doubts, d)
			} else {
				e.Doubts[i].Since = min(e.Doubts[i].Since, d.Since)
			}
		}
		if run.Good() && run.Date < date {
			break
		}
	}
	return nil
}

// takeSuperseded takes what the date's own selected run was the first to see, so that any change is reported.
func takeSuperseded(e *stored.Earlier, l *ledger.Ledger, date market.Date, currency string) error {
	run, err := l.Resolve(date.String())
	if err != nil {
		return err
	}
	seen, err := seenIn(e, run, currency)
	e.Superseded, e.Replaced = seen.FirstSeenOn(date), map[string]reconcile.Sighting{}
	for symbol, all := range seen.Sightings {
		if last := all[len(all)-1]; last.Date == date && last.Spot == 0 {
			e.Replaced[symbol] = last
		}
	}
	return err
}

// takeFits takes the last rate curves, and each symbol's last fit from the day before and from as many days as one may be carried.
func takeFits(e *stored.Earlier, l *ledger.Ledger, date market.Date, carryDays int) (err error) {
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
		if err = takeCurves(e, run, c); err != nil {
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
		e.Fits = append(e.Fits, last[symbol])
	}
	return err
}

// takeCurves takes those of a run's curves that no later run had. For one that the run went without, it takes what that run took.
func takeCurves(e *stored.Earlier, run *ledger.Run, c stored.Calibration) error {
	take := func(code string, yields market.Yields) {
		switch _, taken := e.ForeignYields[code]; {
		case yields.Points == nil || taken:
		case code != "" && e.ForeignYields == nil:
			e.ForeignYields = map[string]market.Yields{code: yields}
		case code != "":
			e.ForeignYields[code] = yields
		case e.Yields.Points == nil:
			e.Yields = yields
		}
	}
	take("", c.Yields)
	for _, f := range c.Currencies {
		take(f.Code, f.Yields)
	}
	if c.Missing == nil {
		return nil
	}
	taken, err := stored.Taken(run)
	take("", taken.Yields)
	for code, yields := range taken.ForeignYields {
		take(code, yields)
	}
	return err
}
