package fetch_test

import (
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
)

// inProcess answers from a handler, and opens no socket.
type inProcess struct{ http.Handler }

func (p inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	p.ServeHTTP(w, r)
	return w.Result(), nil
}

func TestAnotherMachineGetsAtMostTenRequestsASecond(t *testing.T) {
	s, o := live(t)
	o.Live.Transport, o.Live.YahooURL = inProcess{s}, "http://feed.invalid"
	start := time.Now()
	_, err := first(t, o, fetch.Chains).Fetch(t.Context(), need(fetch.Chains))
	// The cookie, the crumb and two expiries leave three gaps.
	if took, n := time.Since(start), len(s.Requests(feedtest.Any)); err != nil || n != 4 || took < 290*time.Millisecond {
		t.Errorf("%d requests in %v: %v", n, took, err)
	}
}
