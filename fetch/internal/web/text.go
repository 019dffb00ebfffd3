package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"net/url"
	"strings"
)

// IsPage reports whether a body is HTML, as an outage or log-in page is.
func IsPage(body []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(body, "\ufeff \t\r\n"), []byte("<"))
}

// ErrPage is what a Check returns for such a page.
var ErrPage = errors.New("a web page came in place of data, as during an outage")

// Name returns u without its user and password, and with only the given keys of its query.
func Name(u *url.URL, keys ...string) string {
	kept := url.Values{}
	for _, key := range keys {
		if u.Query().Has(key) {
			kept.Set(key, u.Query().Get(key))
		}
	}
	return (&url.URL{Scheme: u.Scheme, Host: u.Host, Path: u.Path, RawPath: u.RawPath, RawQuery: kept.Encode()}).String()
}

// Join returns base with a path, already escaped, and a query added.
func Join(base *url.URL, path string, query url.Values) *url.URL {
	u := base.JoinPath(path)
	if !strings.HasPrefix(u.Path, "/") {
		u.Path = "/" + u.Path
		u.RawPath = "/" + u.RawPath
	}
	all := base.Query()
	for key, values := range query {
		all[key] = values
	}
	u.RawQuery = all.Encode()
	return u
}

// CheckJSON is the Check of a request for JSON.
func CheckJSON(body []byte) error {
	switch {
	case IsPage(body):
		return ErrPage
	case !json.Valid(body):
		return errors.New("the reply is not whole JSON")
	}
	return nil
}

// Scrub removes secrets that a reply repeats, as an error page may, since replies are stored.
func Scrub(body []byte, secrets ...string) []byte {
	const shortest = 8 // anything shorter could match the data
	for _, secret := range secrets {
		if len(secret) < shortest {
			continue
		}
		for _, form := range []string{secret, url.QueryEscape(secret), strings.ReplaceAll(secret, "/", `\/`)} {
			if bytes.Contains(body, []byte(form)) {
				body = bytes.ReplaceAll(body, []byte(form), []byte("REDACTED"))
			}
		}
	}
	return body
}
