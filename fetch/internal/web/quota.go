package web

import (
	"bytes"
	"net/http"
	"regexp"
	"strconv"
	"time"
)

// Tradier counts requests by the minute, and says in each reply how many are left and when the count starts again.

var quotaEnd = regexp.MustCompile(`Expires (\d+)`)

// overQuota reports whether a reply refuses a request for being one too many. Tradier does that with status 400.
func overQuota(r Reply) bool {
	return r.Status/100 == 4 && bytes.Contains(bytes.ToLower(r.Body), []byte("quota violation"))
}

// quotaWait returns how long the quota stays used up, by the server's own clock, or 0 if it is not.
func quotaWait(h http.Header, r Reply) time.Duration {
	if h.Get("X-Ratelimit-Available") != "0" && !overQuota(r) {
		return 0
	}
	end := h.Get("X-Ratelimit-Expiry")
	if m := quotaEnd.FindSubmatch(r.Body); end == "" && m != nil {
		end = string(m[1])
	}
	millis, err := strconv.ParseInt(end, 10, 64)
	if err != nil {
		return 0
	}
	return max(0, time.UnixMilli(millis).Sub(serverTime(h)))
}

// retryAfter reads seconds, or a date against the server's own clock.
func retryAfter(h http.Header) time.Duration {
	if seconds, err := strconv.ParseUint(h.Get("Retry-After"), 10, 31); err == nil {
		return time.Duration(seconds) * time.Second
	}
	at, err := http.ParseTime(h.Get("Retry-After"))
	if err != nil {
		return 0
	}
	return at.Sub(serverTime(h))
}

func serverTime(h http.Header) time.Time {
	if now, err := http.ParseTime(h.Get("Date")); err == nil {
		return now
	}
	return time.Now()
}
