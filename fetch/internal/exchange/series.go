package exchange

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/internal/base/currency"
	"github.com/pannier-go/pannier/market"
)

// Rate is one day's exchange rate.
type Rate struct {
	Date  market.Date
	Price float64
}

// Series is one pair's rates from one file, oldest first.
type Series struct {
	Pair
	// Name is what the file calls it.
	Name, File string
	Rates      []Rate
	Findings   parse.Findings
	// Err says why it cannot be used. It matters only to a currency that needs it.
	Err error
	// Doubt says why its direction is in doubt, which the settings may overrule.
	Doubt error
}

func (s Series) last() Rate {
	if len(s.Rates) == 0 {
		return Rate{}
	}
	return s.Rates[len(s.Rates)-1]
}

// slip returns an error if the last rate looks inverted, or out by a factor of 100.
func (s Series) slip() error { return s.slipOf(s.last()) }

func (s Series) slipOf(r Rate) error {
	return currency.Check(r.Date, s.Base, s.Quote, r.Price)
}

// inverted returns the series with each rate upside down, under the same name.
func (s Series) inverted() Series {
	s.Rates = slices.Clone(s.Rates)
	for i, r := range s.Rates {
		s.Rates[i].Price = 1 / r.Price
	}
	return s
}

// NameBases completes the series of one file that are headed with only a currency, and so have no Base.
// Like the ECB's, they are for one euro, unless a column of ones shows another base.
func NameBases(bare []Series) []Series {
	base := "EUR"
	if i := slices.IndexFunc(bare, Series.isOne); i >= 0 {
		base = bare[i].Quote
		bare = slices.Delete(bare, i, i+1)
	}
	for i := range bare {
		bare[i].Base = base
	}
	var unknown, doubt error
	if slices.ContainsFunc(bare, func(s Series) bool { return s.Quote == base }) {
		unknown = fmt.Errorf("%s names only one currency for each rate, and has rates of %s, so it is not the ECB's and its direction "+
			"cannot be told: name each as a pair, such as EUR/USD for the dollars that one euro buys", bare[0].File, base)
	}
	// The columns run one way, so those far from parity settle it for the rest.
	upright, upsideDown := 0, 0
	for _, s := range bare {
		switch {
		case len(s.Rates) == 0:
		case s.slip() != nil:
			upsideDown++
			doubt = cmp.Or(doubt, fmt.Errorf("its rates are read as units for one %s, but %w", base, s.slip()))
		case s.inverted().slip() != nil:
			upright++
		}
	}
	for i := range bare {
		s := &bare[i]
		s.Err = cmp.Or(unknown, s.Err)
		switch {
		case upsideDown > upright:
			s.Doubt = doubt
		case upright == 0:
			s.Findings.Add(market.Warning, "fx-direction-assumed", "the rates headed %s are taken to be units for one %s, as in the ECB's "+
				"files, and their size does not confirm it: head them %s if so, or else %s", s.Quote, base, s.Pair, s.inverse())
		}
	}
	return bare
}

func (s Series) isOne() bool {
	return len(s.Rates) > 0 && !slices.ContainsFunc(s.Rates, func(r Rate) bool { return r.Price != 1 })
}

// join makes one series of each pair, from files that may each hold some of its days.
func join(all []Series) []Series {
	var pairs []Pair
	parts := map[Pair][]Series{}
	for _, s := range all {
		if parts[s.Pair] == nil {
			pairs = append(pairs, s.Pair)
		}
		parts[s.Pair] = append(parts[s.Pair], s)
	}
	joined := make([]Series, len(pairs))
	for i, pair := range pairs {
		joined[i] = joinParts(parts[pair])
	}
	return joined
}

func joinParts(parts []Series) Series {
	if len(parts) == 1 {
		return parts[0]
	}
	slices.SortStableFunc(parts, func(a, b Series) int { return cmp.Compare(b.last().Date, a.last().Date) })
	whole := parts[0]
	whole.Rates, whole.Findings = nil, nil
	type sighting struct {
		price float64
		part  *Series
	}
	seen := map[market.Date]sighting{}
	for i := range parts {
		part := &parts[i]
		whole.Err, whole.Doubt = cmp.Or(whole.Err, part.Err), cmp.Or(whole.Doubt, part.Doubt)
		for _, f := range part.Findings {
			if !whole.Findings.Has(f.Code) {
				whole.Findings = append(whole.Findings, f)
			}
		}
		for _, r := range part.Rates {
			switch first, ok := seen[r.Date]; {
			case !ok:
				seen[r.Date], whole.Rates = sighting{r.Price, part}, append(whole.Rates, r)
			case first.price != r.Price && whole.Err == nil:
				whole.Err = fmt.Errorf("%.60q in %s and %.60q in %s give %s as %v and %v on %s: keep one",
					first.part.Name, first.part.File, part.Name, part.File, whole.Pair, first.price, r.Price, r.Date)
			}
		}
	}
	slices.SortFunc(whole.Rates, func(a, b Rate) int { return cmp.Compare(a.Date, b.Date) })
	return whole
}
