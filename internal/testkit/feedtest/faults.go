package feedtest

import (
	"fmt"
	"net/http"
	"regexp"
	"strconv"

	"github.com/pannier-go/pannier/internal/base/limit"
)

// A Fault writes a reply in place of the normal body.
type Fault func(w http.ResponseWriter, r *http.Request, normal []byte)

// Reply answers with a fixed status and body, such as a recorded one.
func Reply(status int, body string) Fault {
	return func(w http.ResponseWriter, _ *http.Request, _ []byte) {
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

// Faults whose reply is always the same.
var (
	Unauthorized    = Reply(http.StatusUnauthorized, `{"finance":{"result":null,"error":{"code":"Unauthorized","description":"Invalid Crumb"}}}`)
	NotFound        = Reply(http.StatusNotFound, `{"chart":{"result":null,"error":{"code":"Not Found","description":"No data found, symbol may be delisted"}}}`)
	TooManyRequests = Reply(http.StatusTooManyRequests, "Edge: Too Many Requests")
	Unavailable     = Reply(http.StatusServiceUnavailable, "")
)

// RetryAfter answers 429 with the given Retry-After.
func RetryAfter(value string) Fault {
	return func(w http.ResponseWriter, r *http.Request, normal []byte) {
		w.Header().Set("Retry-After", value)
		TooManyRequests(w, r, normal)
	}
}

// OutagePage answers 200 with a web page, which repeats the request's query, cookies and token.
func OutagePage(w http.ResponseWriter, r *http.Request, _ []byte) {
	w.Header().Set("Content-Type", "text/plain")
	fmt.Fprintf(w, "<!DOCTYPE html><h1>Will be right back...</h1><!-- %s %s %s -->",
		r.URL.RawQuery, r.Header.Get("Cookie"), r.Header.Get("Authorization"))
}

// When applies a fault to the requests that match, and answers the others as usual.
func When(matches func(*http.Request) bool, fault Fault) Fault {
	return func(w http.ResponseWriter, r *http.Request, normal []byte) {
		if matches(r) {
			fault(w, r, normal)
		} else {
			_, _ = w.Write(normal)
		}
	}
}

// Cut promises the whole body, and hangs up after half.
func Cut(w http.ResponseWriter, _ *http.Request, normal []byte) {
	w.Header().Set("Content-Length", strconv.Itoa(len(normal)+1))
	_, _ = w.Write(normal[:len(normal)/2])
}

// Stall sends half the body, then nothing until the client gives up.
func Stall(w http.ResponseWriter, r *http.Request, normal []byte) {
	_, _ = w.Write(normal[:len(normal)/2])
	_ = http.NewResponseController(w).Flush()
	<-r.Context().Done()
}

// Endless sends more than a reply may hold, without saying so first.
func Endless(w http.ResponseWriter, _ *http.Request, _ []byte) {
	block := make([]byte, 1<<20)
	for sent := 0; int64(sent) <= limit.ReplyBytes.Max; sent += len(block) {
		if _, err := w.Write(block); err != nil {
			return
		}
	}
}

// AskConsent redirects to a consent form on this server, as Yahoo does in the EU.
func AskConsent(w http.ResponseWriter, r *http.Request, _ []byte) {
	http.Redirect(w, r, "/consent?sessionId=1", http.StatusTemporaryRedirect)
}

var (
	bidOrAsk   = regexp.MustCompile(`"(bid|ask)":[^,}]+`)
	firstClose = regexp.MustCompile(`close":\[[^,\]{]+`)
)

// WipedBids sets every bid and ask to zero, as Yahoo does overnight.
func WipedBids(w http.ResponseWriter, _ *http.Request, normal []byte) {
	_, _ = w.Write(bidOrAsk.ReplaceAll(normal, []byte(`"$1":0`)))
}

// NullBar makes a chart's first prices null.
func NullBar(w http.ResponseWriter, _ *http.Request, normal []byte) {
	_, _ = w.Write(firstClose.ReplaceAll(normal, []byte(`close":[null`)))
}
