package exchange

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// Request asks for the price of one unit of Base in Quote, on each day up to Date.
type Request struct {
	Pair
	// From is the first day whose gaps and jumps are worth a finding. It may be zero.
	From, Date market.Date
	// MaxAgeDays is how much older than Date the last rate may be.
	MaxAgeDays int
	// AllowUnusual reports whether the settings accept a currency's rates, however they look.
	AllowUnusual func(code string) bool
	// Origin names the files together.
	Origin string
}

// route is a way to a price: one series, or two that share a third currency.
type route struct {
	legs  []Series
	via   string
	rates []Rate
}

func (r route) last() Rate { return Series{Rates: r.rates}.last() }

// Prices returns the requested rates, oldest first. Days without one are left out. No series may hold a rate after the request's date.
func Prices(all []Series, req Request) ([]Rate, parse.Findings, error) {
	all = join(all)
	routes := findRoutes(all, req.Pair)
	if len(routes) == 0 {
		return nil, nil, req.lacks(all)
	}
	// The newest counts, and of several the first: a pair's own rates come before a cross.
	best := slices.MaxFunc(routes, func(a, b route) int { return cmp.Compare(a.last().Date, b.last().Date) })
	if broken := slices.IndexFunc(routes, func(r route) bool { return r.via == "" && r.legs[0].Err != nil }); broken >= 0 {
		best = routes[broken]
	}
	var found parse.Findings
	for _, leg := range best.legs {
		found = append(found, leg.Findings...)
		if err := cmp.Or(leg.Err, req.checkDirection(leg, &found)); err != nil {
			return nil, nil, err
		}
	}
	if slices.ContainsFunc(best.rates, func(r Rate) bool { return !(r.Price > 0 && r.Price < math.Inf(1)) }) {
		return nil, nil, fmt.Errorf("%s: the rates of %s are absurdly large or small: correct them", best.legs[0].File, req.Pair)
	}
	if err := req.checkAge(best, &found); err != nil {
		return nil, nil, err
	}
	best.describe(req.Pair, &found)
	best.compare(routes, &found)
	req.noteHoles(best.rates, &found)
	return best.rates, found, nil
}

// findRoutes lists the ways to a pair's price, those without a cross first.
func findRoutes(all []Series, wanted Pair) (routes []route) {
	for _, s := range all {
		if s.Has(wanted.Base) && s.Has(wanted.Quote) {
			routes = append(routes, route{legs: []Series{s}, rates: s.pricesOf(wanted.Base)})
		}
	}
	for _, first := range all {
		via := first.other(wanted.Base)
		if via == "" || via == wanted.Quote {
			continue
		}
		for _, second := range all {
			if second.other(wanted.Quote) == via {
				routes = append(routes, route{[]Series{first, second}, via, multiply(first.pricesOf(wanted.Base), second.pricesOf(via))})
			}
		}
	}
	return routes
}

// other returns the currency that the pair sets against code, or "" if it lacks code.
func (p Pair) other(code string) string {
	switch code {
	case p.Base:
		return p.Quote
	case p.Quote:
		return p.Base
	}
	return ""
}

// pricesOf returns the price of one of the series' currencies in the other.
func (s Series) pricesOf(code string) []Rate {
	if code == s.Base {
		return s.Rates
	}
	return s.inverted().Rates
}

// multiply returns the product of two series on the days that both have.
func multiply(a, b []Rate) (product []Rate) {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].Date < b[0].Date:
			a = a[1:]
		case a[0].Date > b[0].Date:
			b = b[1:]
		default:
			product = append(product, Rate{a[0].Date, a[0].Price * b[0].Price})
			a, b = a[1:], b[1:]
		}
	}
	return product
}

func (r route) describe(wanted Pair, found *parse.Findings) {
	first := r.legs[0]
	switch {
	case r.via != "":
		found.Add(market.Note, "fx-crossed", "its price in %s is crossed through %s, from %s and %s on the days that both have",
			wanted.Quote, r.via, first.Pair, r.legs[1].Pair)
	case first.Pair != wanted:
		found.Add(market.Note, "fx-reciprocal", "%.60q gives %s for one %s, so the price of one %[2]s is its reciprocal",
			first.Name, first.Quote, first.Base)
	}
}

// widestDisagreement is more than two rates of one day differ by being taken at different hours.
const widestDisagreement = 0.02

// compare warns if another route gives the last day quite another price.
func (r route) compare(routes []route, found *parse.Findings) {
	used := r.last()
	for _, other := range routes {
		if last := other.last(); last.Date == used.Date && math.Abs(last.Price/used.Price-1) > widestDisagreement {
			found.Add(market.Warning, "fx-disagrees", "its price on %s is %.6g by %.60q, which is used, but %.6g by %.60q: check both",
				used.Date, used.Price, r.legs[0].Name, last.Price, other.legs[0].Name)
			return
		}
	}
}

// lacks words the error for a currency that no series, or two, can price.
func (req Request) lacks(all []Series) error {
	var names []string
	for _, s := range all {
		if s.Err != nil && s.Base == s.Quote {
			return s.Err
		}
		names = append(names, s.String())
	}
	return web.Errorf(web.ErrMissing, "%s has no rates of %s against %s up to %s, directly or through a third currency, among %s: add them",
		req.Origin, req.Base, req.Quote, req.Date, table.List(names))
}
