package alarm_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/run/alarm"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
)

// sent returns the one body that the webhook gets for run.
func sent(t *testing.T, format options.AlarmFormat, run record.Run) string {
	t.Helper()
	bodies := make(chan string, 10)
	o, _ := serve(t, func(_ http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/hook" {
			t.Errorf("%s was called", r.URL.Path)
		}
		body, _ := io.ReadAll(r.Body)
		bodies <- string(body)
	})
	o.Format, run.Date = format, day
	if err := alarm.Report(t.Context(), o, run); err != nil || len(bodies) != 1 {
		t.Fatalf("%d calls, error %v", len(bodies), err)
	}
	return strings.NewReplacer(`\u003c`, "<", `\u003e`, ">", `\u0026`, "&").Replace(<-bodies)
}

func TestDoubtsHoldBackTheHeartbeatAndJoinEveryEvent(t *testing.T) {
	for event, run := range map[alarm.Event]record.Run{
		alarm.Doubted: {Status: record.OK},
		alarm.Stale:   {Status: record.OK, Total: record.Total{Stale: 1}},
		alarm.Partial: {Status: record.Partial},
		alarm.Failed:  {Status: record.Failed},
	} {
		run.Doubts = []record.Doubt{{ID: "a1b2", Since: day - 1, Symbol: "CEDAR", Message: "the price halved"}}
		var m alarm.Message
		testkit.NoError(t, json.Unmarshal([]byte(sent(t, "", run)), &m))
		if m.Event != event || m.OpenDoubts != 1 || m.Doubts[0] != (alarm.Doubt{ID: "a1b2", Since: day - 1, Text: "CEDAR: the price halved"}) ||
			!strings.HasSuffix(m.Text, `; Doubt a1b2, since 2026-08-20: CEDAR: the price halved; "pannier doubts" shows the open doubts`) {
			t.Errorf("%s: %+v", event, m)
		}
	}
}

func TestEachFormatKeepsTextAsText(t *testing.T) {
	run := record.Run{Status: record.Failed, Cause: "<users/all> ``` [a](http://b) &"}
	const start = "Pannier's run for 2026-08-21 failed: "
	for format, want := range map[options.AlarmFormat]string{
		options.PlainJSON: `{"text":"` + start + "&lt;users/all&gt; ``` [a](http://b) &amp;" + `","event":"failed","date":"2026-08-21",` +
			`"cause":"` + run.Cause + `","priced":0,"unpriced":0,"stale":0}`,
		options.Slack: `{"text":"Pannier alarm: failed","blocks":[{"type":"section","text":{"type":"plain_text",` +
			`"text":"` + start + "&lt;users/all&gt; ``` [a](http://b) &amp;" + `","emoji":false}}]}`,
		options.Teams: `{"type":"message","attachments":[{"contentType":"application/vnd.microsoft.card.adaptive","content":{` +
			`"$schema":"http://adaptivecards.io/schemas/adaptive-card.json","type":"AdaptiveCard","version":"1.2",` +
			`"body":[{"type":"RichTextBlock","inlines":[{"type":"TextRun","text":"` + start + run.Cause + `"}]}]}}]}`,
		options.GoogleChat: "{\"text\":\"```\\n" + start + "‹users/all› ''' [a](http[:]//b) &\\n```\"}",
	} {
		if got := sent(t, format, run); got != want {
			t.Errorf("%s:\ngot  %s\nwant %s", format, got, want)
		}
	}
	if err := (options.Alarms{Format: "Slack", TimeoutSeconds: 1}).Validate(); err == nil || !strings.HasPrefix(err.Error(), "format: ") {
		t.Errorf("an unknown format gave %v", err)
	}
}

func TestTheLongestMessageFitsEachService(t *testing.T) {
	for _, letter := range []string{"&", "𝄞", "\x1b"} {
		long := strings.Repeat(letter, 50_000)
		run := record.Run{Status: record.Failed, Cause: long}
		for i := range 500 {
			run.Doubts = append(run.Doubts, record.Doubt{ID: fmt.Sprint(i), Since: day, Message: long})
		}
		for _, format := range []options.AlarmFormat{options.Teams, options.GoogleChat} {
			if body := sent(t, format, run); len(body) > 28_000 || !strings.Contains(body, "shows these and 490 more") {
				t.Errorf("%s of %q: %d bytes, ending %s", format, letter, len(body), body[len(body)-80:])
			}
		}
		var slack struct {
			Blocks []struct{ Text struct{ Text string } }
		}
		testkit.NoError(t, json.Unmarshal([]byte(sent(t, options.Slack, run)), &slack))
		for _, b := range slack.Blocks {
			if n := len([]rune(b.Text.Text)); n > 3000 || len(slack.Blocks) > 50 {
				t.Fatalf("%q: %d blocks, and one has %d characters", letter, len(slack.Blocks), n)
			}
		}
	}
}
