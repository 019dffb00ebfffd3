package alarm_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

func TestMetricsFollowTheLedger(t *testing.T) {
	l, err := ledger.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	handler := alarm.Metrics(l, func() time.Time { return time.Unix(9000, 0) })
	expect := func(status int, lines ...string) {
		t.Helper()
		reply := httptest.NewRecorder()
		handler.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		if reply.Code != status {
			t.Fatalf("status %d: %s", reply.Code, reply.Body)
		}
		for _, line := range lines {
			if !strings.Contains(reply.Body.String(), "\npannier_"+line+"\n") {
				t.Errorf("no %s in\n%s", line, reply.Body)
			}
		}
	}
	expect(http.StatusOK, "last_success_timestamp_seconds 0", "last_success_date_seconds 0", `runs_total{status="ok"} 0`, "next_run_timestamp_seconds 9000",
		"open_doubts 0")

	for i, status := range []record.Status{record.OK, record.OK, record.Partial} {
		run := record.Run{Date: market.NewDate(1970, 1, 5-i), Started: time.Unix(int64(1000*i), 0)}
		w, err := l.Begin(run)
		if err != nil {
			t.Fatal(err)
		}
		run.Status, run.Finished = status, run.Started.Add(7*time.Second)
		run.Total, run.Timings = record.Total{Priced: 3, Unpriced: i, Stale: 1}, []record.Timing{{Stage: "price", Seconds: 2}}
		run.Doubts = make([]record.Doubt, 2-i) // the later runs are of earlier days
		if _, _, err := w.Finish(run); err != nil {
			t.Fatal(err)
		}
		w.Close()
	}
	expect(http.StatusOK, "last_success_timestamp_seconds 1007", "last_success_date_seconds 345600", "last_run_timestamp_seconds 2007",
		`runs_total{status="ok"} 2`, `last_run_status{status="ok"} 0`, `last_run_status{status="partial"} 1`, "last_run_duration_seconds 7",
		`last_run_contracts{state="unpriced"} 2`, `last_run_contracts{state="stale"} 1`, `last_run_stage_seconds{stage="price"} 2`,
		"open_doubts 2")

	_ = l.Close()
	expect(http.StatusInternalServerError)
}
