package fetch

import (
	"cmp"
	"fmt"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/tradier"
	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/market"
)

// tradierCurrency is that of all Tradier's prices, which are of US listings only.
const tradierCurrency = "USD"

// tradierQuote is an option, or its underlying. Times are in milliseconds.
type tradierQuote struct {
	Symbol       string         `json:"symbol"`
	Type         string         `json:"type"`
	Underlying   string         `json:"underlying"`
	Root         string         `json:"root_symbol"`
	Right        string         `json:"option_type"`
	Expiry       string         `json:"expiration_date"`
	Strike       tradier.Number `json:"strike"`
	Size         tradier.Number `json:"contract_size"`
	Bid          tradier.Number `json:"bid"`
	Ask          tradier.Number `json:"ask"`
	Last         tradier.Number `json:"last"`
	Close        tradier.Number `json:"close"`
	Volume       tradier.Number `json:"volume"`
	OpenInterest tradier.Number `json:"open_interest"`
	BidTime      tradier.Number `json:"bid_date"`
	AskTime      tradier.Number `json:"ask_date"`
	TradeTime    tradier.Number `json:"trade_date"`
}

func tradierDay(millis tradier.Number) market.Date { return dayAt(int64(millis/1000), newYork()) }

// spot returns the underlying's price. Options stop trading at the close, so after it a later trade of the share is not their spot.
func (q tradierQuote) spot() listing {
	const closingHour = 16
	l := listing{Chain: market.Chain{Symbol: q.Symbol, Date: tradierDay(q.TradeTime), Currency: tradierCurrency, Index: q.Type == "index"}}
	price := cmp.Or(q.Last, q.Close)
	if q.Close > 0 && time.UnixMilli(int64(q.TradeTime)).In(newYork()).Hour() >= closingHour {
		price = q.Close
	}
	if price > 0 {
		l.spots = []float64{float64(price)}
	}
	return l
}

// tradierExpiry reads the options of one reply. Their date is that of the latest bid or ask.
func tradierExpiry(options []tradierQuote) listing {
	const standardSize = 100
	l := listing{Chain: market.Chain{Currency: tradierCurrency}}
	incomplete, odd := 0, 0
	for _, o := range options {
		named, _ := occ.Parse(o.Symbol)
		l.Symbol = cmp.Or(l.Symbol, o.Underlying, o.Root, named.Root)
		l.Date = max(l.Date, tradierDay(o.BidTime), tradierDay(o.AskTime))
		expiry, _ := market.ParseDate(o.Expiry)
		right, _ := parseRight(o.Right)
		q := market.Quote{
			Contract: named.Contract, Root: cmp.Or(named.Root, o.Root), Expiry: cmp.Or(expiry, named.Expiry), Right: cmp.Or(right, named.Right),
			Strike: cmp.Or(float64(o.Strike), named.Strike), Bid: float64(o.Bid), Ask: float64(o.Ask), Last: float64(o.Last),
			Volume: float64(o.Volume), OpenInterest: float64(o.OpenInterest), LastTrade: tradierDay(o.TradeTime),
		}
		switch {
		case q.Expiry.IsZero() || q.Right == "" || q.Strike <= 0:
			incomplete++
		case o.Size != 0 && o.Size != standardSize:
			odd++
		default:
			l.Quotes = append(l.Quotes, q)
		}
	}
	if incomplete > 0 {
		l.findings.Add(market.Note, "incomplete-quotes", "%d contracts without a strike, a right or an expiry were dropped", incomplete)
	}
	if odd > 0 {
		l.findings.Add(market.Note, "odd-size-contracts", "%d contracts that are not on %d shares were dropped", odd, standardSize)
	}
	return l
}

type tradierBar struct {
	Date  string         `json:"date"`
	Close tradier.Number `json:"close"`
}

// readTradierBars reads closes that are restated for splits, which the reply does not list, and as a rule not for dividends.
func readTradierBars(s *series, bars []tradierBar, valuation market.Date) error {
	s.currency, s.restated = tradierCurrency, true
	nulls := 0
	for i, bar := range bars {
		date, err := market.ParseDate(bar.Date)
		if err != nil || date.IsZero() {
			return fmt.Errorf("bar %d is dated %.20q, which is not a date: fetch the history again", i+1, bar.Date)
		}
		day := market.Close{Date: date, Adjusted: float64(bar.Close), Traded: float64(bar.Close)}
		switch {
		case date > valuation:
			s.later = append(s.later, day)
		case bar.Close <= 0:
			nulls++
		default:
			s.closes = append(s.closes, closeAt{Close: day, line: int32(i + 1)})
		}
	}
	if nulls > 0 {
		s.findings.Add(market.Note, "null-bars", "%d days without a price were left out", nulls)
	}
	s.findings.Add(market.Warning, "may-lack-dividends", "Tradier lists no dividends or splits: returns may lack dividends, "+
		"and a close from before a split is as traded only if the settings list that split")
	return nil
}
