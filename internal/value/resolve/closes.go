package resolve

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/base/doubt"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// sameClose allows for vendors that send closes in single precision, and for undoing a split, which rounds them again.
func sameClose(a, b float64) bool { return math.Abs(a-b) <= 1e-6*b }

func change(from, to Close) string {
	return fmt.Sprintf("%s from %.8g to %.8g", from.Date, from.Price, to.Price)
}

// close returns the price that fixes s on day d: a correction, or else the one first seen, or else today's figure.
func (f *fixer) close(s *series, d market.Date) (Close, error) {
	if d > f.spotDate {
		return Close{Symbol: s.symbol, Date: d, Price: s.now, Source: HeldSpot}, needModel([]*series{s})
	}
	if d > f.Held.After && slices.Contains(f.Held.Symbols, s.symbol) {
		return Close{Symbol: s.symbol, Date: d, Price: s.now * s.splits.ratio(d, f.spotDate), Source: HeldSpot}, nil
	}
	if s.accrual != nil {
		price, err := s.accrued(d)
		return Close{Symbol: s.symbol, Date: d, Price: f.count(price), Source: Accrued}, err
	}
	day := s.lastClose(d)
	if s.calendar != f.calendar && !d.IsZero() && day < f.calendar.OnOrBefore(d) {
		f.shut[s.symbol] = append(f.shut[s.symbol], d.String())
	}
	if i := slices.IndexFunc(s.caveats.Corrections, func(c reconcile.Correction) bool { return c.Date == day }); i >= 0 {
		return Close{Symbol: s.symbol, Date: day, Price: s.caveats.Corrections[i].Price, Source: Corrected}, nil
	}
	fresh, lack := f.fresh(s, day)
	if kept, ok := f.kept(s, day); ok {
		return f.firstSeen(s, kept, fresh), nil
	}
	return fresh, lack
}

// fresh returns the close of a trading day as today's data has it. Its price is 0 if there is an error.
func (f *fixer) fresh(s *series, day market.Date) (Close, error) {
	column := &s.traded
	if s.then(column, day) == 0 && f.AllowAdjustedFixings {
		column = &s.adjusted
	}
	c := Close{Symbol: s.symbol, Date: day, Price: s.then(column, day), Source: column.source, SeenOn: f.spotDate}
	// A download from after a later split may have every close restated for it.
	today := s.lastClose(f.spotDate)
	unfit := s.farFromSpot(column, int(f.spotDate-today))
	if s.caveats.OtherShares != "" {
		unfit = errors.New(s.caveats.OtherShares)
	}
	withheld, isWithheld := s.withheld(day)
	switch {
	case unfit == nil && c.Price > 0 && withheld.AtSpot:
		c.Source = Spot
	case unfit == nil && c.Price > 0:
		c.Raw, c.RestatedFor = s.asGiven(column, c)
	case day == today && s.spot > 0 && (!isWithheld || withheld.AtSpot):
		c.Price, c.Source = s.spot, Spot
	case unfit != nil:
		return Close{}, fmt.Errorf("the closes of %s cannot serve, because %w", s.symbol, unfit)
	default:
		return Close{}, s.missing(day)
	}
	return c, nil
}

// kept returns the close of a day as an earlier run saw it, with today's list of splits undone, unless it may not serve.
func (f *fixer) kept(s *series, day market.Date) (Close, bool) {
	all := f.Seen.Closes[s.symbol]
	i, found := findClose(all, day)
	if !found || all[i].Source == AdjustedClose && !f.AllowAdjustedFixings {
		return Close{}, false
	}
	c := all[i]
	if slices.ContainsFunc(s.caveats.Withheld, func(w reconcile.Withheld) bool { return w.Date == day && sameClose(w.Price, c.Price) }) {
		f.report(market.Warning, "fixing-dropped",
			s.symbol, "its close of %s, first seen as %.8g, is contradicted, and no fixing rests on it", day, c.Price)
		return Close{}, false
	}
	if c.Raw > 0 && c.RestatedFor <= f.spotDate {
		c.Price = c.Raw * s.splits.ratio(day, c.RestatedFor+sameSplitDays)
	}
	return c, true
}

// firstSeen chooses between a close that an earlier run used and today's figure for the same day.
func (f *fixer) firstSeen(s *series, kept, fresh Close) Close {
	changed := fresh.Price > 0 && !sameClose(fresh.Price, kept.Price)
	switch {
	case kept.Source == Spot && fresh.Price > 0 && (changed || fresh.Source != Spot):
		if changed && fresh.Source != Spot {
			f.report(market.Note, "fixing-confirmed",
				kept.Symbol, "the fixing of %s was made at the spot, %.8g, and is now at the close, %.8g", kept.Date, kept.Price, fresh.Price)
		}
		return fresh
	case !changed || fresh.Source == Spot:
	case sameClose(fresh.raw(), kept.raw()) || sameClose(fresh.Price, kept.Price*s.splits.ratio(kept.Date, f.spotDate)):
		// The source's figure is the same. It is the list of splits that has changed.
		f.unsplit[kept.Symbol] = append(f.unsplit[kept.Symbol], kept.Date.String())
		fresh.SeenOn = kept.SeenOn
		return fresh
	case kept.Source == TradedClose && fresh.Source == TradedClose && distance(fresh.Price, kept.Price) > leastRestatement:
		f.out.Findings = append(f.out.Findings, restatement(kept, fresh))
	default:
		f.restated[kept.Symbol] = append(f.restated[kept.Symbol], change(kept, fresh))
	}
	return kept
}

// leastRestatement is the least change of a close, as a log, that is a doubt. Less is a vendor's rounding.
const leastRestatement = 1e-4

func distance(a, b float64) float64 { return math.Abs(math.Log(a / b)) }

// restatement returns a doubt that all contracts on the close share.
func restatement(kept, fresh Close) market.Finding {
	remedy := `state it with "pannier fixings correct"`
	if !kept.SeenOn.IsZero() {
		remedy = fmt.Sprintf("run %s again, or %s", kept.SeenOn, remedy)
	}
	restated := finding(market.Warning, "fixing-restated", kept.Symbol,
		"its close was restated for %s, and the fixing stays as first seen: if the later figure is right, %s", change(kept, fresh), remedy)
	return doubt.Raise(restated, kept.Date, kept.Price, fresh.Price)
}
