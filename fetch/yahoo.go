package fetch

import (
	"context"
	"net/url"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/exchange"
	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/fetch/internal/yahoo"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// yahooSource serves today's chains, and history and exchange rates up to any day.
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
	// Yahoo's 429 is usually about the user agent, and reports differ on which of these two passes.
	config := o.Live.config()
	config.OtherUserAgent = plainUserAgent
	if config.UserAgent == plainUserAgent {
		config.OtherUserAgent = chromeUserAgent
	}
	return yahooSource{o, now, yahoo.New(web.New(config), validURL(o.Live.YahooURL), pages...)}
}

func (yahooSource) Name() string { return sourceYahoo }

func (y yahooSource) Fetch(ctx context.Context, need Need) ([]Raw, error) {
	now, symbol := y.now().In(newYork()), y.options.alias(need) // Yahoo has chains of US listings only
	today := market.DateOf(now)
	switch {
	case need.isCurve() || symbol == "":
		return nil, missing("Yahoo gives only the chains and history of a symbol")
	case need.Kind == FX:
		pair := exchange.Conventional(y.options.Currency, need.Symbol)
		symbol = pair.Base + pair.Quote + "=X"
		fallthrough
	case need.Kind == History:
		// The chart runs to now whatever the date, since its closes are restated for every split since.
		replies, err := y.client.History(ctx, symbol, need.firstDay(today).Time(), now)
		return rawsOf(replies), err
	case !calendar.ChainIsLive(need.Date, now):
		return nil, notToday(need, today)
	}
	chain, err := y.client.Chain(ctx, symbol)
	return chainRaws(chain, symbol, need.Date), err
}
