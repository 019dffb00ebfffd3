// Package feedtest is a loopback server that stands in for Yahoo Finance, Tradier,
// the US Treasury and the ECB in tests. It serves whatever market it is given in their formats,
// demands a cookie and a crumb as Yahoo does and a token as Tradier does, and fails on request.
package feedtest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/market"
)

// Route is one of the server's endpoints.
type Route string

// The routes. Any stands for all of them.
const (
	Any      Route = ""
	Cookie   Route = "cookie"
	Crumb    Route = "crumb"
	Quote    Route = "quote"
	Options  Route = "options"
	Chart    Route = "chart"
	Treasury Route = "treasury"
	Consent  Route = "consent"
	ECB      Route = "ecb"
	ECBRates Route = "ecb exchange rates"

	TradierExpiries Route = "tradier expiries"
	TradierChains   Route = "tradier chains"
	TradierQuotes   Route = "tradier quotes"
	TradierHistory  Route = "tradier history"
)

// Secret is in every cookie, crumb and token, so a test can look for it where none may be.
const Secret = "s3cr3t"

// Token is the one that Tradier's routes accept.
const Token = Secret + "-token"

// Request is a request that the server had.
type Request struct {
	Route  Route
	Symbol string
	Query  url.Values
	Header http.Header
}

// Server is a running feed. Its methods are safe for concurrent use.
type Server struct {
	// URL is the base of every feed.
	URL string

	mu        sync.Mutex
	chains    map[string]market.Chain
	histories map[string]market.History
	yields    map[market.Date]market.Yields
	perEuro   map[string]map[market.Date]float64
	scripts   []*script
	requests  []Request
	session   int
}

type script struct {
	route  Route
	symbol string
	times  int
	fault  Fault
}

// Start starts an empty server, which stops when the test ends.
func Start(t interface{ Cleanup(func()) }) *Server {
	s := &Server{chains: map[string]market.Chain{}, histories: map[string]market.History{}, yields: map[market.Date]market.Yields{}}
	s.perEuro = map[string]map[market.Date]float64{}
	server := httptest.NewServer(s)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	s.URL = server.URL
	return s
}

// Point returns o with this server as its live source, and with no waiting between requests.
func (s *Server) Point(o fetch.Options) fetch.Options {
	o.Source = "yahoo"
	o.Live.YahooURL, o.Live.YahooCookieURL, o.Live.TreasuryURL = s.URL, "", s.URL
	o.Live.TradierURL, o.Live.TradierToken, o.Live.ECBURL = s.URL, Token, s.URL
	o.Live.PaceSeconds, o.Live.BackoffSeconds = 0, 0
	return o
}

// Settings returns what Point sets but the token, as a market section in YAML.
func (s *Server) Settings() string {
	return fmt.Sprintf("market:\n  source: yahoo\n  live: {yahoo_url: %q, treasury_url: %[1]q, tradier_url: %[1]q, ecb_url: %[1]q, "+
		"pace_seconds: 0, backoff_seconds: 0}\n", s.URL)
}

// SetChain makes c its symbol's live chain, as at the close of c.Date.
func (s *Server) SetChain(c market.Chain) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.chains[c.Symbol] = c
}

// SetHistory makes h its symbol's history. It is served restated for its splits, as Yahoo's is.
func (s *Server) SetHistory(h market.History) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.histories[h.Symbol] = h
}

// AddYields publishes the rates of y.Date, as the Treasury's par yields and the ECB's zero rates.
// Their maturities must be whole half months.
func (s *Server) AddYields(y market.Yields) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.yields[y.Date] = y
}

// AddExchangeRate publishes, as the ECB's reference rate, the units of a currency that one euro buys on a day.
func (s *Server) AddExchangeRate(code string, date market.Date, perEuro float64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.perEuro[code] == nil {
		s.perEuro[code] = map[market.Date]float64{}
	}
	s.perEuro[code][date] = perEuro
}

// Always is a number of times without end.
const Always = -1

// Fail answers the next times requests of a route and symbol with a fault. An empty symbol stands for all.
func (s *Server) Fail(route Route, symbol string, times int, fault Fault) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scripts = append(s.scripts, &script{route, symbol, times, fault})
}

// Heal ends every fault.
func (s *Server) Heal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.scripts = nil
}

// ExpireSession makes the cookies and crumbs given so far invalid.
func (s *Server) ExpireSession() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.session++
}

// Requests returns the requests of a route so far.
func (s *Server) Requests(route Route) []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.requests), func(r Request) bool { return route != Any && r.Route != route })
}

func identify(r *http.Request) Request {
	req := Request{Route: "unknown", Query: r.URL.Query(), Header: r.Header}
	for prefix, route := range map[string]Route{
		"/v1/test/getcrumb": Crumb, "/v7/finance/quote": Quote, "/v7/finance/options/": Options,
		"/v8/finance/chart/": Chart, "/daily-treasury-rates.csv/": Treasury, "/consent": Consent, "/service/data/YC/": ECB,
		"/v1/markets/options/expirations": TradierExpiries, "/v1/markets/options/chains": TradierChains,
		"/v1/markets/quotes": TradierQuotes, "/v1/markets/history": TradierHistory, "/service/data/EXR/": ECBRates,
	} {
		if rest, ok := strings.CutPrefix(r.URL.Path, prefix); ok {
			req.Route, req.Symbol = route, rest
		}
	}
	switch {
	case r.URL.Path == "/" || r.URL.Path == "":
		req.Route = Cookie
	case req.Query.Has("symbol"):
		req.Symbol = req.Query.Get("symbol")
	case req.Query.Has("symbols"):
		req.Symbol = req.Query.Get("symbols")
	case req.Route == Treasury:
		req.Symbol = req.Query.Get("field_tdr_date_value")
	}
	return req
}

// ServeHTTP answers a request as the real feed would, unless a fault is due.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	req := identify(r)
	s.mu.Lock()
	s.requests = append(s.requests, req)
	normal := httptest.NewRecorder()
	s.answer(normal, r, req)
	fault := Reply(normal.Code, normal.Body.String())
	due := slices.IndexFunc(s.scripts, func(f *script) bool {
		return f.times != 0 && (f.route == Any || f.route == req.Route) && (f.symbol == "" || f.symbol == req.Symbol)
	})
	if due >= 0 {
		s.scripts[due].times--
		fault = s.scripts[due].fault
	} else {
		w.Header()["Set-Cookie"] = normal.Header()["Set-Cookie"]
	}
	s.mu.Unlock()
	fault(w, r, normal.Body.Bytes())
}

func (s *Server) answer(w http.ResponseWriter, r *http.Request, req Request) {
	// A real crumb may hold a slash, which must be escaped in a query.
	cookie, crumb := fmt.Sprintf("d=%s-%d", Secret, s.session), fmt.Sprintf("%s/%d.+x", Secret, s.session)
	sent, err := r.Cookie("A3")
	known := err == nil && sent.Value == cookie
	switch route := req.Route; {
	case route == Treasury:
		s.writeYields(w, req.Symbol)
	case route == ECB:
		s.writeECB(w, req)
	case route == ECBRates:
		s.writeExchangeRates(w, req)
	case strings.HasPrefix(string(route), "tradier"):
		s.writeTradier(w, req)
	case !strings.HasPrefix(r.UserAgent(), "Mozilla/"):
		TooManyRequests(w, r, nil)
	case route == Cookie:
		http.SetCookie(w, &http.Cookie{Name: "A3", Value: cookie, Path: "/"})
		w.WriteHeader(http.StatusNotFound)
	case route == Chart:
		s.writeChart(w, r, req)
	case route != Crumb && route != Quote && route != Options:
		NotFound(w, r, nil)
	case !known || route != Crumb && req.Query.Get("crumb") != crumb:
		Unauthorized(w, r, nil)
	case route == Crumb:
		fmt.Fprint(w, crumb)
	case route == Quote:
		s.writeQuote(w, req)
	default:
		s.writeOptions(w, req)
	}
}

// Load serves what the files source of o holds for the symbols on a day, as that day's live market.
func (s *Server) Load(t testing.TB, o fetch.Options, date market.Date, symbols ...string) {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	o.Source, o.Sources, o.Rate = "files", fetch.Order{}, nil
	sources, err := fetch.NewSources(o, nil)
	check(err)
	read := func(kind fetch.Kind, symbol string) (fetch.Need, []fetch.Raw) {
		need := fetch.Need{Kind: kind, Symbol: symbol, Date: date}
		raws, err := sources[kind][0].Fetch(t.Context(), need)
		check(err)
		return need, raws
	}
	parser := fetch.NewParser(o)
	for _, symbol := range symbols {
		chain, _, err := parser.Chain(read(fetch.Chains, symbol))
		check(err)
		chain.Date = date
		s.SetChain(chain)
		history, _, err := parser.History(read(fetch.History, symbol))
		check(err)
		s.SetHistory(history)
	}
	yields, _, err := parser.Yields(read(fetch.Rates, ""))
	check(err)
	s.AddYields(yields)
}
