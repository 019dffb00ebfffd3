package fetch

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// Live sets up the connections to live sources.
type Live struct {
	// YahooURL is the base of Yahoo's API.
	YahooURL string `json:"yahoo_url"`
	// YahooCookieURL is the page that sets Yahoo's cookie. By default it is Yahoo's own, or yahoo_url if that was changed.
	YahooCookieURL string `json:"yahoo_cookie_url,omitempty"`
	// TreasuryURL is the base of the Treasury's interest rate files.
	TreasuryURL string `json:"treasury_url"`
	// TradierURL is the base of Tradier's API. By default it is https://api.tradier.com; a sandbox token needs https://sandbox.tradier.com.
	TradierURL string `json:"tradier_url,omitempty"`
	// TradierToken is Tradier's access token. It is never stored or logged.
	TradierToken Token `json:"tradier_token,omitempty"`
	// ECBURL is the base of the ECB's data API. By default it is https://data-api.ecb.europa.eu.
	ECBURL string `json:"ecb_url,omitempty"`
	// Proxy is the URL of an HTTP or SOCKS5 proxy. By default HTTPS_PROXY and NO_PROXY apply.
	Proxy string `json:"proxy,omitempty"`
	// UserAgent is sent with each request. If Yahoo refuses it with status 429, plain Mozilla/5.0 is tried in its place.
	UserAgent string `json:"user_agent"`
	// PaceSeconds is the least time between two requests to one source.
	PaceSeconds float64 `json:"pace_seconds"`
	// TimeoutSeconds is the longest that one request and its reply may take.
	TimeoutSeconds float64 `json:"timeout_seconds"`
	// Retries is how many more times a request is sent after a passing fault.
	Retries int `json:"retries"`
	// BackoffSeconds is the wait before the first retry; it doubles each time. A server's Retry-After replaces it.
	BackoffSeconds float64 `json:"backoff_seconds"`
	// Transport, if set from Go, replaces Go's own HTTP transport and the proxy. Yahoo has refused some clients by their TLS handshake.
	Transport http.RoundTripper `json:"-"`
}

const (
	yahooURL       = "https://query2.finance.yahoo.com"
	yahooCookieURL = "https://fc.yahoo.com"
	tradierURL     = "https://api.tradier.com"
	ecbURL         = "https://data-api.ecb.europa.eu"

	plainUserAgent  = "Mozilla/5.0"
	chromeUserAgent = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/150.0.0.0 Safari/537.36"
)

func (l Live) validate() error {
	if !httpguts.ValidHeaderFieldValue(l.UserAgent) {
		return errors.New("live.user_agent: write one line of plain text")
	}
	if strings.ContainsFunc(l.TradierToken.bare(), func(r rune) bool { return r <= ' ' || r > '~' }) {
		return errors.New("live.tradier_token: write the token alone, as one word")
	}
	checks := []error{
		address("live.yahoo_url", l.YahooURL, "https", "http"),
		address("live.yahoo_cookie_url", l.cookieURL(), "https", "http"),
		address("live.treasury_url", l.TreasuryURL, "https", "http"),
		address("live.tradier_url", l.tradierURL(), "https", "http"),
		address("live.ecb_url", l.ecbURL(), "https", "http"),
		within("live.pace_seconds", l.PaceSeconds, 0, 600),
		within("live.timeout_seconds", l.TimeoutSeconds, 0.01, 3600),
		within("live.retries", float64(l.Retries), 0, 10),
		within("live.backoff_seconds", l.BackoffSeconds, 0, 60),
	}
	if l.Proxy != "" {
		checks = append(checks, address("live.proxy", l.Proxy, "http", "https", "socks5"))
	}
	for _, err := range checks {
		if err != nil {
			return err
		}
	}
	return nil
}

func (l Live) tradierURL() string { return cmp.Or(l.TradierURL, tradierURL) }

func (l Live) ecbURL() string { return cmp.Or(l.ECBURL, ecbURL) }

// cookieURL never leads to Yahoo once the API's address leads elsewhere.
func (l Live) cookieURL() string {
	if l.YahooCookieURL != "" {
		return l.YahooCookieURL
	}
	if u, err := url.Parse(l.YahooURL); err == nil && strings.HasSuffix(u.Hostname(), ".yahoo.com") {
		return yahooCookieURL
	}
	return l.YahooURL
}

// address checks a URL without repeating it, since it may hold a password.
func address(key, value string, schemes ...string) error {
	if u, err := url.Parse(value); err == nil && u.Host != "" && slices.Contains(schemes, u.Scheme) {
		return nil
	}
	return fmt.Errorf("%s: write a full URL that starts with %s://", key, strings.Join(schemes, ":// or "))
}

// Token is a secret. However it is printed, logged or marshalled, it comes out as "withheld".
type Token string

// MarshalText returns "withheld", or nothing for the empty token.
func (t Token) MarshalText() ([]byte, error) {
	if t == "" {
		return nil, nil
	}
	return []byte("withheld"), nil
}

// Format prints what MarshalText returns, for every verb.
func (t Token) Format(f fmt.State, _ rune) {
	if t != "" {
		_, _ = io.WriteString(f, "withheld")
	}
}

// bare returns the token without what is often pasted with it.
func (t Token) bare() string { return strings.TrimPrefix(strings.TrimSpace(string(t)), "Bearer ") }
