// Package alarm tells people how runs ended: trouble goes to a webhook, and a
// good run to a heartbeat URL. Neither URL ever appears in an error. It also
// exposes the ledger's state to Prometheus.
package alarm

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Event is the kind of trouble.
type Event string

// The events.
const (
	Failed  Event = "failed"  // the run gave no prices
	Partial Event = "partial" // some contracts have no price
	Stale   Event = "stale"   // some prices rest on an earlier day's fit
	Missed  Event = "missed"  // days that were due have no run
)

// Message is the webhook's body. Fields may be added, never renamed.
type Message struct {
	// Text is one line for people, in the field that chat services show.
	Text  string `json:"text"`
	Event Event  `json:"event"`
	// Date is the valuation date; for missed days, the last of Dates.
	Date  market.Date   `json:"date"`
	Dates []market.Date `json:"dates,omitempty"`
	// Run is empty if no run was recorded.
	Run      string `json:"run,omitempty"`
	Cause    string `json:"cause,omitempty"`
	Priced   int    `json:"priced"`
	Unpriced int    `json:"unpriced"`
	Stale    int    `json:"stale"`
}

// longestCause keeps a message inside what chat services accept, in characters.
const longestCause = 1000

// Report calls the heartbeat if run is ok with no stale price, and the webhook otherwise.
// For a failure that left no record, pass a Run with only Date, Status and Cause.
// The error says that the call was not delivered; the run itself stands.
func Report(ctx context.Context, o options.Alarms, run record.Run) error {
	total := run.Total
	m := Message{Date: run.Date, Run: run.ID, Cause: run.Cause, Priced: total.Priced, Unpriced: total.Unpriced, Stale: total.Stale}
	if cause := []rune(m.Cause); len(cause) > longestCause {
		m.Cause = string(cause[:longestCause]) + "…"
	}
	switch {
	case run.Status == record.OK && total.Stale == 0:
		return call(ctx, o, "heartbeat", o.Heartbeat, http.MethodGet, nil)
	case run.Status == record.OK:
		m.Event, m.Text = Stale, fmt.Sprintf("is stale: %d of %d prices rest on an earlier day's fit", total.Stale, total.Priced)
	case run.Status == record.Partial:
		m.Event, m.Text = Partial, fmt.Sprintf("is partial: %d of %d contracts have no price", total.Unpriced, total.Priced+total.Unpriced)
	default:
		m.Event, m.Text = Failed, "failed: "+m.Cause
	}
	m.Text = fmt.Sprintf("Pannier's run for %s %s", run.Date, m.Text)
	if run.ID != "" {
		m.Text += fmt.Sprintf(" (pannier show %s)", run.ID)
	}
	return post(ctx, o, m)
}

// ReportMissed tells the webhook of days, oldest first, that were due and have no run.
func ReportMissed(ctx context.Context, o options.Alarms, days []market.Date) error {
	if len(days) == 0 {
		return nil
	}
	last := days[len(days)-1]
	text := fmt.Sprintf("Pannier missed the run for %s", last)
	if len(days) > 1 {
		text = fmt.Sprintf("Pannier missed %d runs, from %s to %s", len(days), days[0], last)
	}
	return post(ctx, o, Message{Text: text, Event: Missed, Date: last, Dates: days})
}

// markup escapes what chat services would read as a mention or a link.
var markup = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

func post(ctx context.Context, o options.Alarms, m Message) error {
	m.Text = markup.Replace(display.Line(strings.ReplaceAll(m.Text, "\n", "; ")))
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	return call(ctx, o, "webhook", o.Webhook, http.MethodPost, body)
}
