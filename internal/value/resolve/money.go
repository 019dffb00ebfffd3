package resolve

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/market"
)

// money is one currency's prices in the market's, and its short rates. It is safe for concurrent use.
type money struct {
	// series has the currency's code as its symbol, or none if it is the market's own.
	*series
	// kept holds its prices as earlier runs saw them.
	kept []Close
	// heldAfter is the day after which its price is the model's.
	heldAfter market.Date
	maxAge    int
	name      string
	short     shortRates
}

// defaultFXAgeDays is how many days an exchange rate stands for those that have none, unless the market says otherwise.
const defaultFXAgeDays = 7

func (m Market) moneyOf(quoted string, cal *calendar.Calendar) *money {
	home := m.home()
	name, _ := market.Major(cmp.Or(quoted, home.Currency))
	code := home.Foreign(name)
	model, _ := home.Money(name)
	s := &series{symbol: code, spot: model.Spot, now: model.Spot, date: m.spotDate(), traded: column{source: TradedClose}, calendar: cal}
	out := &money{series: s, name: name, heldAfter: s.date, maxAge: cmp.Or(m.MaxFXAgeDays, defaultFXAgeDays), short: m.shortRatesOf(code)}
	if code == "" {
		return out
	}
	s.spot, s.closes, s.caveats, out.kept = cmp.Or(m.Spots[code], model.Spot), m.Histories[code].Closes, m.Caveats[code], m.Seen.Closes[code]
	if slices.Contains(m.Held.Symbols, code) {
		out.heldAfter = min(m.Held.After, s.date)
	}
	return out
}

// priceOn returns the price of one unit on day d: that day's own, or else the last of the few days before.
func (m *money) priceOn(d market.Date) (factor, error) {
	switch {
	case m.symbol == "":
		return factor{value: m.spot}, nil
	case d > m.heldAfter && m.now == 0:
		return factor{}, &NoAssetError{Symbol: m.symbol, IsCurrency: true}
	case d > m.heldAfter:
		return factor{value: m.now, rates: []Close{{Symbol: m.symbol, Date: d, Price: m.now, Source: HeldSpot}}}, nil
	}
	for day := d; int(d-day) <= m.maxAge; day-- {
		if c, findings := m.close(day); c.Price > 0 {
			return factor{c.Price, []Close{c}, append(findings, m.carried(d, day)...)}, nil
		}
	}
	switch {
	case len(m.closes) == 0:
		return factor{}, noRate("%s has no past exchange rates (market.fx), and that of %s is needed", m.symbol, d)
	case d < m.closes[0].Date:
		return factor{}, noRate("%s has no exchange rate on %s, as those of market.fx start on %s", m.symbol, d, m.closes[0].Date)
	}
	return factor{}, noRate("%s has no exchange rate in market.fx on %s or in the %d days before", m.symbol, d, m.maxAge)
}

// A noRateError says that a day has no exchange rate.
type noRateError struct{ error }

func noRate(format string, args ...any) error { return noRateError{fmt.Errorf(format, args...)} }

// lacking names what would mend the lack of a past price.
func lacking(cause error) string {
	if _, isRate := errors.AsType[noRateError](cause); isRate {
		return "exchange rates"
	}
	return "closes as traded"
}

// close returns the rate of exactly one day: a correction, or else the one first seen, or else today's figure.
// Its price is 0 if there is none.
func (m *money) close(day market.Date) (Close, []market.Finding) {
	if i := slices.IndexFunc(m.caveats.Corrections, func(c reconcile.Correction) bool { return c.Date == day }); i >= 0 {
		return Close{Symbol: m.symbol, Date: day, Price: m.caveats.Corrections[i].Price, Source: Corrected}, nil
	}
	fresh := Close{Symbol: m.symbol, Date: day, Price: m.then(&m.traded, day), Source: TradedClose, SeenOn: m.date}
	if fresh.Price == 0 && day == m.lastClose(m.date) {
		fresh.Price, fresh.Source = m.spot, Spot
	}
	i, found := findClose(m.kept, day)
	if !found || m.kept[i].Source == Spot && fresh.Price > 0 {
		return fresh, nil
	}
	kept := m.kept[i]
	if fresh.Price > 0 && fresh.Source != Spot && distance(fresh.Price, kept.Price) > leastRestatement {
		return kept, []market.Finding{restatement(kept, fresh)}
	}
	return kept, nil
}

// carried reports a trading day that took the rate of an earlier one. That is only a note on a day when the ECB sets none.
func (m *money) carried(d, from market.Date) []market.Finding {
	due := m.lastClose(d)
	if from >= due {
		return nil
	}
	severity := market.Warning
	if target, err := calendar.New(calendar.Settings{Name: calendar.Target}); err == nil && from >= target.OnOrBefore(due) {
		severity = market.Note
	}
	f := finding(severity, "exchange-rate-carried", m.symbol, "it has no exchange rate on %s, so that of %s was used", due, from)
	return []market.Finding{f}
}
