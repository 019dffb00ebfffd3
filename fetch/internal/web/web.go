// Package web sends a feed's requests: one at a time, paced, retried, bounded
// in time and size, and with no secret in any error.
package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"time"

	"github.com/hashicorp/go-retryablehttp"
	"golang.org/x/net/publicsuffix"
	"golang.org/x/time/rate"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// The classes of failure. Package fetch exports the first two.
var (
	ErrMissing = errors.New("no data")
	ErrPassing = errors.New("passing fault")
	ErrConsent = errors.New("the site asks for consent to its use of personal data, and Pannier does not give it in your name: use saved files, or another source")
)

type classed struct {
	error
	class error
}

func (c classed) Unwrap() []error { return []error{c.error, c.class} }

// Errorf returns an error of the given class, without the class's text.
func Errorf(class error, format string, args ...any) error {
	return classed{fmt.Errorf(format, args...), class}
}

const (
	// longestWait is the longest Retry-After that is waited out.
	longestWait = 2 * time.Minute
	// After outageFailures requests in a row have used up their retries, the rest
	// fail at once for outageBackoffs times the backoff, so that a run ends soon.
	outageFailures = 3
	outageBackoffs = 15
	mostRedirects  = 5
)

// Config holds a client's settings.
type Config struct {
	Proxy, UserAgent       string
	Pace, Timeout, Backoff time.Duration
	Retries                int
	// OtherUserAgent, if set, changes places with UserAgent at each 429.
	OtherUserAgent string
	// Transport replaces Go's own, and Proxy with it.
	Transport http.RoundTripper
}

// Client talks to one feed. It is safe for concurrent use.
type Client struct {
	config Config
	// turn admits one request at a time, so that one Retry-After holds them all. It guards the fields below.
	turn      chan struct{}
	http      *http.Client
	failures  int
	failure   error
	downUntil time.Time
	// quotaEnds is when the server will take requests again, if the last one used up its quota.
	quotaEnds    time.Time
	changedAgent bool
}

// New returns a client. The proxy's URL must be valid.
func New(c Config) *Client {
	if c.Transport == nil {
		t := &http.Transport{Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true, IdleConnTimeout: 30 * time.Second}
		if proxy, err := url.Parse(c.Proxy); err == nil && c.Proxy != "" {
			t.Proxy = http.ProxyURL(proxy)
		}
		c.Transport = t
	}
	jar, _ := cookiejar.New(&cookiejar.Options{PublicSuffixList: publicsuffix.List}) // it never fails
	transport := &whole{next: c.Transport, timeout: c.Timeout, pace: rate.NewLimiter(rate.Every(c.Pace), 1), ceiling: rate.NewLimiter(rate.Limit(limit.RequestRate.Max), 1)}
	return &Client{config: c, turn: make(chan struct{}, 1), http: &http.Client{Transport: transport, Jar: jar, CheckRedirect: checkRedirect}}
}

// Request is one GET.
type Request struct {
	URL    *url.URL
	Accept string
	// Token, if set, is sent as a bearer token.
	Token string
	// Check, if set, vets a body that came with status 200. Its error is a passing fault.
	Check func(body []byte) error
}

// Reply is a whole reply. Its Status is 0 if none came.
type Reply struct {
	Status int
	Body   []byte
}

// Get sends r until it has a reply that is not a passing fault, or its retries
// are spent. The caller judges statuses other than 408, 429 and those from 500.
// With an error, the reply is the last that came.
func (c *Client) Get(ctx context.Context, r Request) (Reply, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return Reply{}, ctx.Err()
	}
	if c.failures >= outageFailures && time.Now().Before(c.downUntil) {
		return Reply{}, fmt.Errorf("not asked, since the last %d requests failed: %w", outageFailures, c.failure)
	}
	select {
	case <-time.After(time.Until(c.quotaEnds)):
	case <-ctx.Done():
		return Reply{}, ctx.Err()
	}
	reply, wait, err := c.send(ctx, r)
	switch {
	case ctx.Err() != nil:
		return reply, ctx.Err()
	case !errors.Is(err, ErrPassing):
		c.failures, c.quotaEnds = 0, time.Now().Add(min(wait, longestWait))
	case wait > longestWait:
		c.failures, c.failure, c.downUntil = outageFailures, err, time.Now().Add(wait)
	default:
		c.failures, c.failure, c.downUntil = c.failures+1, err, time.Now().Add(outageBackoffs*c.config.Backoff)
	}
	return reply, err
}

func (c *Client) send(ctx context.Context, r Request) (reply Reply, wait time.Duration, fault error) {
	req, err := retryablehttp.NewRequestWithContext(ctx, http.MethodGet, r.URL.String(), nil)
	if err != nil {
		return reply, 0, errors.New("the URL is not valid: correct it in market.live")
	}
	req.Header.Set("User-Agent", c.config.UserAgent)
	req.Header.Set("Accept", r.Accept)
	if r.Token != "" {
		req.Header.Set("Authorization", "Bearer "+r.Token)
	}
	tries := 1 + c.config.Retries
	retrier := retryablehttp.Client{
		HTTPClient: c.http,
		RetryMax:   tries,
		PrepareRetry: func(next *http.Request) error {
			next.Header.Set("User-Agent", c.config.UserAgent)
			return nil
		},
		CheckRetry: func(ctx context.Context, resp *http.Response, err error) (bool, error) {
			reply, wait, fault = judge(r, resp, err)
			if reply.Status != http.StatusTooManyRequests || !c.changeAgent() {
				tries--
			}
			return tries > 0 && errors.Is(fault, ErrPassing) && wait <= longestWait && ctx.Err() == nil, nil
		},
		Backoff: func(_, _ time.Duration, attempt int, _ *http.Response) time.Duration {
			if wait > 0 {
				return wait
			}
			return min(c.config.Backoff<<attempt, longestWait)
		},
		ErrorHandler: retryablehttp.PassthroughErrorHandler,
	}
	// The library's own error quotes the URL, crumb and all; judge has seen the same fault.
	if resp, _ := retrier.Do(req); resp != nil {
		_ = resp.Body.Close()
	}
	return reply, wait, fault
}

// changeAgent turns to the other user agent, and reports whether that is yet untried, which earns a try of its own.
func (c *Client) changeAgent() (untried bool) {
	if c.config.OtherUserAgent == "" {
		return false
	}
	c.config.UserAgent, c.config.OtherUserAgent = c.config.OtherUserAgent, c.config.UserAgent
	untried, c.changedAgent = !c.changedAgent, true
	return untried
}

// judge classes one attempt, and returns the wait that the server asks for.
func judge(r Request, resp *http.Response, err error) (Reply, time.Duration, error) {
	if err != nil {
		return Reply{}, 0, transportFault(err)
	}
	body, _ := io.ReadAll(resp.Body) // already in memory
	reply := Reply{resp.StatusCode, body}
	quota := quotaWait(resp.Header, reply)
	wait := cmp.Or(retryAfter(resp.Header), quota)
	switch status := resp.StatusCode; {
	case overQuota(reply):
		return reply, wait, Errorf(ErrPassing, "the quota of requests is used up (%d): try later, or raise market.live.pace_seconds", status)
	case status == http.StatusTooManyRequests && wait > longestWait:
		return reply, wait, Errorf(ErrPassing, "too many requests (429), and the server asks for a wait of %v: try again then", wait)
	case status == http.StatusTooManyRequests:
		return reply, wait, Errorf(ErrPassing, "too many requests (429), which may also mean that the client is refused: try later, raise market.live.pace_seconds, or set market.live.user_agent to a current browser's")
	case status >= http.StatusInternalServerError || status == http.StatusRequestTimeout:
		return reply, wait, Errorf(ErrPassing, "the service is down (%d): try again later", status)
	case status == http.StatusOK && r.Check != nil:
		if err := r.Check(body); err != nil {
			return reply, 0, Errorf(ErrPassing, "%w: try again later", err)
		}
	}
	return reply, quota, nil
}

func transportFault(err error) error {
	if u, ok := errors.AsType[*url.Error](err); ok {
		err = u.Err // without the URL
	}
	_, tooLarge := errors.AsType[*limit.Error](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case tooLarge, errors.Is(err, ErrConsent), errors.Is(err, errRedirect):
		return err
	case untrusted:
		return fmt.Errorf("%w: check the proxy and this machine's certificates", err)
	case errors.Is(err, context.DeadlineExceeded):
		return Errorf(ErrPassing, "no whole reply came in time: try again, or raise market.live.timeout_seconds")
	case errors.Is(err, io.ErrUnexpectedEOF):
		return Errorf(ErrPassing, "the reply was cut short: try again")
	}
	return Errorf(ErrPassing, "no reply (%w): check the network, and the URLs and proxy in market.live", err)
}

// Cookies returns the values of the cookies that a request to u would carry.
func (c *Client) Cookies(u *url.URL) (values []string) {
	for _, cookie := range c.http.Jar.Cookies(u) {
		values = append(values, cookie.Value)
	}
	return values
}
