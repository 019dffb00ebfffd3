package fetch

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/market"
)

type envelope[T any] struct {
	Result []T `json:"result"`
	Error  *struct {
		Code        string `json:"code"`
		Description string `json:"description"`
	} `json:"error"`
}

// err returns the error that the reply states, if any.
func (e *envelope[T]) err() error {
	switch {
	case e == nil:
		return nil
	case e.Error != nil && (e.Error.Code == "Not Found" || e.Error.Code == "Bad Request"):
		return missing("Yahoo has no data: %.200q: check the symbol and the dates", e.Error.Description)
	case e.Error != nil:
		return fmt.Errorf("this is an error from Yahoo, %.200q: fetch it again", e.Error.Description)
	case len(e.Result) == 0:
		return missing("Yahoo does not know the symbol: spell it as Yahoo does (BRK-B, ^SPX), or give that name in market.aliases")
	}
	return nil
}

// Absent and null numbers decode as 0, which means "not quoted" throughout.
type yahooQuote struct {
	Symbol    string  `json:"symbol"`
	QuoteType string  `json:"quoteType"`
	Currency  string  `json:"currency"`
	Price     float64 `json:"regularMarketPrice"`
	Time      int64   `json:"regularMarketTime"`
	Zone      string  `json:"exchangeTimezoneName"`
}

func (q yahooQuote) listing() listing {
	l := listing{Chain: market.Chain{Symbol: q.Symbol, Currency: q.Currency, Index: q.QuoteType == "INDEX"}}
	if q.Price > 0 {
		l.Date, l.spots = dayIn(q.Time, q.Zone), []float64{q.Price}
	}
	return l
}

type yahooOptions struct {
	Underlying string     `json:"underlyingSymbol"`
	Quote      yahooQuote `json:"quote"`
	Options    []struct {
		Expiry    int64           `json:"expirationDate"`
		Calls     []yahooContract `json:"calls"`
		Puts      []yahooContract `json:"puts"`
		Straddles []struct {
			Call *yahooContract `json:"call"`
			Put  *yahooContract `json:"put"`
		} `json:"straddles"`
	} `json:"options"`
}

type yahooContract struct {
	Symbol       string  `json:"contractSymbol"`
	Expiry       int64   `json:"expiration"`
	Strike       float64 `json:"strike"`
	Bid          float64 `json:"bid"`
	Ask          float64 `json:"ask"`
	Last         float64 `json:"lastPrice"`
	Volume       float64 `json:"volume"`
	OpenInterest float64 `json:"openInterest"`
	LastTrade    int64   `json:"lastTradeDate"`
}

func (o yahooOptions) listing() listing {
	l := o.Quote.listing()
	l.Symbol = cmp.Or(o.Underlying, l.Symbol)
	zone, incomplete := zoneNamed(o.Quote.Zone), 0
	for _, slice := range o.Options {
		add := func(right market.Right, c *yahooContract) {
			if c == nil {
				return
			}
			named, _ := occ.Parse(c.Symbol)
			// An expiry is stamped 00:00 UTC, which is the day before in New York.
			expiry, strike := cmp.Or(dayAt(cmp.Or(c.Expiry, slice.Expiry), time.UTC), named.Expiry), cmp.Or(c.Strike, named.Strike)
			if expiry.IsZero() || strike <= 0 {
				incomplete++
				return
			}
			l.Quotes = append(l.Quotes, market.Quote{
				Contract: named.Contract, Root: named.Root, Expiry: expiry, Right: right, Strike: strike,
				Bid: c.Bid, Ask: c.Ask, Last: c.Last, Volume: c.Volume, OpenInterest: c.OpenInterest, LastTrade: dayAt(c.LastTrade, zone),
			})
		}
		for i := range slice.Calls {
			add(market.Call, &slice.Calls[i])
		}
		for i := range slice.Puts {
			add(market.Put, &slice.Puts[i])
		}
		for _, s := range slice.Straddles {
			add(market.Call, s.Call)
			add(market.Put, s.Put)
		}
		if expiry := dayAt(slice.Expiry, time.UTC); !expiry.IsZero() && len(slice.Calls)+len(slice.Puts)+len(slice.Straddles) == 0 {
			l.findings.Add(market.Note, "empty-expiry", "Yahoo sent no contracts for the expiry of %s", expiry)
		}
	}
	if incomplete > 0 {
		l.findings.Add(market.Note, "incomplete-quotes", "%d contracts without a strike or an expiry were dropped", incomplete)
	}
	return l
}

type yahooChart struct {
	Meta struct {
		Symbol      string `json:"symbol"`
		Currency    string `json:"currency"`
		Zone        string `json:"exchangeTimezoneName"`
		Time        int64  `json:"regularMarketTime"`
		Granularity string `json:"dataGranularity"`
		Period      struct {
			Regular struct{ Start, End int64 } `json:"regular"`
		} `json:"currentTradingPeriod"`
	} `json:"meta"`
	Timestamps []int64 `json:"timestamp"`
	Indicators struct {
		Quote    []struct{ Close []float64 }    `json:"quote"`
		Adjusted []struct{ AdjClose []float64 } `json:"adjclose"`
	} `json:"indicators"`
	Events struct {
		Dividends map[string]yahooEvent `json:"dividends"`
		Gains     map[string]yahooEvent `json:"capitalGains"`
		Splits    map[string]yahooEvent `json:"splits"`
	} `json:"events"`
}

type yahooEvent struct {
	Date                           int64
	Amount, Numerator, Denominator float64
}

func (c yahooChart) read(s *series, valuation market.Date) error {
	if g := c.Meta.Granularity; g != "" && g != "1d" {
		return fmt.Errorf("the chart's bars are of %.10q, not of a day: fetch it with interval=1d", g)
	}
	zone := zoneNamed(c.Meta.Zone)
	s.currency, s.restated, s.downloaded = c.Meta.Currency, true, dayAt(c.Meta.Time, zone)
	c.readEvents(s, zone)
	var closes, adjusted []float64
	if len(c.Indicators.Quote) > 0 {
		closes = c.Indicators.Quote[0].Close
	}
	if len(c.Indicators.Adjusted) > 0 {
		adjusted = c.Indicators.Adjusted[0].AdjClose
	}
	if n := len(c.Timestamps); len(closes) != n || adjusted != nil && len(adjusted) != n {
		return errors.New("the chart has more or fewer prices than dates: fetch it again")
	}
	if adjusted == nil {
		adjusted = closes
		s.findings.Add(market.Warning, "may-lack-dividends", "the chart has no adjusted closes; its closes serve instead, and lack dividends")
	}
	nulls := 0
	for i, stamp := range c.Timestamps {
		bar := closeAt{Close: market.Close{Date: dayAt(stamp, zone), Adjusted: max(adjusted[i], 0), Traded: max(closes[i], 0)}}
		switch last := len(s.closes) - 1; {
		case bar.Date > valuation:
			s.later = append(s.later, bar.Close)
		case bar.Date.IsZero() || bar.Adjusted+bar.Traded == 0:
			nulls++
		case last >= 0 && s.closes[last].Date == bar.Date: // the live bar repeats the day
			s.closes[last] = bar
		default:
			s.closes = append(s.closes, bar)
		}
	}
	if nulls > 0 {
		s.findings.Add(market.Note, "null-bars", "%d days without a price were left out", nulls)
	}
	c.doubtLastBar(s, zone)
	return nil
}

func (c yahooChart) readEvents(s *series, zone *time.Location) {
	for _, key := range slices.Sorted(maps.Keys(c.Events.Splits)) {
		if e := c.Events.Splits[key]; e.Numerator > 0 && e.Denominator > 0 {
			s.splits = append(s.splits, market.Split{Date: dayAt(e.Date, zone), Ratio: e.Numerator / e.Denominator})
		}
	}
	var payouts []payout
	for _, key := range slices.Sorted(maps.Keys(c.Events.Dividends)) {
		if e := c.Events.Dividends[key]; e.Amount > 0 {
			payouts = append(payouts, payout{date: dayAt(e.Date, zone), dividend: e.Amount})
		}
	}
	for _, key := range slices.Sorted(maps.Keys(c.Events.Gains)) {
		e := c.Events.Gains[key]
		date := dayAt(e.Date, zone)
		i := slices.IndexFunc(payouts, func(p payout) bool { return p.date == date })
		switch {
		case e.Amount <= 0:
		case i >= 0:
			payouts[i].gain += e.Amount
		default:
			payouts = append(payouts, payout{date: date, gain: e.Amount})
		}
	}
	s.dividends = wholePayouts(payouts, &s.findings)
}

// doubtLastBar keeps a bar that is still open from becoming a fixing, and says
// when the chart stops too early to list every split that it is restated for.
func (c yahooChart) doubtLastBar(s *series, zone *time.Location) {
	if len(s.closes) == 0 {
		return
	}
	const closingMinutes, longestGap = 15 * 60, 7
	last, session, latest := &s.closes[len(s.closes)-1], c.Meta.Period.Regular, dayAt(c.Meta.Time, zone)
	if last.Date == latest && c.Meta.Time >= session.Start && c.Meta.Time < session.End-closingMinutes {
		last.Traded = 0
		s.findings.Add(market.Warning, "unfinished-close",
			"the price of %s is from before the close; it serves for returns, and not as a fixing", last.Date)
	}
	if end := dayAt(c.Timestamps[len(c.Timestamps)-1], zone); end.AddDays(longestGap) < latest {
		s.findings.Add(market.Warning, "later-splits-unknown",
			"the chart ends on %s but is restated to %s, so a split in between would leave its closes not as traded", end, latest)
	}
}
