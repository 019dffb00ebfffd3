package fetch

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/market"
)

// cboeData is the body of a file saved from Cboe's delayed quotes. Cboe's
// terms forbid automated downloads, so there is no source that fetches it.
type cboeData struct {
	Symbol        string  `json:"symbol"`
	SecurityType  string  `json:"security_type"`
	CurrentPrice  float64 `json:"current_price"`
	Close         float64 `json:"close"`
	LastTradeTime string  `json:"last_trade_time"` // New York time
	Options       []struct {
		Option         string  `json:"option"`
		Bid            float64 `json:"bid"`
		Ask            float64 `json:"ask"`
		Volume         float64 `json:"volume"`
		OpenInterest   float64 `json:"open_interest"`
		LastTradePrice float64 `json:"last_trade_price"`
		LastTradeTime  string  `json:"last_trade_time"`
	} `json:"options"`
}

// listing reads the chain. The timestamp is when the file was made, in UTC, which may be the day after its quotes.
func (d *cboeData) listing(timestamp string) (listing, error) {
	l := listing{Chain: market.Chain{Symbol: d.Symbol, Currency: "USD", Index: d.SecurityType == "index"}}
	spot := d.CurrentPrice
	if traded, err := time.Parse("2006-01-02T15:04:05", d.LastTradeTime); err == nil {
		l.Date = market.DateOf(traded)
		// Shares trade on after the close, and options do not.
		if traded.Hour() >= 16 && d.Close > 0 {
			spot = d.Close
		}
	} else if made, err := time.Parse(time.DateTime, timestamp); err != nil {
		return l, errors.New("the Cboe file states no time: save it again")
	} else if l.Date, err = lastSession(made.In(newYork())); err != nil {
		return l, err
	}
	if spot > 0 {
		l.spots = []float64{spot}
	}
	for _, o := range d.Options {
		q, ok := occ.Parse(o.Option)
		if !ok {
			return l, fmt.Errorf("%.60q is not an OCC symbol: save the file again", o.Option)
		}
		q.Bid, q.Ask, q.Last, q.Volume, q.OpenInterest = o.Bid, o.Ask, o.LastTradePrice, o.Volume, o.OpenInterest
		q.LastTrade, _ = table.ParseDate(o.LastTradeTime) // null if it never traded
		l.Quotes = append(l.Quotes, q)
	}
	return l, nil
}

// lastSession returns the last day on which US options had opened by t, a time on New York's clock.
func lastSession(t time.Time) (market.Date, error) {
	nyse, err := calendar.New(calendar.Defaults())
	if err != nil {
		return 0, err
	}
	const opening = 9*time.Hour + 30*time.Minute
	return nyse.OnOrBefore(market.DateOf(t.Add(-opening))), nil
}

var twelveHour = regexp.MustCompile(`(\d\d?:\d\d) ?([AP]M)`)

// readCboeTitle reads the spot and the date from above the header of Cboe's
// quotedata.csv. The date there is the download's, which may be a Saturday.
func readCboeTitle(above [][]string) (l listing, err error) {
	var stamp string
	for _, row := range above {
		for i, cell := range row {
			label, value, _ := strings.Cut(cell, ":")
			value = strings.TrimSpace(value)
			switch label {
			case "Last":
				l.Spot, _ = table.ParseNumber(value)
				l.Index = i > 0 && strings.Contains(strings.ToLower(row[0]), "index")
			case "Date":
				stamp = value
			}
		}
	}
	day, ok := table.ParseDate(stamp)
	if !ok || l.Spot <= 0 {
		return listing{}, nil
	}
	at := day.Time().Add(12 * time.Hour)
	if m := twelveHour.FindStringSubmatch(stamp); m != nil {
		if t, err := time.Parse("2006-01-02 3:04PM", day.String()+" "+m[1]+m[2]); err == nil {
			at = t
		}
	}
	l.Date, err = lastSession(at)
	return l, err
}
