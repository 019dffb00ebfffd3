package yahoo

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/piquette/finance-go/form"

	"github.com/pannier-go/pannier/fetch/internal/web"
)

// backend is the finance.Backend of one fetch. It keeps each reply, and the
// typed error that the library would flatten to text.
type backend struct {
	client  *Client
	replies []web.Download
	err     error
}

// Call sends one of the library's requests, brought up to date: the v6 endpoints are gone.
func (b *backend) Call(path string, body *form.Values, ctx *context.Context, v any) error {
	query := body.ToValues()
	query.Del("straddle") // calls and puts are the usual form of the reply
	if query.Get("date") == "-1" {
		query.Del("date")
	}
	data, err := b.get(*ctx, strings.Replace(strings.TrimPrefix(path, "/"), "v6/", "v7/", 1), query, true)
	b.err = err
	if err != nil {
		return err
	}
	// The library's types are stricter than Yahoo in fields that nobody needs.
	// Package fetch reads the prices from the body itself.
	err = json.Unmarshal(data, v)
	if _, mistyped := errors.AsType[*json.UnmarshalTypeError](err); mistyped {
		return nil
	}
	return err
}

// guard runs a call of the library's. It returns the backend's own error, or the library's panic as one.
func (b *backend) guard(call func()) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("the reply has an unknown form (%v): use another source until Pannier can read it", p)
		}
	}()
	call()
	return b.err
}

// get returns the body of a good reply. If Yahoo refuses the session, it starts a new one, once.
func (b *backend) get(ctx context.Context, path string, query url.Values, needsCrumb bool) ([]byte, error) {
	var crumb string
	for renewed := false; ; renewed = true {
		var err error
		if needsCrumb || renewed {
			if crumb, err = b.client.session(ctx, crumb); err != nil {
				return nil, err
			}
			query = maps.Clone(query)
			query.Set("crumb", crumb)
		}
		u := web.Join(b.client.base, path, query)
		reply, err := b.client.web.Get(ctx, web.Request{URL: u, Accept: "application/json", Check: web.CheckJSON})
		refused := reply.Status == http.StatusUnauthorized || reply.Status == http.StatusForbidden
		if refused && !renewed {
			continue
		}
		name := web.Name(u, "date", "symbols")
		if len(reply.Body) > 0 {
			b.replies = append(b.replies, web.Download{Name: name, Data: web.Scrub(reply.Body, append(b.client.web.Cookies(u), crumb)...)})
		}
		if err == nil {
			err = verdict(reply)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		return reply.Body, nil
	}
}

// verdict turns the ways in which Yahoo says no into errors. The library panics on an empty result.
func verdict(reply web.Reply) error {
	const advice = "spell it as Yahoo does (BRK-B, ^SPX), or give that name in market.aliases"
	switch reply.Status {
	case http.StatusOK:
	case http.StatusUnauthorized, http.StatusForbidden:
		return fmt.Errorf("a fresh cookie and crumb were refused (%d): set market.live.user_agent to a current browser's, or use another source", reply.Status)
	case http.StatusNotFound:
		return web.Errorf(web.ErrMissing, "Yahoo does not know the symbol, or it is delisted (404): %s", advice)
	case http.StatusBadRequest:
		return web.Errorf(web.ErrMissing, "Yahoo has no data for these dates (400): check when the symbol was listed")
	default:
		return fmt.Errorf("the reply has status %d: check market.live.yahoo_url and the proxy", reply.Status)
	}
	var envelopes map[string]struct{ Result []*struct{} }
	if err := json.Unmarshal(reply.Body, &envelopes); err != nil || len(envelopes) != 1 {
		return errors.New("the reply is not one of Yahoo's: check market.live.yahoo_url")
	}
	for _, e := range envelopes {
		if len(e.Result) == 0 || e.Result[0] == nil {
			return web.Errorf(web.ErrMissing, "Yahoo does not know the symbol: %s", advice)
		}
	}
	return nil
}

// A crumb is a short token. "Too Many Requests" and web pages have been taken for one.
var crumbForm = regexp.MustCompile(`^[^\s<>{}"]{1,64}$`)

// session returns the crumb, getting a cookie and a new one if there is none or it is the stale one.
func (c *Client) session(ctx context.Context, stale string) (string, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if c.refusal != nil || c.crumb != stale && c.crumb != "" {
		return c.crumb, c.refusal
	}
	var err error
	if c.crumb, err = c.newCrumb(ctx); err != nil && ctx.Err() == nil && !errors.Is(err, web.ErrPassing) {
		c.refusal = err // asking again for each symbol would only earn a 429
	}
	return c.crumb, err
}

func (c *Client) newCrumb(ctx context.Context) (string, error) {
	if err := c.getCookie(ctx); err != nil {
		return "", err
	}
	u := web.Join(c.base, "v1/test/getcrumb", nil)
	reply, err := c.web.Get(ctx, web.Request{URL: u, Accept: "*/*", Check: func(body []byte) error {
		if !crumbForm.Match(bytes.TrimSpace(body)) {
			return errors.New("the reply is something other than a crumb")
		}
		return nil
	}})
	if err == nil && reply.Status != http.StatusOK {
		err = fmt.Errorf("no crumb was given (%d): check market.live.yahoo_cookie_url and market.live.user_agent", reply.Status)
	}
	if err != nil {
		return "", fmt.Errorf("%s: %w", web.Name(u), err)
	}
	return string(bytes.TrimSpace(reply.Body)), nil
}

// getCookie visits the cookie pages until one sets a cookie. Their status does not matter: 404 is normal.
func (c *Client) getCookie(ctx context.Context) (failure error) {
	for _, page := range c.cookiePages {
		reply, err := c.web.Get(ctx, web.Request{URL: page, Accept: "text/html,application/xhtml+xml"})
		if err == nil && bytes.Contains(reply.Body, []byte(`name="agree"`)) {
			err = web.ErrConsent
		}
		failure = nil
		if err != nil {
			failure = fmt.Errorf("%s: %w", web.Name(page), err)
		}
		if errors.Is(err, web.ErrConsent) || ctx.Err() != nil || err == nil && len(c.web.Cookies(c.base)) > 0 {
			break
		}
	}
	return failure
}
