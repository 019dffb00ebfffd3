package correlate

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Kind says what a row of the matrix stands for.
type Kind string

// The kinds of driver.
const (
	Share    Kind = "share"    // or an index or a fund: anything with closes of its own
	Cash     Kind = "cash"     // a symbol whose vol is 0, and so has 0 with every other
	Currency Kind = "currency" // its price in the model's currency
	Rate     Kind = "rate"     // the short rate
)

// A Driver is something random that needs a row, with the data to estimate it from.
type Driver struct {
	// Name is a symbol, a currency's code, or [market.ShortRate].
	Name string
	Kind Kind
	// History holds the closes of a share or a currency, and Curves the rate's past curves, oldest first.
	History market.History
	Curves  []market.Yields
	// Market is any text that is the same for the drivers whose closes are taken at the same hour.
	Market string
}

func (d Driver) validate() error {
	if !slices.Contains([]Kind{Share, Cash, Currency, Rate}, d.Kind) {
		return fmt.Errorf("%s is of the kind %q: use share, cash, currency or rate", d.Name, d.Kind)
	}
	return nil
}

func namesOf(drivers []Driver) []string {
	names := make([]string, len(drivers))
	for i, d := range drivers {
		names[i] = d.Name
	}
	return names
}

// screen returns the driver's usable returns or, for the rate, its changes.
func (d Driver) screen(date market.Date, o Options) *returns.Series {
	h, keep := d.History, o.Flagged == Keep
	h.Symbol = d.Name
	switch d.Kind {
	case Currency:
		return returns.ScreenCurrency(h, date, stage, keep)
	case Rate:
		return returns.ScreenYields(d.Name, yieldsAt(d.Curves, cmp.Or(o.RateTenor, defaultRateTenor), date), date, stage, keep)
	}
	return returns.Screen(h, date, stage, keep)
}

// defaultRateTenor is in years. Under Hull-White every yield moves with the short rate, but in the market short
// yields stand still between a central bank's meetings, and it is the long ones that move a guarantee.
const defaultRateTenor = 10

// yieldsAt returns each curve's quoted yield at a tenor, linear between its points. A tenor that the latest curve
// does not reach moves to its nearest end. Curves that do not reach it then, or have another basis, are passed over.
func yieldsAt(curves []market.Yields, tenor float64, date market.Date) (yields []returns.Yield) {
	curves = slices.DeleteFunc(slices.Clone(curves), func(c market.Yields) bool {
		return c.Date.IsZero() || c.Date > date || len(c.Points) == 0
	})
	if len(curves) == 0 {
		return nil
	}
	latest := curves[len(curves)-1]
	tenor = min(max(tenor, latest.Points[0].Maturity), latest.Points[len(latest.Points)-1].Maturity)
	for _, c := range curves {
		i, exact := slices.BinarySearchFunc(c.Points, tenor, func(p market.RatePoint, t float64) int { return cmp.Compare(p.Maturity, t) })
		switch {
		case c.Basis != latest.Basis:
		case exact:
			yields = append(yields, returns.Yield{Date: c.Date, Rate: c.Points[i].Rate})
		case i > 0 && i < len(c.Points):
			before, after := c.Points[i-1], c.Points[i]
			share := (tenor - before.Maturity) / (after.Maturity - before.Maturity)
			yields = append(yields, returns.Yield{Date: c.Date, Rate: before.Rate + share*(after.Rate-before.Rate)})
		}
	}
	return yields
}

// unusable returns a finding's code and cause if the driver's series s can be correlated with nothing.
func (d Driver) unusable(s *returns.Series, o Options) (code, cause string) {
	code, cause = unusable(s, o)
	switch {
	case d.Kind == Share:
		return code, cause
	case d.Kind == Currency && s.Usable >= o.MinOverlap && s.Pegged():
		return pegged, "its price all but stands still, as if pegged"
	case code == "":
		return "", ""
	case code == "flagged-returns":
		return code, "its history holds a change of unit, and correlate.flagged is fail"
	case d.Kind == Rate && len(s.Dates) < 2:
		return code, "there is no history of the curve to estimate it from"
	case d.Kind == Rate && code == "flat-prices":
		return code, "the curve never moves"
	case d.Kind == Rate:
		return code, fmt.Sprintf("the curve's history has %d usable changes, and %d are needed", s.Usable, o.MinOverlap)
	case len(s.Dates) == 0:
		return code, "it has no exchange rates on or before the date"
	}
	return "short-history", fmt.Sprintf("its exchange rates give %d usable returns, and %d are needed", s.Usable, o.MinOverlap)
}
