package backtest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/correlate"
)

// The standard estimators. The blend is the first EWMA, which reverts to the longest window that the history allows.
var (
	lambdas = []float64{0.94, 0.97, 0.99}
	windows = []int{60, 250, 500}
)

const (
	// halfLifeDays and leastLongRun are the blend's: a month, and a year of returns.
	halfLifeDays, leastLongRun = 30, 250
	// forgotten is the share of an EWMA's weight that may fall before the first close.
	forgotten = 0.1
)

// An estimator is the settings that make one forecast.
type estimator struct {
	correlate.Options
	// standard is set for those that every backtest scores, and own for the settings' own. One may be both.
	standard, own bool
}

// chooseEstimators keeps those that leave at least half of the history to be scored on, and the settings' own.
func (t *trial) chooseEstimators() error {
	history := max(len(t.days)-1, 0)
	add := func(change func(*correlate.Options)) bool {
		e := estimator{Options: t.treatment(), standard: true}
		change(&e.Options)
		switch {
		case e.Validate() != nil:
			t.warn("estimator-not-scored", "%s is not scored, since correlate.min_overlap is %d", e.name(), e.MinOverlap)
		case 2*e.memory() > history:
			t.warn("estimator-not-scored", "%s is not scored: it needs %d trading days of closes, half of them to "+
				"start from, and there are %d", e.name(), 2*e.memory(), history)
		default:
			t.estimators, t.result.Lookback = append(t.estimators, e), max(t.result.Lookback, e.memory())
			return true
		}
		return false
	}
	for _, lambda := range lambdas {
		add(func(o *correlate.Options) { o.Lambda = lambda })
	}
	long := leastLongRun
	for _, window := range windows {
		if add(func(o *correlate.Options) { o.Method, o.Window = correlate.Window, window }) {
			long = max(long, window)
		}
	}
	add(func(o *correlate.Options) {
		o.Lambda, o.LongRun = lambdas[0], &correlate.LongRun{Window: long, HalfLifeDays: halfLifeDays}
	})
	if len(t.estimators) == 0 {
		return fmt.Errorf("no two symbols share more than %d trading days of closes, which is too few for any estimator: supply more",
			history)
	}
	t.addOwn()
	return nil
}

// treatment returns the default estimator with what the settings say of the closes themselves.
func (t *trial) treatment() correlate.Options {
	o := correlate.DefaultOptions()
	o.MinOverlap, o.Flagged, o.LeadLag, o.RateTenor = t.Own.MinOverlap, t.Own.Flagged, t.Own.LeadLag, t.Own.RateTenor
	return o
}

func (t *trial) addOwn() {
	own := estimator{Options: t.Own, own: true}
	if len(own.Pairs)+len(own.Overrides) > 0 {
		own.Pairs, own.Overrides = nil, nil
		t.warn("unused-setting", "correlate.pairs and correlate.overrides are set aside, so that the estimates are scored")
	}
	if own.Method == correlate.Stated {
		unstated := func(d correlate.Driver) bool { return !slices.Contains(own.Stated.Symbols, d.Name) }
		if len(slices.DeleteFunc(slices.Clone(t.drivers), unstated)) < 2 {
			t.warn("estimator-not-scored", "the stated matrix is not scored, since it has no pair of these symbols")
			return
		}
		t.warn("hindsight", "the stated matrix is scored on every date, so it looks too good if it was made from these closes")
	}
	if own.memory() > t.result.Lookback {
		t.warn("short-lookback", "the settings' own estimator looks back %d trading days, and the first forecast has only %d: "+
			"it uses those that there are, as a run would", own.memory(), t.result.Lookback)
	}
	if i := slices.IndexFunc(t.estimators, func(e estimator) bool { return e.name() == own.name() }); i >= 0 {
		t.estimators[i].own = true
	} else {
		t.estimators = append(t.estimators, own)
	}
}

// own returns the index of the settings' own estimator, or -1 if it is not scored.
func (t *trial) own() int {
	return slices.IndexFunc(t.estimators, func(e estimator) bool { return e.own })
}

// memory returns the trading days of returns that the estimator needs.
func (e estimator) memory() (days int) {
	switch e.Method {
	case correlate.EWMA:
		days = int(math.Ceil(math.Log(forgotten) / math.Log(e.Lambda)))
	case correlate.Window:
		days = e.Window
	case correlate.Stated:
	}
	if e.LongRun != nil {
		days = max(days, e.LongRun.Window)
	}
	return max(days, e.MinOverlap)
}

// name tells apart any two estimators that treat the closes alike.
func (e estimator) name() string {
	name := map[correlate.Method]string{
		correlate.EWMA:   fmt.Sprintf("EWMA %v", e.Lambda),
		correlate.Window: fmt.Sprintf("Window %d", e.Window),
		correlate.Stated: "Stated matrix",
	}[e.Method]
	if e.Shrinkage > 0 {
		name += fmt.Sprintf(" shrunk %v to %v", e.Shrinkage, e.ShrinkTo)
	}
	if long := e.LongRun; long != nil {
		name += fmt.Sprintf(" to window %d, half-life %v", long.Window, long.HalfLifeDays)
	}
	return name
}

// yaml returns the section of the settings that selects the estimator, or "" for a stated matrix.
func (e estimator) yaml() string {
	if e.Method == correlate.Stated {
		return ""
	}
	var text strings.Builder
	text.WriteString("correlate:\n")
	set := func(wanted bool, format string, args ...any) {
		if wanted {
			fmt.Fprintf(&text, "  "+format+"\n", args...)
		}
	}
	usual := correlate.DefaultOptions()
	set(true, "method: %s", e.Method)
	set(e.Method == correlate.EWMA, "lambda: %v", e.Lambda)
	set(e.Method == correlate.Window, "window: %d", e.Window)
	set(e.Shrinkage > 0, "shrinkage: %v\n  shrink_to: %v", e.Shrinkage, e.ShrinkTo)
	if long := e.LongRun; long != nil {
		set(true, "long_run: {window: %d, half_life_days: %v}", long.Window, long.HalfLifeDays)
	}
	set(cmp.Or(e.LeadLag, correlate.NoPairs) != correlate.NoPairs, "lead_lag: %s", e.LeadLag)
	set(e.MinOverlap != usual.MinOverlap, "min_overlap: %d", e.MinOverlap)
	set(e.Flagged != usual.Flagged, "flagged: %s", e.Flagged)
	set(e.RateTenor != usual.RateTenor, "rate_tenor: %v", e.RateTenor)
	return text.String()
}
