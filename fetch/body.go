package fetch

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"
	_ "time/tzdata" // exchanges' zones must not depend on the host

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/pannier-go/pannier/fetch/internal/tradier"
	"github.com/pannier-go/pannier/market"
)

// body is one JSON reply of Yahoo's or Tradier's, or file of Cboe's. Which it is shows in the field that is set.
type body struct {
	OptionChain   *envelope[yahooOptions] `json:"optionChain"`
	Chart         *envelope[yahooChart]   `json:"chart"`
	QuoteResponse *envelope[yahooQuote]   `json:"quoteResponse"`
	Finance       *envelope[struct{}]     `json:"finance"` // only ever an error

	Data      *cboeData `json:"data"`
	Timestamp string    `json:"timestamp"`

	TradierOptions tradier.List[tradierQuote] `json:"options"`
	TradierQuotes  tradier.List[tradierQuote] `json:"quotes"`
	TradierHistory tradier.List[tradierBar]   `json:"history"`

	// Pannier writes these two itself, beside the replies.
	LostExpiry *lostExpiry `json:"pannier_lost_expiry"`
	// LaterCloses is a snapshot's record of a later source's closes. They fill holes, and are no second download.
	LaterCloses *struct{} `json:"pannier_later_closes"`
}

// decodeBodies reads raw as one or more JSON objects, if it starts as one.
func decodeBodies(raw Raw) (bodies []body, err error) {
	text := func(data []byte) io.Reader {
		return transform.NewReader(bytes.NewReader(data), unicode.BOMOverride(transform.Nop))
	}
	start, _ := io.ReadAll(text(raw.Data[:min(len(raw.Data), 256)])) // it may end in half a character
	if !bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")) {
		return nil, nil
	}
	for decoder := json.NewDecoder(text(raw.Data)); ; {
		var b body
		if err := decoder.Decode(&b); errors.Is(err, io.EOF) {
			return bodies, nil
		} else if err != nil {
			return nil, fmt.Errorf("%s: the JSON is cut short or is not Yahoo's, Tradier's or Cboe's (%w): "+
				"fetch or save it again", raw.Name, err)
		}
		if err := cmp.Or(b.OptionChain.err(), b.Chart.err(), b.QuoteResponse.err(), b.Finance.err()); err != nil {
			return nil, fmt.Errorf("%s: %w", raw.Name, err)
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
	case b.TradierOptions.Sent:
		if len(b.TradierOptions.Items) > 0 {
			all = append(all, tradierExpiry(b.TradierOptions.Items))
		}
	case b.TradierQuotes.Sent:
		for _, q := range b.TradierQuotes.Items {
			all = append(all, q.spot())
		}
	case b.LostExpiry != nil:
		all = append(all, b.LostExpiry.listing())
	default:
		return nil, errors.New("the JSON is not an option chain of Yahoo's, Tradier's or Cboe's: correct market.chains")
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
	case b.TradierHistory.Sent:
		s := file.series("")
		s.err = readTradierBars(s, b.TradierHistory.Items, valuation)
	case b.LaterCloses == nil:
		return errors.New("the JSON is not a chart or quote of Yahoo's, or a history of Tradier's: correct market.history")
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
