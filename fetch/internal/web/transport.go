package web

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/net/publicsuffix"
	"golang.org/x/time/rate"

	"github.com/pannier-go/pannier/internal/base/limit"
)

var errRedirect = errors.New("correct the URL in market.live, or check the proxy")

// checkRedirect stops before a consent page, and before any other site than the one asked.
// A token is for one host and port, though net/http would send it on to others of the site.
func checkRedirect(next *http.Request, via []*http.Request) error {
	from, to := via[0].URL, next.URL
	switch {
	case strings.Contains(strings.ToLower(to.Host+to.Path), "consent"):
		return ErrConsent
	case len(via) > mostRedirects:
		return fmt.Errorf("too many redirects: %w", errRedirect)
	case site(to) != site(from) || via[0].Header.Get("Authorization") != "" && to.Host != from.Host ||
		from.Scheme == "https" && to.Scheme != "https":
		return fmt.Errorf("redirected to %s://%s, which is not followed: %w", to.Scheme, to.Host, errRedirect)
	}
	return nil
}

// site returns a URL's registered domain, or its host and port if it has none.
func site(u *url.URL) string {
	domain, err := publicsuffix.EffectiveTLDPlusOne(u.Hostname())
	if err != nil || net.ParseIP(u.Hostname()) != nil {
		return u.Host
	}
	return domain
}

// whole paces requests, and reads each body within the time and size allowed,
// so that a cut or stalled body is a failed attempt like any other.
type whole struct {
	next          http.RoundTripper
	timeout       time.Duration
	pace, ceiling *rate.Limiter
}

func (w *whole) RoundTrip(req *http.Request) (*http.Response, error) {
	if err := w.pace.Wait(req.Context()); err != nil {
		return nil, err
	}
	if host := req.URL.Hostname(); host != "localhost" && !net.ParseIP(host).IsLoopback() {
		if err := w.ceiling.Wait(req.Context()); err != nil {
			return nil, err
		}
	}
	ctx, cancel := context.WithTimeout(req.Context(), w.timeout)
	defer cancel()
	resp, err := w.next.RoundTrip(req.WithContext(ctx))
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if err := limit.ReplyBytes.Check(resp.ContentLength); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(limit.ReplyBytes.Reader(resp.Body))
	if err != nil {
		return nil, err
	}
	// net/http would quote a bad Location in its error, and it may hold the query.
	if _, err := url.Parse(resp.Header.Get("Location")); err != nil {
		resp.Header.Del("Location")
	}
	resp.Body = io.NopCloser(bytes.NewReader(body))
	return resp, nil
}
