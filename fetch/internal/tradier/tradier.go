// Package tradier asks Tradier's market data API for chains and closes. It returns the replies unread.
package tradier

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/web"
)

// Client holds one access token. It is safe for concurrent use.
type Client struct {
	web     *web.Client
	base    *url.URL
	token   string
	refused atomic.Bool // asking again for each symbol would not mend the token
}

// New returns a client of the API at base, which may end in /v1.
func New(w *web.Client, base *url.URL, token string) *Client {
	root := *base
	root.Path, root.RawPath = strings.TrimSuffix(strings.TrimSuffix(root.Path, "/"), "/v1"), ""
	return &Client{web: w, base: &root, token: token}
}

var (
	errNoToken = errors.New("there is no access token: set PANNIER_MARKET_LIVE_TRADIER_TOKEN or market.live.tradier_token")
	errRefused = errors.New("the access token was refused (401): renew market.live.tradier_token; " +
		"a sandbox token needs market.live.tradier_url to be https://sandbox.tradier.com")
)

const spellingAdvice = "spell it as Tradier does (BRK/B, SPX), or give that name in market.aliases"

// reply is what the client reads of any body.
type reply struct {
	Expirations List[string]
	Quotes      List[struct{}]
	Options     List[struct{}]
	History     List[struct{}]
	// Fault comes from the gateway, and Errors from the API behind it.
	Fault  struct{ FaultString string }
	Errors struct{ Error json.RawMessage }
}

// Chain returns a reply for each of the symbol's expiries, and its quote, since those lack the spot.
func (c *Client) Chain(ctx context.Context, symbol string) (chain web.Chain, err error) {
	spelt := spell(symbol)
	listed, kept, err := c.get(ctx, symbol, "options/expirations", url.Values{"symbol": {spelt}, "includeAllRoots": {"true"}})
	if err == nil && len(listed.Expirations.Items) == 0 {
		err = web.Errorf(web.ErrMissing, "Tradier lists no options on the symbol: give it a vol in the calibrate settings, or %s", spellingAdvice)
	}
	if err != nil {
		return web.Chain{Replies: kept}, err
	}
	var expiries []time.Time
	for _, text := range slices.Compact(slices.Sorted(slices.Values(listed.Expirations.Items))) {
		expiry, err := time.Parse(time.DateOnly, text)
		if err != nil {
			return web.Chain{Replies: kept}, errors.New("the list of expiries holds something other than dates: check market.live.tradier_url")
		}
		expiries = append(expiries, expiry)
	}
	// The nearest expiries are the most sensitive to the spot, so it is taken next to them.
	if _, chain.Replies, err = c.get(ctx, symbol, "quotes", url.Values{"symbols": {spelt}}); err != nil {
		return chain, err
	}
	err = chain.Collect(ctx, expiries, len(expiries), func(expiry time.Time) ([]web.Download, error) {
		_, kept, err := c.get(ctx, symbol, "options/chains", url.Values{"symbol": {spelt}, "expiration": {expiry.Format(time.DateOnly)}})
		return kept, err
	})
	return chain, err
}

// History returns the symbol's daily bars between two days, both included.
func (c *Client) History(ctx context.Context, symbol string, from, to time.Time) ([]web.Download, error) {
	start, end := from.Format(time.DateOnly), to.Format(time.DateOnly)
	query := url.Values{"symbol": {spell(symbol)}, "interval": {"daily"}, "start": {start}, "end": {end}}
	r, kept, err := c.get(ctx, symbol, "history", query)
	if err == nil && len(r.History.Items) == 0 {
		err = web.Errorf(web.ErrMissing, "Tradier has no closes of the symbol: check the dates, and %s", spellingAdvice)
	}
	return kept, err
}

// get sends one request, and returns what the client reads of the reply and the body to store.
func (c *Client) get(ctx context.Context, symbol, path string, query url.Values) (r reply, kept []web.Download, err error) {
	switch {
	case ctx.Err() != nil:
		return r, nil, ctx.Err()
	case c.token == "":
		return r, nil, errNoToken
	case c.refused.Load():
		return r, nil, errRefused
	}
	u := web.Join(c.base, "v1/markets/"+path, query)
	// A history does not name its symbol, so the reply's name must, as a word of its last part.
	name := web.Name(u) + "?symbol=" + strings.ReplaceAll(symbol, "/", ".")
	if query.Has("expiration") {
		name += "&expiration=" + query.Get("expiration")
	}
	got, err := c.web.Get(ctx, web.Request{URL: u, Accept: "application/json", Token: c.token, Check: web.CheckJSON})
	got.Body = web.Scrub(got.Body, c.token)
	if err == nil {
		r, err = c.verdict(got)
	}
	if len(got.Body) > 0 && (err == nil || !bytes.Contains(got.Body, []byte(c.token))) { // a token may be too short to scrub
		kept = []web.Download{{Name: name, Data: got.Body}}
	}
	if err != nil {
		return r, kept, fmt.Errorf("%s: %w", name, err)
	}
	return r, kept, nil
}

// verdict turns the ways in which Tradier says no into errors.
func (c *Client) verdict(got web.Reply) (r reply, err error) {
	malformed := json.Unmarshal(got.Body, &r)
	stated := cmp.Or(r.Fault.FaultString, string(r.Errors.Error))
	says := strings.ReplaceAll(cmp.Or(stated, string(got.Body)), c.token, "REDACTED")
	switch {
	case got.Status == http.StatusUnauthorized:
		c.refused.Store(true)
		return r, errRefused
	case got.Status == http.StatusForbidden:
		return r, fmt.Errorf("access was denied (403), %.200q: check that market.live.tradier_token may read market data", says)
	case got.Status == http.StatusNotFound:
		return r, web.Errorf(web.ErrMissing, "Tradier has no such data (404): check market.live.tradier_url, and the symbol")
	case got.Status == http.StatusBadRequest:
		return r, web.Errorf(web.ErrMissing, "Tradier refuses the request (400), %.200q: if that is about the symbol, %s", says, spellingAdvice)
	case got.Status != http.StatusOK:
		return r, fmt.Errorf("the reply has status %d: check market.live.tradier_url and the proxy", got.Status)
	case stated != "":
		return r, fmt.Errorf("the reply is an error, %.200q: check market.live.tradier_token, and try again", says)
	case malformed != nil || !r.Expirations.Sent && !r.Quotes.Sent && !r.Options.Sent && !r.History.Sent:
		return r, errors.New("the reply is not one of Tradier's: check market.live.tradier_url")
	}
	return r, nil
}

var shareClass = regexp.MustCompile(`^([A-Z]+)[-.]([A-Z])$`)

// spell turns Yahoo's spellings into Tradier's, so that one book serves both. Only known
// indexes lose their caret, since another might then be taken for a share of the same name.
func spell(symbol string) string {
	switch symbol {
	case "^GSPC":
		return "SPX"
	case "^SPX", "^XSP", "^NDX", "^RUT", "^VIX", "^OEX", "^DJX":
		return symbol[1:]
	}
	return shareClass.ReplaceAllString(symbol, "$1/$2")
}
