package schedule

import (
	"time"

	"github.com/robfig/cron/v3"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/input/options"
	"github.com/pannier-go/pannier/market"
)

// Timetable says which days are valued, and when.
type Timetable struct {
	calendar   *calendar.Calendar
	cron       cron.Schedule // nil to follow the close
	afterClose time.Duration
	// patience is how long after its time a run may still be being tried.
	patience time.Duration
}

// NewTimetable returns the timetable of o on an exchange's calendar.
func NewTimetable(o options.Schedule, c *calendar.Calendar) (t Timetable, err error) {
	t = Timetable{calendar: c, afterClose: time.Duration(o.AfterCloseMinutes) * time.Minute}
	if err = o.Validate(); err != nil {
		return t, err
	}
	t.patience = patience(o)
	if o.Cron != "" {
		t.cron, err = options.ParseCron(o.Cron)
	}
	return t, err
}

// Slot is a valuation date, and the moment at which its run is due.
type Slot struct {
	Date market.Date `json:"date"`
	Due  time.Time   `json:"due"`
}

// After returns the first slot for a day after the given one.
func (t Timetable) After(day market.Date) Slot {
	for {
		day = t.calendar.Next(day)
		// A weekly cron passes over the days that a later close supersedes.
		if due := t.due(day); t.cron == nil || due.Before(t.calendar.Close(t.calendar.Next(day))) {
			return Slot{day, due}
		}
	}
}

// Last returns the latest day whose run was due at or before now, or zero if a year has none.
func (t Timetable) Last(now time.Time) (last market.Date) {
	for slot := t.After(t.calendar.Today(now).AddMonths(-12)); !slot.Due.After(now); slot = t.After(slot.Date) {
		last = slot.Date
	}
	return last
}

// Next returns the first slot that is due after now.
func (t Timetable) Next(now time.Time) Slot {
	return t.After(max(t.Last(now), t.calendar.Today(now).AddMonths(-12)))
}

// Overdue returns the slots after a day whose runs, with all their retries, should have been made by now.
func (t Timetable) Overdue(done market.Date, now time.Time) (slots []Slot) {
	for slot := t.After(done); now.Sub(slot.Due) > t.patience; slot = t.After(slot.Date) {
		slots = append(slots, slot)
	}
	return slots
}

func (t Timetable) due(day market.Date) time.Time {
	closes := t.calendar.Close(day).In(t.calendar.Zone())
	if t.cron == nil {
		return closes.Add(t.afterClose)
	}
	// Given a zone, the library skips a time that the spring change removes and fires twice
	// in autumn. So it gets the wall clock as if it were UTC, which never changes.
	return relabel(t.cron.Next(relabel(closes, time.UTC).Add(-time.Second)), t.calendar.Zone())
}

// relabel returns the moment at which clocks in zone read as t's does.
func relabel(t time.Time, zone *time.Location) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, zone)
}
