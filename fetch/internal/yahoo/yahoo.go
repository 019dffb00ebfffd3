// Package yahoo asks Yahoo Finance for chains and charts, through finance-go
// where that library covers them. It returns the replies unread.
package yahoo

import (
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	finance "github.com/piquette/finance-go"
	"github.com/piquette/finance-go/datetime"
	"github.com/piquette/finance-go/options"
	"github.com/piquette/finance-go/quote"

	"github.com/pannier-go/pannier/fetch/internal/web"
)

// Client holds one session with Yahoo. It is safe for concurrent use.
type Client struct {
	web         *web.Client
	base        *url.URL
	cookiePages []*url.URL

	turn    chan struct{} // guards the session, below
	crumb   string
	refusal error
}

// New returns a client of the API at base, whose cookie comes from the first of the pages that sets one.
func New(w *web.Client, base *url.URL, cookiePages ...*url.URL) *Client {
	return &Client{web: w, base: base, cookiePages: cookiePages, turn: make(chan struct{}, 1)}
}

// Chain returns a reply for each of the symbol's expiries, and its quote if those lack the spot.
func (c *Client) Chain(ctx context.Context, symbol string) (web.Chain, error) {
	b := &backend{client: c}
	first, err := b.expiry(ctx, symbol, nil)
	if err == nil && first != nil && (first.Quote == nil || first.Quote.RegularMarketPrice <= 0) {
		err = b.guard(func() {
			quote.Client{B: b}.ListP(&quote.Params{Params: finance.Params{Context: &ctx}, Symbols: []string{symbol}})
		})
	}
	chain := web.Chain{Replies: b.replies}
	if err != nil || first == nil {
		return chain, err
	}
	var pending []time.Time
	for _, stamp := range slices.Compact(slices.Sorted(slices.Values(first.AllExpirationDates))) {
		if stamp != first.ExpirationDate {
			pending = append(pending, time.Unix(int64(stamp), 0).UTC())
		}
	}
	err = chain.Collect(ctx, pending, 1+len(pending), func(expiry time.Time) ([]web.Download, error) {
		b := &backend{client: c}
		// Only a stamp from the list will do: the library reads a calendar date in the host's zone.
		_, err := b.expiry(ctx, symbol, datetime.FromUnix(int(expiry.Unix())))
		return b.replies, err
	})
	return chain, err
}

// expiry asks for one expiry, or the nearest. It returns nil if the reply holds none.
func (b *backend) expiry(ctx context.Context, symbol string, date *datetime.Datetime) (meta *finance.OptionsMeta, err error) {
	err = b.guard(func() {
		it := options.Client{B: b}.GetStraddleP(&options.Params{Params: finance.Params{Context: &ctx}, UnderlyingSymbol: escape(symbol), Expiration: date})
		if it.Err() == nil {
			meta = it.Meta()
		}
	})
	return meta, err
}

// History returns the symbol's daily chart with its payouts and splits. The
// library's chart call cannot ask for those, and reads a null price as zero.
func (c *Client) History(ctx context.Context, symbol string, from, to time.Time) ([]web.Download, error) {
	b := &backend{client: c}
	_, err := b.get(ctx, "v8/finance/chart/"+escape(symbol), url.Values{
		"period1":  {strconv.FormatInt(from.Unix(), 10)},
		"period2":  {strconv.FormatInt(to.Unix(), 10)},
		"interval": {"1d"},
		"events":   {"div,splits,capitalGains"},
	}, false)
	return b.replies, err
}

// escape keeps a symbol to one element of a path.
func escape(symbol string) string {
	if strings.Trim(symbol, ".") == "" {
		return strings.Repeat("%2E", len(symbol))
	}
	return url.PathEscape(symbol)
}
