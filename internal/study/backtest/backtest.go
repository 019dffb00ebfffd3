// Package backtest scores estimators of correlation on past closes. On each of many dates it makes the forecasts that a run
// would have made, and sets them beside the correlations that followed. It reads no file and no clock.
package backtest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Options say what to score.
type Options struct {
	// Own are the settings in use. The other estimators keep their treatment of the closes, and change only the weights.
	Own correlate.Options
	// Date is the last day whose close may be used.
	Date market.Date
	// Calendar counts the trading days of Horizons and Every.
	Calendar *calendar.Calendar
	Horizons []int
	// Every is the step from one forecast date to the next. If it is 0, it suits the length of the history.
	Every    int
	Workers  int
	Progress func(what string, done, total int64)
}

// DefaultHorizons returns a month, a quarter and a year, in trading days.
func DefaultHorizons() []int {
	return []int{returns.TradingDays / 12, returns.TradingDays / 4, returns.TradingDays}
}

// Result is a backtest. All its days are trading days.
type Result struct {
	// From and To are the first and the last day on which two symbols have closes.
	From market.Date `json:"from"`
	To   market.Date `json:"to"`
	// Symbols are those with a pair that was scored.
	Symbols []string `json:"symbols"`
	// Lookback is the days of history before the first forecast, and Every the days from one to the next.
	Lookback int       `json:"lookback_days"`
	Every    int       `json:"every_days"`
	Horizons []Horizon `json:"horizons"`
	// LeftOut lists the symbols that could not be scored. Each also has a finding.
	LeftOut  []correlate.LeftOut `json:"left_out,omitempty"`
	Findings []market.Finding    `json:"findings,omitempty"`
}

const (
	// mostDates bounds the work: dates closer than that overlap too much to add evidence. leastEvery is a week.
	mostDates, leastEvery = 80, 5
	// leastCover is the share of a period that a pair's returns must span. It leaves room for holes and for other markets' holidays.
	leastCover = 0.75
)

// A trial is a backtest under way.
type trial struct {
	Options
	result   Result
	realised *correlate.Realised
	// drivers are the rows of realised, and of every matrix here.
	drivers    []correlate.Driver
	days       []market.Date
	estimators []estimator
}

// Run scores the estimators on the drivers' closes. If nothing can be scored, its result has only findings, and the error says why.
func Run(ctx context.Context, drivers []correlate.Driver, o Options) (Result, error) {
	t := trial{Options: o}
	err := t.run(ctx, drivers)
	return t.result, err
}

func (t *trial) run(ctx context.Context, drivers []correlate.Driver) error {
	if err := t.Validate(); err != nil {
		return err
	}
	if err := t.screen(ctx, drivers); err != nil {
		return err
	}
	if err := t.chooseEstimators(); err != nil {
		return err
	}
	dates, err := t.schedule()
	if err != nil {
		return err
	}
	tallies := t.newTallies(len(dates))
	var done atomic.Int64
	err = parallel.For(ctx, t.Workers, len(dates), func(ctx context.Context, k int) error {
		err := t.score(ctx, dates[k], k, tallies)
		if t.Progress != nil {
			t.Progress("backtest", done.Add(1), int64(len(dates)))
		}
		return err
	})
	if err != nil {
		return err
	}
	return t.conclude(tallies)
}

// Validate refuses horizons or a step that no history could serve.
func (o Options) Validate() error {
	if len(o.Horizons) == 0 {
		return errors.New("--horizons: give at least one, in trading days, such as 21,63,252")
	}
	for i, h := range o.Horizons {
		if h < o.Own.MinOverlap {
			return fmt.Errorf("--horizons: %d trading days are too few for a correlation: give at least correlate.min_overlap, %d",
				h, o.Own.MinOverlap)
		}
		if slices.Contains(o.Horizons[:i], h) {
			return fmt.Errorf("--horizons: %d is there twice: remove one", h)
		}
	}
	if o.Every < 0 {
		return fmt.Errorf("--every: %d must be a number of trading days, such as 5", o.Every)
	}
	return nil
}

// screen finds the drivers that have usable returns, and the trading days over which two of them do.
func (t *trial) screen(ctx context.Context, drivers []correlate.Driver) (err error) {
	if t.realised, err = correlate.NewRealised(ctx, drivers, lastClose(drivers, t.Date), t.Own); err != nil {
		return err
	}
	t.result.LeftOut, t.result.Findings = t.realised.LeftOut, t.realised.Findings
	var firsts, lasts []market.Date
	for _, s := range t.realised.Series {
		firsts, lasts = append(firsts, s.First), append(lasts, s.Last)
		t.drivers = append(t.drivers, drivers[slices.IndexFunc(drivers, func(d correlate.Driver) bool { return d.Name == s.Symbol })])
	}
	if len(t.drivers) < 2 {
		return fmt.Errorf("a backtest needs two symbols with usable closes up to %s, and has %d: name more, or supply their closes",
			t.Date, len(t.drivers))
	}
	slices.Sort(firsts)
	slices.Sort(lasts)
	t.result.From, t.result.To = firsts[1], lasts[len(lasts)-2]
	t.days = t.Calendar.TradingDays(t.result.From, t.result.To)
	return nil
}

// lastClose returns the last day up to date on which any driver has a close, so that an old file is not taken for a stale one.
func lastClose(drivers []correlate.Driver, date market.Date) (last market.Date) {
	for _, d := range drivers {
		for _, c := range d.History.Closes {
			if c.Date <= date {
				last = max(last, c.Date)
			}
		}
	}
	if last.IsZero() {
		return date
	}
	return last
}

// schedule drops the horizons that the history is too short for, and returns the forecast dates as indices of days.
func (t *trial) schedule() (dates []int, err error) {
	r := &t.result
	ahead := len(t.days) - 1 - r.Lookback
	asked := slices.Sorted(slices.Values(t.Horizons))
	t.Horizons = nil
	for _, h := range asked {
		if h <= ahead {
			t.Horizons = append(t.Horizons, h)
			continue
		}
		t.warn("horizon-not-scored",
			"the horizon of %d trading days is not scored, since only %d follow the first forecast: supply a longer history", h, ahead)
	}
	if len(t.Horizons) == 0 {
		return nil, fmt.Errorf("only %d trading days of closes follow the first forecast, on %s: shorten --horizons, or supply more closes",
			ahead, t.days[r.Lookback])
	}
	if r.Every = min(t.Every, ahead); r.Every == 0 {
		r.Every = max(leastEvery, (ahead+mostDates-1)/mostDates)
	}
	for day := r.Lookback; day+t.Horizons[0] < len(t.days); day += r.Every {
		dates = append(dates, day)
	}
	return dates, nil
}

// conclude sums the tallies, and says what they left out.
func (t *trial) conclude(tallies []tally) error {
	r := &t.result
	scored := make([]bool, len(t.drivers))
	for k := range tallies {
		h := t.summarise(&tallies[k], scored)
		if h.Dates > 0 {
			r.Horizons = append(r.Horizons, h)
			continue
		}
		t.warn("horizon-not-scored", "the horizon of %d trading days is not scored, since no pair has returns that span "+
			"most of it, and that number correlate.min_overlap, %d: supply daily closes for the same days", h.Days, t.Own.MinOverlap)
	}
	if len(r.Horizons) == 0 {
		return errors.New("no pair of symbols could be scored: the findings say why")
	}
	for i, d := range t.drivers {
		if scored[i] {
			r.Symbols = append(r.Symbols, d.Name)
			continue
		}
		s := t.realised.Series[i]
		cause := fmt.Sprintf("its %d usable returns, from %s to %s, never give a pair most of the %d trading days before a forecast "+
			"and of a horizon after it: supply more closes, or name only symbols with as short a history",
			s.Returns, s.First, s.Last, r.Lookback)
		if t.Own.Method == correlate.Stated && t.own() >= 0 && !slices.Contains(t.Own.Stated.Symbols, d.Name) {
			cause = "the stated correlation matrix has no row for it, and all estimators are scored on the same pairs: add one"
		}
		r.LeftOut = append(r.LeftOut, correlate.LeftOut{Symbol: d.Name, Cause: cause})
		r.Findings = append(r.Findings, market.Finding{
			Stage: stage, Severity: market.Failure, Code: "not-scored", Symbol: d.Name, Message: cause,
		})
	}
	return nil
}

const stage = "backtest"

func (t *trial) warn(code, format string, args ...any) {
	finding := market.Finding{Stage: stage, Severity: market.Warning, Code: code, Message: fmt.Sprintf(format, args...)}
	t.result.Findings = append(t.result.Findings, finding)
}
