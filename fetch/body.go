package fetch

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"
	"time"
	_ "time/tzdata" // exchanges' zones must not depend on the host

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pannier-go/pannier/market"
)

// body is one JSON reply of Yahoo's or file of Cboe's. Which it is shows in the field that is set.
type body struct {
	OptionChain   *envelope[yahooOptions] `json:"optionChain"`
	Chart         *envelope[yahooChart]   `json:"chart"`
	QuoteResponse *envelope[yahooQuote]   `json:"quoteResponse"`
	Finance       *envelope[struct{}]     `json:"finance"` // only ever an error

	Data      *cboeData `json:"data"`
	Timestamp string    `json:"timestamp"`
}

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

// decodeBodies reads raw as one or more JSON objects, if it starts as one.
func decodeBodies(raw Raw) (bodies []body, isJSON bool, err error) {
	text := func(data []byte) io.Reader {
		return transform.NewReader(bytes.NewReader(data), unicode.BOMOverride(transform.Nop))
	}
	start, _ := io.ReadAll(text(raw.Data[:min(len(raw.Data), 256)])) // it may end in half a character
	if !bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")) {
		return nil, false, nil
	}
	for decoder := json.NewDecoder(text(raw.Data)); ; {
		var b body
		if err := decoder.Decode(&b); errors.Is(err, io.EOF) {
			return bodies, true, nil
		} else if err != nil {
			return nil, true, fmt.Errorf("%s: the JSON is cut short or is not Yahoo's or Cboe's (%w): fetch or save it again", raw.Name, err)
		}
		if err := cmp.Or(b.OptionChain.err(), b.Chart.err(), b.QuoteResponse.err(), b.Finance.err()); err != nil {
			return nil, true, fmt.Errorf("%s: %w", raw.Name, err)
		}
		bodies = append(bodies, b)
	}
}

func (b body) listings() ([]listing, error) {
	var all []listing
	switch {
	case b.Data != nil:
		l, err := b.Data.listing(b.Timestamp)
		return []listing{l}, err
	case b.OptionChain != nil:
		for _, o := range b.OptionChain.Result {
			all = append(all, o.listing())
		}
	case b.QuoteResponse != nil:
		for _, q := range b.QuoteResponse.Result {
			all = append(all, q.listing())
		}
	default:
		return nil, errors.New("the JSON is not an option chain of Yahoo's or Cboe's: correct market.chains")
	}
	return all, nil
}

func (b body) addSeries(file *closeFile, valuation market.Date) error {
	switch {
	case b.Chart != nil:
		for _, c := range b.Chart.Result {
			s := file.series(c.Meta.Symbol)
			s.err = c.read(s, valuation)
		}
	case b.QuoteResponse != nil:
		for _, q := range b.QuoteResponse.Result {
			s := file.series(q.Symbol)
			s.currency = q.Currency
			if date := dayIn(q.Time, q.Zone); q.Price > 0 && date <= valuation && !date.IsZero() {
				s.closes = append(s.closes, closeAt{Close: market.Close{Date: date, Adjusted: q.Price, Traded: q.Price}})
			}
		}
	default:
		return errors.New("the JSON is not a chart or quote of Yahoo's: correct market.history")
	}
	return nil
}

var newYork = sync.OnceValue(func() *time.Location {
	zone, _ := time.LoadLocation("America/New_York") // embedded
	return zone
})

// zoneNamed returns an exchange's zone. New York's stands in where Yahoo names none that is known.
func zoneNamed(name string) *time.Location {
	if zone, err := time.LoadLocation(name); err == nil && name != "" && name != "Local" {
		return zone
	}
	return newYork()
}

func dayIn(epoch int64, zone string) market.Date { return dayAt(epoch, zoneNamed(zone)) }

// dayAt returns the day of a Unix time, or zero for one that is absent or absurd.
func dayAt(epoch int64, zone *time.Location) market.Date {
	const centuries = 1e10
	if epoch == 0 || epoch < -centuries/2 || epoch > centuries {
		return 0
	}
	return market.DateOf(time.Unix(epoch, 0).In(zone))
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
			occ, _ := parseOCC(c.Symbol)
			// An expiry is stamped 00:00 UTC, which is the day before in New York.
			expiry, strike := cmp.Or(dayAt(cmp.Or(c.Expiry, slice.Expiry), time.UTC), occ.Expiry), cmp.Or(c.Strike, occ.Strike)
			if expiry.IsZero() || strike <= 0 {
				incomplete++
				return
			}
			l.Quotes = append(l.Quotes, market.Quote{
				Contract: occ.Contract, Root: occ.Root, Expiry: expiry, Right: right, Strike: strike,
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
			l.findings.add(market.Note, "empty-expiry", "Yahoo sent no contracts for the expiry of %s", expiry)
		}
	}
	if incomplete > 0 {
		l.findings.add(market.Note, "incomplete-quotes", "%d contracts without a strike or an expiry were dropped", incomplete)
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
		s.findings.add(market.Warning, "may-lack-dividends", "the chart has no adjusted closes; its closes serve instead, and lack dividends")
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
		s.findings.add(market.Note, "null-bars", "%d days without a price were left out", nulls)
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
	for _, key := range slices.Sorted(maps.Keys(c.Events.Dividends)) {
		if e := c.Events.Dividends[key]; e.Amount > 0 {
			s.dividends = append(s.dividends, market.Dividend{Date: dayAt(e.Date, zone), Amount: e.Amount})
		}
	}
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
		s.findings.add(market.Warning, "unfinished-close", "the price of %s is from before the close; it serves for returns, and not as a fixing", last.Date)
	}
	if end := dayAt(c.Timestamps[len(c.Timestamps)-1], zone); end.AddDays(longestGap) < latest {
		s.findings.add(market.Warning, "later-splits-unknown", "the chart ends on %s but is restated to %s, so a split in between would leave its closes not as traded", end, latest)
	}
}
