package exchange

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// checkDirection refuses a series that looks inverted, as a whole or from some day on, unless the settings allow it.
func (req Request) checkDirection(s Series, found *parse.Findings) error {
	if len(s.Rates) == 0 {
		return nil
	}
	fault := cmp.Or(s.findBreak(), s.checkLevel(found), s.Doubt)
	switch {
	case fault == nil:
		s.noteJump(req.From, found)
	case req.AllowUnusual(s.Base) || req.AllowUnusual(s.Quote) || req.AllowUnusual(req.Base):
		found.Add(market.Warning, "fx-unusual", "%.60q is used as allow_unusual_fx asks, although %v", s.Name, fault)
	default:
		return fmt.Errorf("%s: %.60q is read as %s for one %s, and %w: correct the rates or their name, or, if they are right, "+
			"set allow_unusual_fx for %s in market.currencies", s.File, s.Name, s.Quote, s.Base, fault, req.Base)
	}
	return nil
}

// checkLevel refuses a last rate that looks inverted. If most earlier ones do not, the market has moved there, and it only warns.
func (s Series) checkLevel(found *parse.Findings) error {
	slip := s.slip()
	if slip == nil {
		return nil
	}
	plausible := 0
	for _, r := range s.Rates {
		if s.slipOf(r) == nil {
			plausible++
		}
	}
	if 2*plausible <= len(s.Rates) {
		return slip
	}
	found.Add(market.Warning, "fx-unusual", "%.60q is used, since most of its past is as usual, although %v", s.Name, slip)
	return nil
}

// The sizes of moves, in logs, from one rate to the next.
const (
	// nextDays is the longest gap over which two rates are compared. Over a longer one the market may have gone anywhere.
	nextDays = 10
	// A flip is a move of at least leastFlip that ends within flipMiss of the reciprocal. A smaller one cannot be told from a day's
	// trading. The franc's rise of January 2015 was larger, but missed the reciprocal by 10% or more.
	leastFlip, flipMiss = 0.06, 0.025
	// largestMove is a factor of about four. The krona's collapse of October 2008 was one of about two.
	largestMove = 1.4
	// usualMove is exceeded by a main currency about once in a decade.
	usualMove = 0.1
)

// findBreak returns an error if the series changes its direction or its unit from one day to the next.
func (s Series) findBreak() error {
	for i, r := range s.Rates[1:] {
		before := s.Rates[i]
		move, miss := math.Abs(math.Log(r.Price/before.Price)), math.Abs(math.Log(r.Price*before.Price))
		change := ""
		switch {
		case r.Date-before.Date > nextDays:
		case move > leastFlip && miss < flipMiss:
			change = "is inverted"
		case move > largestMove:
			change = "changes its unit"
		}
		if change != "" {
			return fmt.Errorf("it goes from %.6g on %s to %.6g on %s, as if it %s there", before.Price, before.Date, r.Price, r.Date, change)
		}
	}
	return nil
}

// noteJump warns of the last move since from that is unusually large.
func (s Series) noteJump(from market.Date, found *parse.Findings) {
	for i, before := range slices.Backward(s.Rates[:len(s.Rates)-1]) {
		r := s.Rates[i+1]
		if r.Date >= from && r.Date-before.Date <= nextDays && math.Abs(math.Log(r.Price/before.Price)) > usualMove {
			found.Add(market.Warning, "fx-jump", "%.60q goes from %.6g on %s to %.6g on %s: check both",
				s.Name, before.Price, before.Date, r.Price, r.Date)
			return
		}
	}
}

// checkAge refuses a last rate that is too old, and notes any other that is not of the request's date.
func (req Request) checkAge(r route, found *parse.Findings) error {
	if len(r.rates) == 0 {
		return web.Errorf(web.ErrMissing, "%s has no day with a rate of %s against %s up to %s: supply them",
			req.Origin, req.Base, req.Quote, req.Date)
	}
	last := r.last().Date
	switch age := int(req.Date - last); {
	case age == 0:
	case age > req.MaxAgeDays:
		return web.Errorf(web.ErrMissing, "%s: the last rate of %s against %s up to %s is of %s, %d days old: "+
			"supply newer ones, or raise market.max_fx_age_days", req.Origin, req.Base, req.Quote, req.Date, last, age)
	case ecbDays().OnOrBefore(req.Date) <= last:
		found.Add(market.Note, "old-fx", "%s is a weekend or an ECB holiday; the exchange rate of %s is used", req.Date, last)
	default:
		found.Add(market.Warning, "old-fx", "there is no exchange rate for %s, as on a holiday or before it is published; that of %s is used",
			req.Date, last)
	}
	return nil
}

// noteHoles counts the working days inside the series that have no rate, and warns of the last gap that is too long to bridge.
func (req Request) noteHoles(rates []Rate, found *parse.Findings) {
	var missed []market.Date
	var gapStart, gapEnd market.Date
	for i, r := range rates[1:] {
		before := rates[i].Date
		days := ecbDays().TradingDays(max(before+1, req.From), r.Date-1)
		if missed = append(missed, days...); len(days) > 0 && int(days[len(days)-1]-before) > req.MaxAgeDays {
			gapStart, gapEnd = before, r.Date
		}
	}
	switch {
	case !gapEnd.IsZero():
		found.Add(market.Warning, "fx-holes", "there is no exchange rate between %s and %s, and working days without one number %d: supply them",
			gapStart, gapEnd, len(missed))
	case len(missed) > 0:
		found.Add(market.Note, "fx-holes", "working days without an exchange rate number %d, and the last is %s",
			len(missed), missed[len(missed)-1])
	}
}

// ecbDays holds the days on which the ECB publishes its rates.
var ecbDays = sync.OnceValue(func() *calendar.Calendar {
	days, _ := calendar.New(calendar.Settings{Name: calendar.Target}) // a calendar that is built in
	return days
})
