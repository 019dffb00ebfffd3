// Package events lists what is to come for the trades of a stored run, and how near each is to its barriers. It prices nothing.
package events

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/fault"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

// DefaultDays is how far ahead a listing looks unless it is told otherwise.
const DefaultDays = 30

// mostDays lies past any maturity, and keeps a date within four digits of years.
const mostDays = 1_000_000

// Listing is what is to come after a run's date.
type Listing struct {
	Run  string      `json:"run"`
	Date market.Date `json:"date"`
	// Until is the last day that Events covers. It is absent if they are all there.
	Until market.Date `json:"until,omitzero"`
	// Events are in order of date.
	Events []Event `json:"events"`
	// Barriers come in order of the size of their Move, however far off their day is.
	Barriers []Barrier `json:"barriers"`
	// LeftOut names the trades whose dates and past the run could not settle.
	LeftOut []string `json:"left_out,omitempty"`
}

// Filter chooses what is listed. Its zero value takes everything.
type Filter struct {
	// Days is how many calendar days ahead to look.
	Days int
	// Trades are ids. Tags are written key=value: a trade must have one of the values that are given for each key.
	Trades, Tags []string
}

// Of lists the events of a run's trades. It leaves out the policies, of which there may be millions.
func Of(ctx context.Context, run *ledger.Run, f Filter) (Listing, error) {
	if !run.Good() {
		return Listing{}, fmt.Errorf("run %s is %s, so it has no trades to list: choose another", run.ID, run.Status)
	}
	w, err := worldOf(run)
	if err != nil {
		return Listing{}, err
	}
	tags, err := f.tagValues(run)
	if err != nil {
		return Listing{}, err
	}
	l := Listing{Run: run.ID, Date: run.Date, Events: []Event{}, Barriers: []Barrier{}}
	if f.Days > 0 {
		l.Until = run.Date.AddDays(min(f.Days, mostDays))
	}
	unseen := slices.Clone(f.Trades)
	for r, err := range run.Trades() {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return Listing{}, err
		}
		unseen = slices.DeleteFunc(unseen, func(id string) bool { return id == r.ID })
		if len(f.Trades) > 0 && !slices.Contains(f.Trades, r.ID) || !tags.match(r.Tags) {
			continue
		}
		trace, err := stored.TraceOf(run, r)
		if err != nil {
			return Listing{}, err
		}
		if err := l.add(w, r, trace); err != nil {
			return Listing{}, fmt.Errorf("trade %q of run %s: %w", r.ID, run.ID, err)
		}
	}
	if len(unseen) > 0 {
		return Listing{}, fault.Invalid(fmt.Errorf("run %s has no trade %q: check the id; for a policy, use \"pannier show --trade\"",
			run.ID, unseen[0]))
	}
	slices.SortStableFunc(l.Events, func(a, b Event) int { return cmp.Compare(a.Date, b.Date) })
	slices.SortStableFunc(l.Barriers, nearestFirst)
	return l, nil
}

// tagValues holds the values that each key may have.
type tagValues map[string][]string

func (f Filter) tagValues(run *ledger.Run) (tagValues, error) {
	if len(f.Tags) == 0 {
		return tagValues{}, nil
	}
	values := tagValues{}
	for _, tag := range f.Tags {
		key, value, ok := strings.Cut(tag, "=")
		if !ok {
			return nil, fault.Invalid(fmt.Errorf("the tag %q has no value: write it as key=value", tag))
		}
		values[key] = append(values[key], value)
	}
	subtotals, err := stored.Subtotals(run)
	if err := cmp.Or(err, valuation.CheckTagKeys(slices.Sorted(maps.Keys(values)), subtotals.Keys())); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(subtotals, func(s valuation.Subtotal) bool { return values.match(s.Tags) }) {
		return nil, fault.Invalid(fmt.Errorf("no trade of run %s has %s: \"pannier show --by\" lists a tag's values",
			run.ID, strings.Join(f.Tags, " and ")))
	}
	return values, nil
}

func (v tagValues) match(tags record.Tags) bool {
	for key, values := range v {
		if !slices.Contains(values, tags[key]) {
			return false
		}
	}
	return true
}

func (l *Listing) add(w world, r record.Result, trace stored.Trace) error {
	if trace.Resolved == nil {
		l.LeftOut = append(l.LeftOut, r.ID)
		return nil
	}
	if trace.Resolved.Ended() {
		return nil
	}
	t := trade{w, r, trace.Resolved, trace.Terms.Start}
	events, err := t.events()
	for _, e := range events {
		if l.Until.IsZero() || e.Date <= l.Until {
			l.Events = append(l.Events, e)
		}
	}
	l.Barriers = append(l.Barriers, t.barriers()...)
	return err
}

// world is what a run's trades share.
type world struct {
	model    market.Model
	calendar *calendar.Calendar
}

func worldOf(run *ledger.Run) (w world, err error) {
	settings, settingsErr := stored.Settings(run)
	model, modelErr := stored.Model(run)
	if err := errors.Join(settingsErr, modelErr); err != nil {
		return w, err
	}
	w.model = model
	w.model.Date = run.Date
	w.calendar, err = calendar.New(settings.Calendar)
	return w, err
}

// dayOf returns the day by which a time has passed.
func (w world) dayOf(years float64) market.Date {
	return book.DayAfter(w.model.Date, years)
}

// trade is one that is in force. Its result may have no price.
type trade struct {
	world
	result   record.Result
	resolved *resolve.Resolved
	start    market.Date
}

func (t trade) outlook() *record.Outlook {
	if t.result.Valuation == nil || t.result.Life == nil {
		return nil
	}
	return t.result.Life.Outlook
}
