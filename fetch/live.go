package fetch

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"github.com/pannier-go/pannier/fetch/internal/web"
	"github.com/pannier-go/pannier/market"
)

func (l Live) client() *web.Client { return web.New(l.config()) }

func (l Live) config() web.Config {
	seconds := func(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
	return web.Config{
		Proxy: l.Proxy, UserAgent: l.UserAgent, Retries: l.Retries, Transport: l.Transport,
		Pace: seconds(l.PaceSeconds), Timeout: seconds(l.TimeoutSeconds), Backoff: seconds(l.BackoffSeconds),
	}
}

// validURL parses a URL that Validate has passed.
func validURL(s string) *url.URL {
	u, _ := url.Parse(s)
	return u
}

// firstDay returns the first day of history to ask a live source for.
func (n Need) firstDay(today market.Date) market.Date {
	const defaultYears, margin = 5, 7
	from := min(n.From, n.Date)
	if from.IsZero() {
		from = n.Date.AddMonths(-12 * defaultYears)
	}
	return min(from, today).AddDays(-margin)
}

func notToday(need Need, today market.Date) error {
	return fmt.Errorf("%w, %s in New York, and not for %s: value today, or use that day's saved files", ErrNotToday, today, need.Date)
}

func rawsOf(replies []web.Download) (raws []Raw) {
	for _, r := range replies {
		raws = append(raws, Raw(r))
	}
	return raws
}

// lostExpiry stands among a chain's replies for one that did not come, so that a replay or a snapshot warns as the run did.
type lostExpiry struct {
	Symbol string      `json:"symbol"`
	Date   market.Date `json:"date"`
	Expiry string      `json:"expiry"`
	Cause  string      `json:"cause"`
}

func (e lostExpiry) listing() listing {
	l := listing{Chain: market.Chain{Symbol: e.Symbol, Date: e.Date}}
	l.findings.Add(market.Warning, "lost-expiry", "the chain lacks the expiry of %s, whose request failed: %s", e.Expiry, e.Cause)
	return l
}

func chainRaws(chain web.Chain, symbol string, date market.Date) []Raw {
	raws := rawsOf(chain.Replies)
	for _, lost := range chain.Lost {
		e := lostExpiry{symbol, date, lost.Expiry.Format(time.DateOnly), lost.Cause.Error()}
		data, _ := json.Marshal(map[string]lostExpiry{"pannier_lost_expiry": e}) // text and a date cannot fail
		raws = append(raws, Raw{Name: "the lost expiry " + e.Expiry + " of " + symbol, Data: data})
	}
	return raws
}

// curveRequest asks a publisher for its rates of a period, as CSV. The setting holds its address.
type curveRequest struct {
	url                        *url.URL
	publisher, period, setting string
}

func (r curveRequest) send(ctx context.Context, client *web.Client) ([]Raw, error) {
	reply, err := client.Get(ctx, web.Request{URL: r.url, Accept: "text/csv", Check: func(body []byte) error {
		if web.IsPage(body) {
			return web.ErrPage
		}
		return nil
	}})
	var raws []Raw
	if len(reply.Body) > 0 {
		raws = []Raw{{Name: web.Name(r.url), Data: reply.Body}}
	}
	switch {
	case err != nil:
	case reply.Status == http.StatusNotFound || reply.Status == http.StatusOK && raws == nil:
		err = missing("%s has no rates for %s (%d): check the date and market.live.%s", r.publisher, r.period, reply.Status, r.setting)
	case reply.Status != http.StatusOK:
		err = fmt.Errorf("%s answers with status %d: check market.live.%s, the user agent and the proxy", r.publisher, reply.Status, r.setting)
	}
	if err != nil {
		return raws, fmt.Errorf("%s: %w", web.Name(r.url), err)
	}
	return raws, nil
}
