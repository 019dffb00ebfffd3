package report

import (
	"fmt"
	"slices"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Standing is a run's place among those of its date.
type Standing struct {
	run *ledger.Run
	attempts
	// approvals are those of the date, oldest first.
	approvals []ledger.Approval
}

// attempts are the runs of one date.
type attempts struct {
	// official is nil if none has prices.
	official *ledger.Summary
	// all has the latest first.
	all []ledger.Summary
}

func attemptsOn(l *ledger.Ledger, date market.Date) (a attempts, err error) {
	official, _, err := l.List(ledger.Filter{From: date, To: date, Official: true})
	if err != nil {
		return a, err
	}
	if len(official) > 0 {
		a.official = &official[0]
	}
	a.all, _, err = l.List(ledger.Filter{From: date, To: date})
	return a, err
}

// after returns those that started after a run.
func (a attempts) after(id string) []ledger.Summary {
	return a.all[:max(0, slices.IndexFunc(a.all, func(s ledger.Summary) bool { return s.ID == id }))]
}

// StandingOf looks up the other runs of a run's date, and their approvals.
func StandingOf(l *ledger.Ledger, run *ledger.Run) (s Standing, err error) {
	s.run = run
	if s.attempts, err = attemptsOn(l, run.Date); err != nil {
		return s, err
	}
	s.approvals, err = l.Approvals(run.Date)
	return s, err
}

// notices say whether the run is its date's official one, and lead to that if it is not.
func (s Standing) notices(l links) []note {
	id, date := s.run.ID, longDate(s.run.Date)
	switch {
	case s.official == nil:
		words := fmt.Sprintf("Run %s %s. No run of %s has prices, so none is official.", id, fate(s.run.Status), date)
		return append([]note{{Text: words, Class: warn}}, l.later(s.after(id))...)
	case s.official.ID != id:
		why := "is not approved"
		if !s.run.Good() {
			why = fate(s.run.Status)
		} else if slices.ContainsFunc(s.approvals, func(a ledger.Approval) bool { return a.Run == id }) {
			why = "its approval is superseded"
		}
		words := fmt.Sprintf("Run %s is not the official run of %s, and %s. The official one, which is %s, is",
			id, date, why, approval(*s.official))
		return []note{{Text: words, Class: warn, More: l.toRun(s.official.ID)}}
	}
	own := note{Text: fmt.Sprintf("Run %s is the official run of %s, as its last with prices. It is not approved.", id, date)}
	if n := len(s.approvals); n > 0 && s.approvals[n-1].Run == id {
		a := s.approvals[n-1]
		own.Text = fmt.Sprintf("Run %s is the official run of %s, approved by %s at %s.", id, date, a.Who(), moment(a.Time))
		own.Class = good
	}
	return append([]note{own}, l.later(s.after(id))...)
}

func approval(s ledger.Summary) string {
	if s.Approved {
		return "approved"
	}
	return "not approved"
}

// fate completes a sentence about a run.
func fate(s record.Status) string {
	switch s {
	case record.Running:
		return "is still running"
	case record.Interrupted:
		return "was interrupted"
	case record.Failed:
		return "failed"
	}
	return "has prices, but is not approved"
}

// later tells of the last attempt after a run that came to each end.
func (l links) later(attempts []ledger.Summary) (notices []note) {
	for _, a := range attempts {
		words := "A later attempt " + fate(a.Status) + ":"
		if !slices.ContainsFunc(notices, func(n note) bool { return n.Text == words }) {
			notices = append(notices, note{Text: words, Class: warn, More: l.toRun(a.ID)})
		}
	}
	return notices
}
