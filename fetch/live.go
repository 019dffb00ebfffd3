package fetch

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/fetch/internal/yahoo"
	"github.com/pannier-go/pannier/market"
)

func (l Live) client() *web.Client {
	seconds := func(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
	return web.New(web.Config{
		Proxy: l.Proxy, UserAgent: l.UserAgent, Retries: l.Retries, Transport: l.Transport,
		Pace: seconds(l.PaceSeconds), Timeout: seconds(l.TimeoutSeconds), Backoff: seconds(l.BackoffSeconds),
	})
}

// validURL parses a URL that Validate has passed.
func validURL(s string) *url.URL {
	u, _ := url.Parse(s)
	return u
}

// yahooSource serves today's chains, and history up to any day.
type yahooSource struct {
	options Options
	now     func() time.Time
	client  *yahoo.Client
}

func newYahoo(o Options, now func() time.Time) yahooSource {
	pages := []*url.URL{validURL(o.Live.cookieURL())}
	if o.Live.cookieURL() == yahooCookieURL { // which ad-blockers take for a tracker
		pages = append(pages, validURL("https://finance.yahoo.com/quote/AAPL"))
	}
	return yahooSource{o, now, yahoo.New(o.Live.client(), validURL(o.Live.YahooURL), pages...)}
}

func (yahooSource) Name() string { return sourceYahoo }

func (y yahooSource) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	var replies []yahoo.Reply
	var err error
	// Yahoo has chains of US listings only.
	switch now, symbol := y.now().In(newYork()), y.options.alias(need); {
	case need.Kind == Rates || symbol == "":
		return nil, missing("Yahoo gives only the chains and history of a symbol")
	case need.Kind == History:
		const defaultYears, margin = 5, 7
		from := min(need.From, need.Date)
		if from.IsZero() {
			from = need.Date.AddMonths(-12 * defaultYears)
		}
		// The chart runs to now whatever the date, since its closes are restated for every split since.
		replies, err = y.client.History(ctx, symbol, min(from, market.DateOf(now)).AddDays(-margin).Time(), now)
	case need.Date != market.DateOf(now):
		return nil, fmt.Errorf("%w, %s in New York, and not for %s: value today, or use that day's saved files", ErrNotToday, market.DateOf(now), need.Date)
	default:
		replies, err = y.client.Chain(ctx, symbol)
	}
	var raws []Raw
	for _, r := range replies {
		raws = append(raws, Raw(r))
	}
	return raws, err
}

// treasury serves the US Treasury's daily par yields, which come a year at a time.
type treasury struct {
	options Options
	client  *web.Client
}

func (treasury) Name() string { return sourceTreasury }

func (t treasury) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	if need.Kind != Rates {
		return nil, missing("the Treasury gives no %s", need.Kind)
	}
	year := need.Date.Time().Year()
	raws, err := t.year(ctx, year)
	if lastYearServes := need.Date.AddDays(-t.options.MaxRateAgeDays).Time().Year() < year; !lastYearServes {
		return raws, err
	}
	// Early in January the year may have no row yet.
	if errors.Is(err, ErrMissing) {
		return t.year(ctx, year-1)
	}
	if err != nil {
		return raws, err
	}
	if _, _, err := NewParser(t.options).Yields(need, raws); !errors.Is(err, ErrMissing) {
		return raws, nil
	}
	before, err := t.year(ctx, year-1)
	return append(raws, before...), err
}

func (t treasury) year(ctx context.Context, year int) ([]Raw, error) {
	y := strconv.Itoa(year)
	u := web.Join(validURL(t.options.Live.TreasuryURL), "daily-treasury-rates.csv/"+y+"/all",
		url.Values{"type": {"daily_treasury_yield_curve"}, "field_tdr_date_value": {y}, "page": {""}, "_format": {"csv"}})
	reply, err := t.client.Get(ctx, web.Request{URL: u, Accept: "text/csv", Check: func(body []byte) error {
		if web.IsPage(body) {
			return web.ErrPage
		}
		return nil
	}})
	var raws []Raw
	if len(reply.Body) > 0 {
		raws = []Raw{{Name: web.Name(u), Data: reply.Body}}
	}
	switch {
	case err != nil:
	case reply.Status == http.StatusNotFound || reply.Status == http.StatusOK && raws == nil:
		err = missing("the Treasury has no rates for %d (%d): check the date and market.live.treasury_url", year, reply.Status)
	case reply.Status != http.StatusOK:
		err = fmt.Errorf("the Treasury answers with status %d: check market.live.treasury_url, the user agent and the proxy", reply.Status)
	}
	if err != nil {
		return raws, fmt.Errorf("%s: %w", web.Name(u), err)
	}
	return raws, nil
}
