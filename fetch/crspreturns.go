package fetch

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// crspDay is one row of CRSP's. Each figure is 0 where it is missing.
type crspDay struct {
	date  market.Date
	line  int
	price float64
	// quoted is set if the price is the mean of the bid and the ask, on a day without a closing trade.
	quoted bool
	// totalGrowth is 1 + RET and priceGrowth 1 + RETX, both since the last day with a price.
	totalGrowth, priceGrowth float64
	// priceFactor is CFACPR, which falls at splits and spin-offs, and shareFactor is CFACSHR, which falls at splits.
	priceFactor, shareFactor float64
	distribution
}

// distribution is what a share of the day before received.
type distribution struct {
	code         string
	cash, shares float64
}

// joinDistributions returns the days in order. CRSP repeats a day's row for each distribution, and those are added up.
func joinDistributions(rows []crspDay) []crspDay {
	slices.SortStableFunc(rows, func(a, b crspDay) int { return cmp.Compare(a.date, b.date) })
	var days []crspDay
	var seen []distribution
	for _, row := range rows {
		last := len(days) - 1
		switch {
		case last < 0 || days[last].date != row.date || days[last].price != row.price:
			days, seen = append(days, row), append(seen[:0], row.distribution)
		case !slices.Contains(seen, row.distribution):
			days[last].cash += row.cash
			days[last].shares = (1+days[last].shares)*(1+row.shares) - 1
			seen = append(seen, row.distribution)
		}
	}
	return days
}

// fillFromCRSP gives a series its closes as traded, its events, and adjusted closes that compound the total returns.
func fillFromCRSP(s *series, rows []crspDay, nyse *calendar.Calendar) {
	var previous crspDay // the last with a price
	var lastRow market.Date
	var cash, level float64
	quoted, skipped := 0, false
	for _, day := range joinDistributions(rows) {
		// A return spans days without a price, but not days that the extract leaves out.
		skipped = skipped || !lastRow.IsZero() && lastRow < nyse.Previous(day.date)
		lastRow, cash = day.date, cash+day.cash
		if day.price == 0 {
			continue
		}
		if skipped {
			day.totalGrowth, day.priceGrowth = 0, 0
		}
		day.cash = cash
		if previous.price == 0 {
			level = day.price
		} else {
			level *= day.addEvents(s, previous)
		}
		s.closes = append(s.closes, closeAt{Close: market.Close{Date: day.date, Adjusted: level, Traded: day.price}, line: int32(day.line)})
		previous, cash, skipped = day, 0, false
		if day.quoted {
			quoted++
		}
	}
	for i := range s.closes {
		s.closes[i].Adjusted = s.closes[i].Adjusted / level * previous.price
	}
	if quoted > 0 {
		s.findings.Add(market.Note, "bid-ask-means", "%d prices are means of the bid and the ask, on days without a closing trade", quoted)
	}
}

// returnRounding is more than the error in the difference of two returns of six decimals.
const returnRounding = 5e-6

// addEvents adds the day's split and payout to s, and returns the growth in value since the previous close:
// 1 + RET = (price × ratio + cash) / previous price.
func (d crspDay) addEvents(s *series, previous crspDay) float64 {
	ratio, cash := d.splitRatio(previous), d.cash
	if dividend := d.totalGrowth - d.priceGrowth; cash == 0 && d.priceGrowth > 0 && dividend > returnRounding {
		cash = dividend * previous.price
	}
	// What lowers the price factor and is no split is a spin-off, which counts as its value in cash.
	if fall := factorFall(previous.priceFactor, d.priceFactor); cash == 0 && fall > ratio*(1+factorRounding) {
		cash = d.price * (fall - ratio)
	}
	if ratio != 1 {
		s.splits = append(s.splits, market.Split{Date: d.date, Ratio: ratio})
	}
	if cash > 0 {
		s.dividends = append(s.dividends, market.Dividend{Date: d.date, Amount: cash / ratio})
	}
	return cmp.Or(d.totalGrowth, (d.price*ratio+cash)/previous.price)
}

// splitRatio returns the new shares for each of the previous close, from the best evidence that the extract has.
func (d crspDay) splitRatio(previous crspDay) float64 {
	if fall := factorFall(previous.shareFactor, d.shareFactor); fall > 0 {
		return cmp.Or(wholeShares(fall, factorRounding), fall)
	}
	ratio := factorFall(previous.priceFactor, d.priceFactor)
	if ratio == 0 && d.shares != 0 && d.shares > -1 {
		ratio = 1 + d.shares
	}
	switch growth := cmp.Or(d.priceGrowth, d.totalGrowth); {
	case ratio > 0 && d.cash > 0: // an odd ratio beside a payout is a spin-off
		return cmp.Or(wholeShares(ratio, factorRounding), 1)
	case ratio > 0:
		return cmp.Or(wholeShares(ratio, factorRounding), ratio)
	case growth > 0:
		// A large dividend parts the return from the prices too, so only a clear split is taken for one.
		const smallestSplit, priceRounding = 1.2, 2e-3
		if implied := growth * previous.price / d.price; max(implied, 1/implied) > smallestSplit && d.cash < d.price*(smallestSplit-1) {
			return cmp.Or(wholeShares(implied, priceRounding), 1)
		}
	}
	return 1
}

// factorRounding is more than the relative error in a ratio of two cumulative factors.
const factorRounding = 1e-4

// factorFall returns the ratio of two cumulative factors, or 0 if either is missing.
func factorFall(before, after float64) float64 {
	if before <= 0 || after <= 0 {
		return 0
	}
	return before / after
}
