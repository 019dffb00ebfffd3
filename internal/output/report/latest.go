package report

import (
	"fmt"
	"time"

	"github.com/pannier-go/pannier/internal/run/schedule"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

// Latest is the state of the newest valuation date that has a run.
type Latest struct {
	Date   market.Date   `json:"date"`
	Status record.Status `json:"status"`
	// Run is the date's official run or, if it has none, its last attempt. Later holds the attempts after it, the last first.
	Run   ledger.Summary   `json:"run"`
	Later []ledger.Summary `json:"later_attempts"`
	// LastPriced is the official run of the newest date that has one, or nil.
	LastPriced *ledger.Summary `json:"last_priced"`
	// Scheduled is set if runs are expected by a timetable. Overdue is nil unless one of those is late.
	Scheduled bool     `json:"scheduled"`
	Overdue   *Overdue `json:"overdue"`
}

// Overdue is the first of the dates that should have prices by now and have none.
type Overdue struct {
	schedule.Slot
	// Dates counts them, and Last is the last.
	Dates int         `json:"dates"`
	Last  market.Date `json:"last"`
}

// LatestOf reads the state of a ledger's newest date. With no timetable, nothing is overdue.
func LatestOf(l *ledger.Ledger, times *schedule.Timetable, now time.Time) (Latest, error) {
	newest, _, err := l.List(ledger.Filter{Limit: 1})
	if err != nil {
		return Latest{}, err
	}
	if len(newest) == 0 {
		return Latest{}, fmt.Errorf("the latest run: %w; record one with pannier run", ledger.ErrNotFound)
	}
	a, err := attemptsOn(l, newest[0].Date)
	if err != nil {
		return Latest{}, err
	}
	out := Latest{Date: newest[0].Date, Run: a.all[0], LastPriced: a.official, Scheduled: times != nil}
	done := out.Date
	if a.official != nil {
		out.Run = *a.official
	} else {
		earlier, _, err := l.List(ledger.Filter{To: out.Date - 1, Official: true, Limit: 1})
		if err != nil {
			return Latest{}, err
		}
		done = out.Date - 1
		if len(earlier) > 0 {
			out.LastPriced, done = &earlier[0], earlier[0].Date
		}
	}
	out.Status, out.Later = out.Run.Status, a.after(out.Run.ID)
	if times == nil {
		return out, nil
	}
	if late := times.Overdue(done, now); len(late) > 0 {
		out.Overdue = &Overdue{late[0], len(late), late[len(late)-1].Date}
	}
	return out, nil
}

// notices tell the state. Beside the standing of its run, they leave out what that says.
func (t Latest) notices(besideRun bool) (notices []note) {
	l, date := links{site: true}, longDate(t.Date)
	if o := t.Overdue; o != nil {
		due := o.Due.Format("2006-01-02 15:04 MST")
		words := fmt.Sprintf("A run is overdue: %s has no prices, which were due at %s.", longDate(o.Date), due)
		if o.Dates > 1 {
			words += fmt.Sprintf(" In all, %s up to %s have none.", plural(o.Dates, "date"), longDate(o.Last))
		}
		notices = append(notices, note{Text: words, Class: bad}, note{
			Text: "If this ledger is not run so often, set schedule.cron, or serve it with --overdue=false.", Class: muted,
		})
	}
	if t.Run.Total == nil {
		state := note{Text: "The newest date, " + date + ", has no prices.", Class: bad}
		if !besideRun {
			state.Text, state.More = state.Text+" Its run "+fate(t.Status)+":", l.toRun(t.Run.ID)
		}
		if t.Status == record.Running {
			state.Class = warn
		}
		notices = append(notices, state)
		if last := t.LastPriced; last != nil {
			notices = append(notices, note{Text: "The last prices are older, of " + longDate(last.Date) + ":", More: l.toRun(last.ID)})
		}
		return notices
	}
	if besideRun {
		return notices
	}
	state := note{Class: statusOf(t.Status).Class, More: l.toRun(t.Run.ID)}
	state.Text = fmt.Sprintf("The newest date is %s. Its official run is %s, and is %s:", date, t.Status, approval(t.Run))
	if t.Overdue != nil && state.Class == good {
		state.Class = ""
	}
	return append(append(notices, state), l.later(t.Later)...)
}
