package doctor_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/doctor"
)

func TestAlarm(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.URL.Path == "/beat" {
			t.Error("the heartbeat was called")
		}
		if r.URL.Path != "/hook" || !strings.Contains(string(body), "This is a test") {
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer server.Close()
	base := options.URL(server.URL)
	for _, c := range []struct {
		webhook options.URL
		format  options.AlarmFormat
		status  doctor.Status
		says    string
	}{
		{"", "", doctor.Problem, "no webhook"},
		{base + "/hook", "", doctor.OK, "accepted"},
		{base + "/hook", options.Teams, doctor.OK, "even if it then fails"},
		{base + "/other", options.Slack, doctor.Problem, "400 Bad Request; check alarms.webhook and alarms.format"},
	} {
		s := config.Default()
		s.Alarms.Webhook, s.Alarms.Heartbeat, s.Alarms.Format = c.webhook, base+"/beat", c.format
		if got := doctor.Alarm(t.Context(), s, time.Now()); got.Status != c.status || !strings.Contains(got.Message, c.says) {
			t.Errorf("got %+v, want %s: %s", got, c.status, c.says)
		}
	}
}
