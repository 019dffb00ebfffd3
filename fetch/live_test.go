package fetch_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
)

// live returns a server that holds the synthetic market, and options that point at it.
func live(t *testing.T) (*feedtest.Server, fetch.Options) {
	s := feedtest.Start(t)
	s.SetChain(acmeChain)
	s.SetHistory(acmeHistory)
	s.AddYields(parYields)
	return s, s.Point(fetch.DefaultOptions())
}

var routes = map[fetch.Kind]feedtest.Route{fetch.Chains: feedtest.Options, fetch.History: feedtest.Chart, fetch.Rates: feedtest.Treasury}

// offer is one kind of data from one source, and what the synthetic market looks like through it.
type offer struct {
	source   string
	kind     fetch.Kind
	route    feedtest.Route
	want     any
	findings string
}

var liveOffers = []offer{
	{"yahoo", fetch.Chains, feedtest.Options, acmeChain, ""},
	{"yahoo", fetch.History, feedtest.Chart, acmeHistory, ""},
	{"treasury", fetch.Rates, feedtest.Treasury, parYields, ""},
	{"tradier", fetch.Chains, feedtest.TradierChains, acmeChain, ""},
	{"tradier", fetch.History, feedtest.TradierHistory, market.History{Symbol: "ACME", Currency: "USD", Closes: []market.Close{
		{Date: day("2026-08-18"), Adjusted: 100, Traded: 100}, {Date: day("2026-08-19"), Adjusted: 101, Traded: 101},
		acmeHistory.Closes[2], acmeHistory.Closes[3],
	}}, "may-lack-dividends"},
	{"ecb", fetch.Rates, feedtest.ECB, market.Yields{Date: today, Basis: market.Continuous, Currency: "EUR", Points: parYields.Points[1:]}, ""},
}

// open returns a server, and options that choose the offer's source.
func (c offer) open(t *testing.T) (*feedtest.Server, fetch.Options) {
	s, o := live(t)
	switch c.source {
	case "files":
		o = writeMarket(t)
	case "tradier":
		o.Source = "tradier"
	case "ecb":
		o.Source, o.Currency = "tradier", "EUR"
	}
	return s, o
}

// TestEverySource holds files and each live source to the same duties.
func TestEverySource(t *testing.T) {
	offers := slices.Clone(liveOffers)
	for kind, want := range wanted {
		offers = append(offers, offer{source: "files", kind: kind, want: want})
	}
	for _, c := range offers {
		t.Run(c.source+"/"+string(c.kind), func(t *testing.T) {
			_, o := c.open(t)
			kind, want, source := c.kind, c.want, first(t, o, c.kind)
			if source.Name() != c.source {
				t.Fatalf("the source is %s", source.Name())
			}
			var wg sync.WaitGroup
			for range 3 {
				wg.Go(func() {
					got, found, err := get(t.Context(), o, source, need(kind))
					if err != nil || codes(found) != c.findings || !reflect.DeepEqual(got, want) {
						t.Errorf("got %+v, %v, %v\nwant %+v", got, found, err, want)
					}
				})
			}
			wg.Wait()

			absent := fetch.Need{Kind: kind, Symbol: "../NONE?x#", Date: today}
			if kind == fetch.Rates {
				absent.Date = day("2019-06-03")
			}
			if _, _, err := get(t.Context(), o, source, absent); !errors.Is(err, fetch.ErrMissing) {
				t.Errorf("absent data gave %v, want ErrMissing", err)
			}

			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			if _, err := source.Fetch(ctx, need(kind)); !errors.Is(err, context.Canceled) {
				t.Errorf("a cancelled fetch gave %v", err)
			}
		})
	}
}

func TestOneFailedExpiryDoesNotLoseTheChain(t *testing.T) {
	december := func(r *http.Request) bool {
		return r.URL.Query().Get("expiration") == "2026-12-18" || r.URL.Query().Get("date") == fmt.Sprint(day("2026-12-18").Time().Unix())
	}
	for _, c := range slices.DeleteFunc(slices.Clone(liveOffers), func(c offer) bool { return c.kind != fetch.Chains }) {
		for _, fault := range []feedtest.Fault{feedtest.OutagePage, feedtest.NotFound, feedtest.Cut} {
			s, o := c.open(t)
			s.Fail(c.route, "", feedtest.Always, feedtest.When(december, fault))
			got, found, err := get(t.Context(), o, first(t, o, c.kind), need(c.kind))
			if err != nil || size(got) != 2 || codes(found) != "lost-expiry" || !strings.Contains(found[0].Message, "2026-12-18") {
				t.Errorf("%s: got %+v, %v, %v", c.source, got, found, err)
			}
		}
	}
}

func TestEveryLiveSourceWithEveryFault(t *testing.T) {
	faults := []struct {
		name  string
		fault feedtest.Fault
		class error
		says  string
	}{
		{"401", feedtest.Unauthorized, nil, "401"},
		{"404", feedtest.NotFound, fetch.ErrMissing, "404"},
		{"429", feedtest.TooManyRequests, fetch.ErrPassing, "user_agent"},
		{"503", feedtest.Unavailable, fetch.ErrPassing, "503"},
		{"outage page", feedtest.OutagePage, fetch.ErrPassing, "web page"},
		{"cut body", feedtest.Cut, fetch.ErrPassing, "cut short"},
		{"stalled body", feedtest.Stall, fetch.ErrPassing, "timeout_seconds"},
		{"endless body", feedtest.Endless, nil, "past the limit"},
		{"consent", feedtest.AskConsent, nil, "does not give it in your name"},
	}
	for _, c := range liveOffers {
		kind, route := c.kind, c.route
		for _, f := range faults {
			t.Run(c.source+"/"+string(kind)+"/"+f.name, func(t *testing.T) {
				t.Parallel()
				s, o := c.open(t)
				o.Live.Retries = 1
				if f.name == "stalled body" {
					o.Live.TimeoutSeconds = 1
				}
				s.Fail(route, "", feedtest.Always, f.fault)
				source := first(t, o, kind)
				raws, err := source.Fetch(t.Context(), need(kind))
				wantError(t, err, f.says)
				for _, class := range []error{fetch.ErrMissing, fetch.ErrPassing} {
					if errors.Is(err, class) != errors.Is(f.class, class) {
						t.Errorf("%v: wrong about being %q", err, class)
					}
				}
				if kept := fmt.Sprintf("%v %s", err, raws); strings.Contains(kept, feedtest.Secret) {
					t.Errorf("a cookie, crumb or token would be stored: %s", kept)
				}
				if n := len(s.Requests(feedtest.Consent)); n > 0 {
					t.Errorf("the consent page was asked for %d times", n)
				}
				if !errors.Is(f.class, fetch.ErrPassing) {
					return
				}
				s.Heal()
				s.Fail(route, "", 1, f.fault)
				if got, _, err := get(t.Context(), o, source, need(kind)); err != nil || !reflect.DeepEqual(got, c.want) {
					t.Errorf("after one fault, got %+v, %v", got, err)
				}
			})
		}
	}
}

func TestSessionIsSharedAndRenewedOnce(t *testing.T) {
	s, o := live(t)
	source := first(t, o, fetch.Chains)
	for i, wantCrumbs := range []int{1, 1, 2, 2} {
		if i == 2 {
			s.ExpireSession()
		}
		_, err := source.Fetch(t.Context(), need(fetch.Chains))
		if got := len(s.Requests(feedtest.Crumb)); err != nil || got != wantCrumbs {
			t.Fatalf("fetch %d: %d crumbs, want %d; %v", i, got, wantCrumbs, err)
		}
	}
}

func TestWhatIsNotACrumbIsNeverSent(t *testing.T) {
	for _, body := range []string{"", "Too Many Requests", "<html></html>"} {
		s, o := live(t)
		s.Fail(feedtest.Crumb, "", feedtest.Always, feedtest.Reply(http.StatusOK, body))
		_, err := first(t, o, fetch.Chains).Fetch(t.Context(), need(fetch.Chains))
		wantError(t, err, "other than a crumb")
		if len(s.Requests(feedtest.Options)) > 0 {
			t.Errorf("%q was taken for a crumb", body)
		}
	}
}

func TestConsentStopsTheSession(t *testing.T) {
	for _, fault := range []feedtest.Fault{feedtest.AskConsent, feedtest.Reply(http.StatusOK, `<form><button name="agree" value="agree">`)} {
		s, o := live(t)
		s.Fail(feedtest.Cookie, "", feedtest.Always, fault)
		source := first(t, o, fetch.Chains)
		for range 2 {
			_, err := source.Fetch(t.Context(), need(fetch.Chains))
			wantError(t, err, "consent")
		}
		if n := len(s.Requests(feedtest.Any)); n != 1 {
			t.Errorf("%d requests, want only the first", n)
		}
	}
}

func TestRedirectToAnotherSiteIsNotFollowed(t *testing.T) {
	s, o := live(t)
	other := feedtest.Start(t)
	s.Fail(feedtest.Options, "", 1, func(w http.ResponseWriter, r *http.Request, _ []byte) {
		http.Redirect(w, r, other.URL+r.URL.RequestURI(), http.StatusFound)
	})
	_, err := first(t, o, fetch.Chains).Fetch(t.Context(), need(fetch.Chains))
	wantError(t, err, "not followed")
	if len(other.Requests(feedtest.Any)) > 0 || strings.Contains(err.Error(), feedtest.Secret) {
		t.Errorf("the crumb got out: %v", err)
	}
}

func TestWaits(t *testing.T) {
	// Only lower bounds are checked, which a slow machine cannot break.
	for name, c := range map[string]struct {
		fault         feedtest.Fault
		times         int
		pace, backoff float64
		least         time.Duration
	}{
		"Retry-After": {feedtest.RetryAfter("1"), 1, 0, 0, time.Second},
		"backoff":     {feedtest.Unavailable, 2, 0, 0.1, 300 * time.Millisecond},
		"pace":        {feedtest.Unavailable, 2, 0.1, 0, 190 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, o := live(t)
			o.Live.PaceSeconds, o.Live.BackoffSeconds = c.pace, c.backoff
			s.Fail(feedtest.Chart, "", c.times, c.fault)
			start := time.Now()
			if _, err := first(t, o, fetch.History).Fetch(t.Context(), need(fetch.History)); err != nil || time.Since(start) < c.least {
				t.Errorf("took %v, want at least %v; %v", time.Since(start), c.least, err)
			}
		})
	}
}

func TestLongRetryAfterEndsAllRequests(t *testing.T) {
	for _, value := range []string{"3600", time.Now().Add(time.Hour).UTC().Format(http.TimeFormat)} {
		s, o := live(t)
		s.Fail(feedtest.Chart, "", 1, feedtest.RetryAfter(value))
		source := first(t, o, fetch.History)
		for range 2 {
			_, err := source.Fetch(t.Context(), need(fetch.History))
			wantError(t, err, "asks for a wait")
		}
		if n := len(s.Requests(feedtest.Any)); n != 1 {
			t.Errorf("Retry-After %s: %d requests, want 1", value, n)
		}
	}
}

func TestOutageIsNotRetriedForEverySymbol(t *testing.T) {
	s, o := live(t)
	o.Live.Retries, o.Live.BackoffSeconds = 0, 60
	s.Fail(feedtest.Any, "", feedtest.Always, feedtest.Unavailable)
	source := first(t, o, fetch.History)
	for range 20 {
		if _, err := source.Fetch(t.Context(), need(fetch.History)); !errors.Is(err, fetch.ErrPassing) {
			t.Fatalf("got %v, want ErrPassing", err)
		}
	}
	if n := len(s.Requests(feedtest.Any)); n != 3 {
		t.Errorf("%d requests, want 3", n)
	}
}

func TestLiveChainsAreOnlyToday(t *testing.T) {
	s, o := live(t)
	for _, date := range []market.Date{today - 1, today + 1} {
		if _, err := first(t, o, fetch.Chains).Fetch(t.Context(), fetch.Need{Kind: fetch.Chains, Symbol: "ACME", Date: date}); !errors.Is(err, fetch.ErrNotToday) {
			t.Errorf("%s: got %v, want ErrNotToday", date, err)
		}
	}
	if len(s.Requests(feedtest.Any)) > 0 {
		t.Error("Yahoo was asked for another day's chain")
	}
	// Before the open, Yahoo still has yesterday's.
	stale := acmeChain
	stale.Date--
	s.SetChain(stale)
	_, _, err := get(t.Context(), o, first(t, o, fetch.Chains), need(fetch.Chains))
	wantError(t, err, "quotes of 2026-08-20, not of 2026-08-21")
}

func TestFridaysChainIsLiveOnSunday(t *testing.T) {
	for _, c := range slices.DeleteFunc(slices.Clone(liveOffers), func(c offer) bool { return c.kind != fetch.Chains }) {
		_, o := c.open(t)
		sources := testkit.Must(fetch.NewSources(o, func() time.Time { return evening().AddDate(0, 0, 2) }))(t)
		if got, _, err := get(t.Context(), o, sources[c.kind][0], need(c.kind)); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, %v", c.source, got, err)
		}
	}
}

func TestPastHistoryIsAsTradedDespiteALaterSplit(t *testing.T) {
	_, o := live(t)
	got, _, err := get(t.Context(), o, first(t, o, fetch.History), fetch.Need{Kind: fetch.History, Symbol: "ACME", Date: day("2026-08-19")})
	want := market.History{Symbol: "ACME", Currency: "USD", Dividends: acmeHistory.Dividends, Undone: acmeHistory.Undone, Until: today,
		Closes: []market.Close{{Date: day("2026-08-18"), Adjusted: 398, Traded: 400}, {Date: day("2026-08-19"), Adjusted: 404, Traded: 404}}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestNullBarsAndWipedBidsStayUnquoted(t *testing.T) {
	s, o := live(t)
	s.Fail(feedtest.Chart, "", 1, feedtest.NullBar)
	s.Fail(feedtest.Options, "", feedtest.Always, feedtest.WipedBids)
	history, found, err := get(t.Context(), o, first(t, o, fetch.History), need(fetch.History))
	if err != nil || !reflect.DeepEqual(history.(market.History).Closes, acmeHistory.Closes[1:]) || codes(found) != "null-bars" {
		t.Errorf("got %+v, %v, %v", history, found, err)
	}
	chain, _, err := get(t.Context(), o, first(t, o, fetch.Chains), need(fetch.Chains))
	if err != nil || size(chain) != 3 || slices.ContainsFunc(chain.(market.Chain).Quotes, func(q market.Quote) bool { return q.Bid+q.Ask != 0 }) {
		t.Errorf("got %+v, %v", chain, err)
	}
}

func TestSpotComesFromTheQuoteIfTheChainLacksIt(t *testing.T) {
	s, o := live(t)
	s.Fail(feedtest.Options, "", feedtest.Always, func(w http.ResponseWriter, _ *http.Request, normal []byte) {
		fmt.Fprint(w, strings.Replace(string(normal), `"regularMarketPrice":101.5`, `"regularMarketPrice":null,"bidSize":0.5`, 1))
	})
	got, _, err := get(t.Context(), o, first(t, o, fetch.Chains), need(fetch.Chains))
	if err != nil || !reflect.DeepEqual(got, acmeChain) || len(s.Requests(feedtest.Quote)) != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRepliesThatPanicTheLibrary(t *testing.T) {
	for _, body := range []string{`{}`, `[]`, `null`, `{"optionChain":{"result":[]}}`, `{"optionChain":{"result":[null]}}`, `{"chart":{"result":[{}]}}`, `{"optionChain":{"result":[{"options":[{}]}]}}`,
		`{"chart":{"result":[{"meta":{"symbol":"ACME"},"timestamp":[1787319000,1787232600],"indicators":{"quote":[{"close":[1]}]}}]}}`} {
		for _, kind := range []fetch.Kind{fetch.Chains, fetch.History} {
			s, o := live(t)
			s.Fail(routes[kind], "", feedtest.Always, feedtest.Reply(http.StatusOK, body))
			if got, _, err := get(t.Context(), o, first(t, o, kind), need(kind)); err == nil {
				t.Errorf("%s as %s gave %+v", body, kind, got)
			}
		}
	}
}

func TestTreasuryInJanuaryAndOnBondHolidays(t *testing.T) {
	s, o := live(t)
	publish := func(date string) {
		y := parYields
		y.Date = day(date)
		s.AddYields(y)
	}
	check := func(date, want string) {
		t.Helper()
		got, found, err := get(t.Context(), o, first(t, o, fetch.Rates), fetch.Need{Kind: fetch.Rates, Date: day(date)})
		if err != nil || got.(market.Yields).Date != day(want) || (codes(found) == "old-rates") != (date != want) {
			t.Errorf("%s: got %+v, %v, %v; want the curve of %s", date, got, found, err, want)
		}
	}
	publish("2026-10-09")
	publish("2026-10-13")
	check("2026-10-12", "2026-10-09") // Columbus Day
	publish("2026-12-31")
	check("2027-01-04", "2026-12-31") // the year's file is empty
	publish("2027-01-05")
	check("2027-01-04", "2026-12-31") // it has only later rows
	check("2027-01-05", "2027-01-05")
}

func TestProxyUserAgentAliasAndCredentials(t *testing.T) {
	proxy, o := live(t)
	direct := feedtest.Start(t)
	withPassword := func(url string) string { return strings.Replace(url, "//", "//me:"+feedtest.Secret+"@", 1) }
	o.Live.Proxy, o.Live.YahooURL, o.Live.UserAgent = withPassword(proxy.URL), withPassword(direct.URL)+"?key="+feedtest.Secret, "Mozilla/99"
	o.Aliases = []fetch.Alias{{Symbol: "Acme Corp", History: "ACME"}}
	raws, err := first(t, o, fetch.History).Fetch(t.Context(), fetch.Need{Kind: fetch.History, Symbol: "Acme Corp", Date: today})
	if err != nil {
		t.Fatal(err)
	}
	if sent := proxy.Requests(feedtest.Chart); len(sent) != 1 || sent[0].Header.Get("User-Agent") != "Mozilla/99" || len(direct.Requests(feedtest.Any)) > 0 {
		t.Errorf("the proxy had %+v", sent)
	}
	if kept := fmt.Sprint(raws[0].Name, o.Redacted()); strings.Contains(kept, feedtest.Secret) {
		t.Errorf("a password would be stored: %s", kept)
	}
}

func TestRecordedRepliesThroughTheClient(t *testing.T) {
	for _, c := range []struct {
		file, symbol, date string
		status, count      int
		says               string
	}{
		{"raw/options_AAPL.json", "AAPL", "2025-10-29", 200, 112, ""},
		{"reserialised/options_QQQ_premarket.json", "QQQ", "2025-02-24", 200, 0, "quotes of 2025-02-21, not of 2025-02-24"},
		{"reserialised/options_none_listed.json", "ADH", "2025-02-24", 200, 0, "lists no options"},
		{"reserialised/options_AAPL_unknown_expiry.json", "AAPL", "2025-02-21", 200, 0, "lists no options"},
		{"raw/chart_AAPL_6mo.json", "AAPL", "2025-10-29", 200, 127, ""},
		{"raw/chart_error_404_delisted.json", "SI", "2024-09-16", 404, 0, "delisted"},
		{"reserialised/chart_error_400_no_data.json", "BEKE", "2021-11-19", 400, 0, "no data for these dates"},
	} {
		body, err := os.ReadFile(testkit.MarketData(t, "yahoo", c.file))
		if err != nil {
			t.Fatal(err)
		}
		n := fetch.Need{Kind: fetch.History, Symbol: c.symbol, Date: day(c.date)}
		if strings.Contains(c.file, "options") {
			n.Kind = fetch.Chains
		}
		s, o := live(t)
		s.Fail(routes[n.Kind], "", feedtest.Always, feedtest.Reply(c.status, string(body)))
		sources, err := fetch.NewSources(o, func() time.Time { return n.Date.Time().Add(22 * time.Hour) })
		if err != nil {
			t.Fatal(err)
		}
		got, _, err := get(t.Context(), o, sources[n.Kind][0], n)
		if c.says != "" {
			wantError(t, err, c.says)
		} else if err != nil || size(got) != c.count {
			t.Errorf("%s: %d values, want %d; %v", c.file, size(got), c.count, err)
		}
	}
}
