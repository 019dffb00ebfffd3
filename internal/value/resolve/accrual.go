package resolve

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// A ShortRate is a continuous yearly rate, which holds from its day until the next that is listed.
type ShortRate struct {
	Date market.Date `json:"date"`
	Rate float64     `json:"rate"`
}

// shortRates are one currency's, oldest first.
type shortRates []ShortRate

// search returns the index of the first rate that is dated on or after d.
func (all shortRates) search(d market.Date) int {
	i, _ := slices.BinarySearchFunc(all, d, func(r ShortRate, d market.Date) int { return cmp.Compare(r.Date, d) })
	return i
}

// overnight returns the rate of a curve to the next day.
func overnight(curve market.RateCurve) float64 { return curve.Rate(1.0 / book.DaysPerYear) }

// overnightRates returns those of a model's curves, or nil if no contract on it can accrue.
func overnightRates(model market.Model) map[string]float64 {
	if len(model.Currencies) == 0 && !slices.ContainsFunc(model.Assets, func(a market.Asset) bool { return a.Duration != nil }) {
		return nil
	}
	rates := map[string]float64{"": overnight(model.Rate)}
	for _, c := range model.Currencies {
		rates[c.Code] = overnight(c.Rate)
	}
	return rates
}

// shortRatesOf returns those that the market lists for a currency, or else today's, and before them those that earlier runs saw.
func (m Market) shortRatesOf(code string) shortRates {
	listed, kept := shortRates(m.ShortRates[code]), shortRates(m.Seen.ShortRates[code])
	listed = listed[listed.search(1):listed.search(m.spotDate()+1)] // one without a date says nothing of the past
	if len(listed) == 0 {
		rate, observed := m.OvernightRates[code]
		if c, ok := m.Model.Money(code); !observed && ok && len(c.Rate) > 0 {
			rate, observed = overnight(c.Rate), true
		}
		if !observed {
			return kept
		}
		listed = shortRates{{m.spotDate(), rate}}
	}
	if before := kept[:kept.search(listed[0].Date)]; len(before) > 0 {
		return slices.Concat(before, listed)
	}
	return listed
}

// shortRatesSeen returns those that the next run should know, so that a past which has accrued stays as it was when the curve moves.
func (m Market) shortRatesSeen() map[string][]ShortRate {
	if m.OvernightRates == nil {
		return m.Seen.ShortRates
	}
	seen := map[string][]ShortRate{}
	maps.Copy(seen, m.Seen.ShortRates)
	for code := range m.OvernightRates {
		seen[code] = slices.CompactFunc(slices.Clone(m.shortRatesOf(code)), func(a, b ShortRate) bool { return a.Rate == b.Rate })
	}
	return seen
}

// accrual returns what one unit grows to at the short rate between two days. The first rate that is known stands for any before it.
func (m *money) accrual(from, to market.Date) (factor, error) {
	if from >= to {
		return factor{value: 1}, nil
	}
	if len(m.short) == 0 {
		return factor{}, fmt.Errorf("%s has no short rate for the days from %s, since the market has no curve for it", m.name, from)
	}
	var integral float64
	for i, day := max(m.short.search(from+1)-1, 0), from; day < to; i++ {
		end := to
		if i+1 < len(m.short) {
			end = min(to, m.short[i+1].Date)
		}
		integral += float64(m.short[i].Rate * day.YearsTo(end))
		day = end
	}
	f := factor{value: math.Exp(integral)}
	if first := m.short[0]; from < first.Date {
		f.findings = append(f.findings, finding(market.Warning, "short-rate-assumed", m.symbol,
			"no short rate of %s is known before %s, so that day's, %.4g%%, stands in for the earlier ones",
			m.name, first.Date, 100*first.Rate))
	}
	return f, nil
}

// An accrual stands in for the closes of a bond fund, or of cash, that has none.
type accrual struct {
	*money
	// note comes with any use of it.
	note market.Finding
}

// accrualOf returns nil for a share, and for a fund that has closes.
func (m Market) accrualOf(s *series, quoted string, cal *calendar.Calendar) *accrual {
	a, _ := m.Model.Asset(s.symbol)
	if len(s.closes) > 0 || a.Duration == nil && !slices.Contains(m.Accruing, s.symbol) {
		return nil
	}
	note := finding(market.Warning, "past-accrued", s.symbol,
		"it has no closes, so its past accrues at the short rate, and lacks what its bonds gained or lost as rates moved: add its closes")
	if a.Duration != nil && *a.Duration == 0 {
		note = finding(market.Note, "past-accrued", s.symbol, "it has no closes, so its past accrues at the short rate")
	}
	return &accrual{m.moneyOf(quoted, cal), note}
}

// accrued returns what the price of an accruing symbol was on a day up to that of the spots, if it has grown to its spot since.
func (s *series) accrued(d market.Date) (factor, error) {
	grown, err := s.accrual.accrual(d, s.date)
	f := factor{value: cmp.Or(s.spot, 1)}.over(grown)
	if d < s.date {
		f.findings = append(f.findings, s.accrual.note)
	}
	return f, err
}

// checkNominal refuses a trade that rests on the level of a price which is only nominal. Its ratios are sound.
func (r *resolver) checkNominal(t book.Trade) error {
	statesPrices := slices.ContainsFunc(t.PastFixings, func(p book.PastFixing) bool { return p.Prices != nil })
	if r.product.HoldsFund() || t.Notional != 0 && t.Initial == nil && !statesPrices {
		return nil
	}
	for _, s := range r.series {
		if slices.Contains(r.Accruing, s.symbol) {
			return fmt.Errorf("%s has no closes, and so no price for the trade's units or levels: add its closes, "+
				"or give the trade a notional and a start in their place", s.symbol)
		}
	}
	return nil
}
