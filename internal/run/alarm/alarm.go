// Package alarm tells people how runs ended: trouble goes to a webhook, and a
// good run to a heartbeat URL. Neither URL ever appears in an error. It also
// exposes the ledger's state to Prometheus.
package alarm

import (
	"context"
	"fmt"
	"net/http"

	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/internal/store/ledger"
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
	Doubted Event = "doubt"   // every price is fresh, but a doubt about the inputs is open
	Tested  Event = "test"    // no trouble: someone asked for a test
)

// Message is the webhook's body in the plain format. Fields may be added, never renamed.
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
	// OpenDoubts counts the doubts, and Doubts lists the oldest of them.
	OpenDoubts int     `json:"open_doubts,omitempty"`
	Doubts     []Doubt `json:"doubts,omitempty"`
}

// Doubt is an open doubt about a run's inputs.
type Doubt struct {
	ID    string      `json:"id"`
	Since market.Date `json:"since"`
	Text  string      `json:"text"`
}

// These keep a message inside the 28 KB that Teams accepts. Lengths are in characters.
const (
	longestCause = 1000
	longestDoubt = 300
	mostDoubts   = 10
)

// Report calls the heartbeat if run is ok with no stale price and no open doubt, and the webhook otherwise.
// For a failure that left no record, pass a Run with only Date, Status and Cause.
// The error says that the call was not delivered; the run itself stands.
func Report(ctx context.Context, o options.Alarms, run record.Run) error {
	total := run.Total
	m := Message{Date: run.Date, Run: run.ID, Priced: total.Priced, Unpriced: total.Unpriced, Stale: total.Stale}
	m.Cause = clip(run.Cause, longestCause)
	switch {
	case run.Status == record.OK && total.Stale == 0 && len(run.Doubts) == 0:
		return call(ctx, o, "heartbeat", o.Heartbeat, http.MethodGet, nil)
	case run.Status == record.OK && total.Stale == 0:
		m.Event, m.Text = Doubted, "rests on data that is in doubt"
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
	return post(ctx, o, m, run.Doubts)
}

// ReportMissed tells the webhook of days, oldest first, that were due and have no run, and of the doubts that were open by then.
func ReportMissed(ctx context.Context, o options.Alarms, days []market.Date, doubts ...record.Doubt) error {
	if len(days) == 0 {
		return nil
	}
	last := days[len(days)-1]
	text := fmt.Sprintf("Pannier missed the run for %s", last)
	if len(days) > 1 {
		text = fmt.Sprintf("Pannier missed %d runs, from %s to %s", len(days), days[0], last)
	}
	return post(ctx, o, Message{Text: text, Event: Missed, Date: last, Dates: days}, doubts)
}

// Test sends the webhook a message that reports no trouble.
func Test(ctx context.Context, o options.Alarms, today market.Date) error {
	return post(ctx, o, Message{Text: "This is a test of Pannier's alarms. Nothing is wrong.", Event: Tested, Date: today}, nil)
}

// OpenDoubts returns the doubts of the last run that gave prices for the latest date.
func OpenDoubts(l *ledger.Ledger) ([]record.Doubt, error) {
	runs, _, err := l.List(ledger.Filter{Status: []record.Status{record.OK, record.Partial}, Limit: 1})
	if err != nil || len(runs) == 0 {
		return nil, err
	}
	run, err := l.Resolve(runs[0].ID)
	if err != nil {
		return nil, err
	}
	return run.Doubts, nil
}

func post(ctx context.Context, o options.Alarms, m Message, doubts []record.Doubt) error {
	m.OpenDoubts = len(doubts)
	for _, d := range doubts[:min(len(doubts), mostDoubts)] {
		m.Doubts = append(m.Doubts, Doubt{d.ID, d.Since, clip(d.String(), longestDoubt)})
	}
	body, err := m.encode(o.Format)
	if err != nil {
		return err
	}
	return call(ctx, o, "webhook", o.Webhook, http.MethodPost, body)
}

func clip(text string, longest int) string {
	if letters := []rune(text); len(letters) > longest {
		return string(letters[:longest]) + "…"
	}
	return text
}
