package fetch_test

import (
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/testkit/feedtest"
	"github.com/pannier-go/pannier/market"
)

func TestARefusedUserAgentGivesWayToTheOther(t *testing.T) {
	chrome := fetch.DefaultOptions().Live.UserAgent
	for _, refused := range []string{chrome, "Mozilla/5.0"} {
		s, o := live(t)
		o.Live.UserAgent, o.Live.Retries = refused, 0
		isRefused := func(r *http.Request) bool { return r.UserAgent() == refused }
		s.Fail(feedtest.Chart, "", feedtest.Always, feedtest.When(isRefused, feedtest.TooManyRequests))
		source := first(t, o, fetch.History)
		for range 2 {
			if _, err := source.Fetch(t.Context(), need(fetch.History)); err != nil {
				t.Fatal(err)
			}
		}
		sent := s.Requests(feedtest.Chart)
		if len(sent) != 3 || (refused == chrome) == (sent[2].Header.Get("User-Agent") == chrome) {
			t.Errorf("with %s refused, the requests were %v", refused, sent)
		}
	}
	s, o := live(t)
	s.Fail(feedtest.Chart, "", feedtest.Always, feedtest.TooManyRequests)
	_, err := first(t, o, fetch.History).Fetch(t.Context(), need(fetch.History))
	if n := len(s.Requests(feedtest.Chart)); err == nil || n != o.Live.Retries+2 {
		t.Errorf("with both refused, %d requests and %v", n, err)
	}
}

func TestAChartHoldsEachPayoutOnce(t *testing.T) {
	event := func(amount float64) string {
		return fmt.Sprintf(`{"1787319000":{"date":1787319000,"amount":%v}}`, amount)
	}
	for _, c := range []struct {
		dividends, gains string
		want             float64
	}{
		{event(7.857), event(6.42), 7.857}, // VWILX paid 1.437 and a gain of 6.419 on 2025-12-17, and Yahoo listed these
		{"{}", event(2), 2},
		{event(0.5), event(2), 2.5},
	} {
		s, o := live(t)
		s.Fail(feedtest.Chart, "", 1, feedtest.Reply(http.StatusOK, `{"chart":{"result":[{"meta":{"symbol":"ACME"},
			"timestamp":[1787232600,1787319000],"indicators":{"quote":[{"close":[100,95]}]},
			"events":{"dividends":`+c.dividends+`,"capitalGains":`+c.gains+`}}]}}`))
		got, _, err := get(t.Context(), o, first(t, o, fetch.History), need(fetch.History))
		if err != nil || !reflect.DeepEqual(got.(market.History).Dividends, []market.Dividend{{Date: today, Amount: c.want}}) {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
		if asked := s.Requests(feedtest.Chart)[0].Query.Get("events"); !strings.Contains(asked, "capitalGains") {
			t.Errorf("the events asked for are %s", asked)
		}
	}
}
