package fetch_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
)

func liveTradier(t *testing.T) (*feedtest.Server, fetch.Options) {
	s, o := live(t)
	o.Source = "tradier"
	return s, o
}

func rawsOf(bodies ...string) (raws []fetch.Raw) {
	for i, body := range bodies {
		raws = append(raws, fetch.Raw{Name: fmt.Sprint("reply ", i), Data: []byte(body)})
	}
	return raws
}

// The bodies below are synthetic, in the form of recorded replies. 1787342340000 is 15:59 in New York on the valuation date.
func TestTradierChainsOddForms(t *testing.T) {
	const terms = `"underlying":"ACME","expiration_date":"2026-09-18","bid_date":1787342340000,"trade_date":0`
	got, found, err := parse(fetch.DefaultOptions(), need(fetch.Chains), rawsOf(
		`{"quotes":{"quote":{"symbol":"ACME","type":"stock","last":108,"close":101.5,"trade_date":1787353200001,"root_symbols":"ACME,ACME1"}}}`,
		`{"options":{"option":{"symbol":"ACME260918C00100000","option_type":"call","strike":100.0,
			"bid":3.1,"ask":"3.3","last":"NaN",`+terms+`}}}`,
		`{"options":{"option":[{"symbol":"ACME1260918P00100000","option_type":"put","bid":null,"ask":9,"contract_size":100,`+terms+`},
			{"symbol":"ACME7260918P00100000","option_type":"put","bid":1,"ask":2,"contract_size":10,`+terms+`},{`+terms+`},null]}}`,
		`{"options":null}`, `{"options":"null"}`, `{"options":{"option":[]}}`, `{"quotes":{"unmatched_symbols":{"symbol":"X"}}}`,
	)...)
	want := market.Chain{Symbol: "ACME", Date: today, Spot: 101.5, Currency: "USD", Quotes: []market.Quote{
		acmeChain.Quotes[0],
		{Contract: "ACME1260918P00100000", Root: "ACME1", Expiry: day("2026-09-18"), Right: market.Put, Strike: 100, Ask: 9},
	}}
	if err != nil || !reflect.DeepEqual(got, want) || codes(found) != "incomplete-quotes odd-size-contracts" {
		t.Errorf("got %+v, %v, %v\nwant %+v", got, found, err, want)
	}
}

func TestTradierHistorysOddForms(t *testing.T) {
	for body, want := range map[string]string{
		`{"history":{"day":{"date":"2026-08-21","open":"NaN","close":5}}}`:                          "1 may-lack-dividends",
		`{"history":{"day":[{"date":"2026-08-20","close":"NaN"},{"date":"2026-08-21","close":5}]}}`: "1 null-bars may-lack-dividends",
		`{"history":{"day":[{"date":"2026-08-21","close":5},{"date":"2026-08-24","close":6}]}}`:     "1 may-lack-dividends",
		`{"history":null}`: "has no closes",
		`{"history":{"day":{"date":"soon","close":5}}}`:           "not a date",
		`{"history":{"day":{"date":"2026-08-21","close":"5,1"}}}`: "fetch or save it again",
	} {
		got, found, err := parse(fetch.DefaultOptions(), need(fetch.History), rawsOf(body)...)
		if result := fmt.Sprint(size(got), " ", codes(found), " ", err); !strings.Contains(result, want) {
			t.Errorf("%s gave %s, want %s", body, result, want)
		}
	}
}

func TestTradiersClosesAreAsTradedOnceTheSplitIsStated(t *testing.T) {
	_, o := liveTradier(t)
	raws := testkit.Must(first(t, o, fetch.History).Fetch(t.Context(), need(fetch.History)))(t)
	h, _, err := fetch.NewParser(o, acmeHistory.Splits...).History(need(fetch.History), raws)
	if err != nil || h.Closes[0] != (market.Close{Date: day("2026-08-18"), Adjusted: 100, Traded: 400}) {
		t.Errorf("got %+v, %v", h, err)
	}
}

func TestTradierIsNotAskedForAnUnfinishedBar(t *testing.T) {
	for clock, want := range map[string]string{
		"2026-08-21T20:10:00Z": "2026-08-20", "2026-08-21T20:20:00Z": "2026-08-21",
		"2026-11-27T18:20:00Z": "2026-11-27", // an early close
	} {
		s, o := liveTradier(t)
		now := testkit.Must(time.Parse(time.RFC3339, clock))(t)
		sources := testkit.Must(fetch.NewSources(o, func() time.Time { return now }))(t)
		testkit.Must(sources[fetch.History][0].Fetch(t.Context(), need(fetch.History)))(t)
		if got := s.Requests(feedtest.TradierHistory)[0].Query.Get("end"); got != want {
			t.Errorf("at %s it was asked up to %s, want %s", clock, got, want)
		}
	}
}

func TestTradiersSpellings(t *testing.T) {
	for symbol, spelt := range map[string]string{"BRK-B": "BRK/B", "BRK.B": "BRK/B", "BRK/B": "BRK/B", "^SPX": "SPX", "^STI": "^STI"} {
		s, o := liveTradier(t)
		o.History, o.Live.TradierURL = "wide.csv", s.URL+"/v1/"
		chain, history := acmeChain, acmeHistory
		chain.Symbol, history.Symbol = spelt, spelt
		s.SetChain(chain)
		s.SetHistory(history)
		for kind, want := range map[fetch.Kind]string{fetch.Chains: "", fetch.History: "may-lack-dividends"} {
			_, found, err := get(t.Context(), o, first(t, o, kind), fetch.Need{Kind: kind, Symbol: symbol, Date: today})
			if err != nil || codes(found) != want {
				t.Errorf("%s of %s: %v, %v", kind, symbol, found, err)
			}
		}
	}
}

func TestTradiersQuotaIsWaitedOut(t *testing.T) {
	const wait = 300 * time.Millisecond
	// The server's clock is years off ours.
	clock := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	end := fmt.Sprint(clock.Add(wait).UnixMilli())
	for name, fault := range map[string]feedtest.Fault{
		"used up": func(w http.ResponseWriter, _ *http.Request, normal []byte) {
			w.Header().Set("X-Ratelimit-Available", "0")
			w.Header().Set("X-Ratelimit-Expiry", end)
			_, _ = w.Write(normal)
		},
		"exceeded": feedtest.Reply(http.StatusBadRequest, "Quota Violation: Expires "+end),
	} {
		s, o := liveTradier(t)
		s.Fail(feedtest.TradierExpiries, "", 1, func(w http.ResponseWriter, r *http.Request, normal []byte) {
			w.Header().Set("Date", clock.Format(http.TimeFormat))
			fault(w, r, normal)
		})
		start := time.Now()
		got, _, err := get(t.Context(), o, first(t, o, fetch.Chains), need(fetch.Chains))
		if err != nil || !reflect.DeepEqual(got, acmeChain) || time.Since(start) < wait {
			t.Errorf("%s: took %v, want at least %v; %v", name, time.Since(start), wait, err)
		}
	}
}

func TestTradiersFaultsAreNamedWithoutTheToken(t *testing.T) {
	for says, fault := range map[string]feedtest.Fault{
		"Invalid API call":  feedtest.Reply(http.StatusOK, `{"fault":{"faultstring":"Invalid API call by `+feedtest.Token+`"}}`),
		"symbol not found":  feedtest.Reply(http.StatusBadRequest, `{"errors":{"error":["symbol not found"]}}`),
		"denied (403)":      feedtest.Reply(http.StatusForbidden, feedtest.Token),
		"not one of Tradie": feedtest.Reply(http.StatusOK, `{"expirations":[1]}`),
		"other than dates":  feedtest.Reply(http.StatusOK, `{"expirations":{"date":"x"}}`),
	} {
		s, o := liveTradier(t)
		s.Fail(feedtest.Any, "", feedtest.Always, fault)
		raws, err := first(t, o, fetch.Chains).Fetch(t.Context(), need(fetch.Chains))
		wantError(t, err, says)
		if kept := fmt.Sprintf("%v %s", err, raws); strings.Contains(kept, feedtest.Secret) {
			t.Errorf("the token would be stored: %s", kept)
		}
	}
}

func TestTradiersToken(t *testing.T) {
	for _, c := range []struct {
		token    fetch.Token
		says     string
		requests int
	}{{"", "PANNIER_MARKET_LIVE_TRADIER_TOKEN", 0}, {"wrong", "token was refused", 1}, {"Bearer " + feedtest.Token + "\n", "<nil>", 2}} {
		s, o := liveTradier(t)
		o.Live.TradierToken = c.token
		source := first(t, o, fetch.History)
		for range 2 {
			_, err := source.Fetch(t.Context(), need(fetch.History))
			if !strings.Contains(fmt.Sprint(err), c.says) || errors.Is(err, fetch.ErrPassing) {
				t.Errorf("got %v, want %s", err, c.says)
			}
		}
		if n := len(s.Requests(feedtest.Any)); n != c.requests {
			t.Errorf("%s: %d requests, want %d", c.says, n, c.requests)
		}
	}
	o := fetch.DefaultOptions()
	o.Live.TradierToken = feedtest.Secret + " x"
	shown := fmt.Sprintf("%v %+v %#v %s %v", o, o, o, testkit.Must(json.Marshal(o))(t), o.Validate())
	if strings.Contains(shown, feedtest.Secret) || !strings.Contains(shown, "live.tradier_token: ") || o.Redacted().Live.TradierToken != "" {
		t.Error(shown)
	}
}

func TestTheTokenGoesToNoOtherHost(t *testing.T) {
	s, o := liveTradier(t)
	// As the proxy, this one server gets the requests for every host.
	o.Live.Proxy, o.Live.TradierURL = s.URL, "http://api.feed.test"
	for _, other := range []string{"http://cdn.api.feed.test", "http://api.feed.test:81"} {
		before := len(s.Requests(feedtest.Any))
		s.Fail(feedtest.TradierHistory, "", 1, func(w http.ResponseWriter, r *http.Request, _ []byte) {
			http.Redirect(w, r, other+r.URL.RequestURI(), http.StatusFound)
		})
		_, err := first(t, o, fetch.History).Fetch(t.Context(), need(fetch.History))
		wantError(t, err, "not followed")
		if n := len(s.Requests(feedtest.Any)) - before; n != 1 {
			t.Errorf("%s: %d requests, want 1", other, n)
		}
	}
	o.Live.Proxy = ""
	testkit.Must(first(t, o, fetch.Rates).Fetch(t.Context(), need(fetch.Rates)))(t)
	if sent := s.Requests(feedtest.Treasury)[0].Header.Get("Authorization"); sent != "" {
		t.Errorf("the Treasury was sent %s", sent)
	}
}

func TestRealChainsComeThroughTradierUnchanged(t *testing.T) {
	files := fetch.DefaultOptions()
	files.Chains = testkit.MarketData(t, "snapshots", "2026-08-21", "chains-full") + "/{symbol}.csv"
	s, o := liveTradier(t)
	for _, symbol := range []string{"AAPL", "F", "NVDA"} {
		n := fetch.Need{Kind: fetch.Chains, Symbol: symbol, Date: today}
		read, _, err := get(t.Context(), files, first(t, files, n.Kind), n)
		testkit.NoError(t, err)
		want := read.(market.Chain)
		want.Date, want.Currency = today, "USD"
		s.SetChain(want)
		if got, found, err := get(t.Context(), o, first(t, o, n.Kind), n); err != nil || len(found) > 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: %d quotes of %d, %v, %v", symbol, size(got), size(want), found, err)
		}
	}
}
