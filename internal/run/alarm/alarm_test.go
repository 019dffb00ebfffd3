package alarm_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

var day = market.NewDate(2026, 8, 21)

func serve(t *testing.T, handler http.HandlerFunc) (options.Alarms, *httptest.Server) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return options.Alarms{Webhook: options.URL(server.URL + "/hook?s3cret"), Heartbeat: options.URL(server.URL + "/beat?s3cret"), TimeoutSeconds: 1}, server
}

func TestEachEndingMakesItsOwnCall(t *testing.T) {
	calls := make(chan string, 10)
	o, _ := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		var m alarm.Message
		_ = json.NewDecoder(r.Body).Decode(&m)
		calls <- strings.TrimSpace(fmt.Sprint(r.Method, " ", r.URL, " ", m.Event, " ", m.Text))
	})
	for want, run := range map[string]record.Run{
		"GET /beat?s3cret": {Status: record.OK},
		"POST /hook?s3cret stale Pannier's run for 2026-08-21 is stale: 1 of 4 prices rest on an earlier day's fit": {
			Status: record.OK, Total: record.Total{Priced: 4, Stale: 1},
		},
		"POST /hook?s3cret partial Pannier's run for 2026-08-21 is partial: 1 of 4 contracts have no price (pannier show 20260821-1)": {
			ID: "20260821-1", Status: record.Partial, Total: record.Total{Priced: 3, Unpriced: 1},
		},
		`POST /hook?s3cret failed Pannier's run for 2026-08-21 failed: &lt;!channel&gt;; \x1b`: {Status: record.Failed, Cause: "<!channel>\n\x1b"},
	} {
		run.Date = day
		if err := alarm.Report(t.Context(), o, run); err != nil || len(calls) != 1 {
			t.Fatalf("%d calls, error %v", len(calls), err)
		}
		if got := <-calls; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if err := alarm.ReportMissed(t.Context(), o, []market.Date{day - 1, day}); err != nil {
		t.Fatal(err)
	}
	if got := <-calls; got != "POST /hook?s3cret missed Pannier missed 2 runs, from 2026-08-20 to 2026-08-21" {
		t.Errorf("got %s", got)
	}
	if err := alarm.Report(t.Context(), options.DefaultAlarms(), record.Run{Status: record.Failed}); err != nil {
		t.Errorf("with no URL: %v", err)
	}
}

func TestABusyServerIsTriedAgain(t *testing.T) {
	var tries atomic.Int32
	o, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); tries.Add(1) < 3 || !json.Valid(body) {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	})
	if err := alarm.Report(t.Context(), o, record.Run{Status: record.Failed}); err != nil || tries.Load() != 3 {
		t.Errorf("%d tries, error %v", tries.Load(), err)
	}
}

func TestErrorsKeepTheAddressSecret(t *testing.T) {
	for want, handler := range map[string]http.HandlerFunc{
		"404 Not Found": func(w http.ResponseWriter, r *http.Request) { http.Error(w, r.URL.String(), http.StatusNotFound) },
		"500 Internal":  func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusInternalServerError) },
		"302 Found":     func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/login", http.StatusFound) },
		"in time":       func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"failed":        func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			o, server := serve(t, handler)
			got := fmt.Sprint(alarm.Report(t.Context(), o, record.Run{Status: record.OK}))
			if !strings.Contains(got, want) || strings.Contains(got, "s3cret") || strings.Contains(got, server.Listener.Addr().String()) {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestOptionsKeepTheAddressSecret(t *testing.T) {
	o := options.Alarms{Webhook: "hooks.example/s3cret", Heartbeat: "https://s3cret.example/%zz", TimeoutSeconds: 1}
	var out bytes.Buffer
	stored, _ := json.Marshal(o)
	fmt.Fprintf(&out, "%s %v %+v %#v %q %v", stored, o, o, o, o.Webhook, o.Validate())
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "all", o, "one", o.Webhook)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "all", o, "one", o.Webhook)
	if got := out.String(); strings.Contains(got, "s3cret") || !strings.Contains(got, "webhook: not a web") || !strings.Contains(got, "heartbeat: not a web") {
		t.Errorf("got %s", got)
	}
	if err := json.Unmarshal(stored, &o); err != nil || o.Validate() != nil {
		t.Fatalf("stored settings do not read back: %v, %v", err, o.Validate())
	}
	if err := alarm.Report(t.Context(), o, record.Run{Status: record.Failed}); err == nil {
		t.Error("an alarm from stored settings was lost in silence")
	}
}
