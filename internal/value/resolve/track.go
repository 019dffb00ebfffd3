package resolve

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/market"
)

// track follows a fund through its past rebalancings. It is safe for concurrent use.
type track struct {
	calendar *calendar.Calendar
	spotDate market.Date
	assets   []holding
	targets  []float64
	// anchors are the fund's start and each rebalancing so far.
	anchors []market.Date
	// periods[k] is the leg from anchors[k] to anchors[k+1], once it has been asked for.
	periods []atomic.Pointer[leg]
	// restOn, if set, is told of the exchange rates that are used.
	restOn func([]Close)
}

// holding is an asset, and the closes on which the fund's holding of it grows.
type holding struct {
	*series
	column *column
	// findings come with any use of those closes.
	findings []market.Finding
}

// leg is what a stretch of days did to a fund, before its fee.
type leg struct {
	growth float64
	// weights are those at its end.
	weights  []float64
	findings []market.Finding
	// onCloses is set if the leg rests on the price history.
	onCloses bool
	err      error
}

func (m Market) newTrack(cal *calendar.Calendar, all []*series, targets []float64, dividends book.Dividends, anchors []market.Date) *track {
	t := &track{calendar: cal, spotDate: m.spotDate(), targets: targets, anchors: anchors, periods: make([]atomic.Pointer[leg], len(anchors))}
	for _, s := range all {
		h := holding{series: s, column: &s.traded}
		switch traded, adjusted := s.has(&s.traded), s.has(&s.adjusted); {
		case dividends == book.Reinvested && adjusted:
			h.column = &s.adjusted
		case dividends == book.Reinvested && traded:
			h.findings = append(h.findings, finding(market.Warning, "dividends-missing", s.symbol,
				"it has no adjusted closes, so the fund was rolled forward without its dividends"))
		case !traded && adjusted && m.AllowAdjustedFixings:
			h.column = &s.adjusted
			h.findings = append(h.findings, finding(market.Warning, "adjusted-fixings", s.symbol,
				"it has no closes as traded, so the fund was rolled forward as if its dividends had been reinvested"))
		}
		h.findings = append(h.findings, s.doubts(h.column, anchors[0])...)
		t.assets = append(t.assets, h)
	}
	return t
}

// level returns an index of the holding's worth at the close of d. Days after the spots' are at the model's spot.
func (t *track) level(h holding, d market.Date, l *leg) (float64, error) {
	if d > t.spotDate {
		x, err := t.level(h, t.spotDate, l)
		return x * (h.now / h.spot), err
	}
	if h.accrual != nil {
		price, err := h.accrued(d)
		l.report(price.findings...)
		return price.value, err
	}
	due, reach := h.calendar.OnOrBefore(d), book.GapDays
	if due < t.calendar.OnOrBefore(d) {
		reach += int(d - due)
		l.report(finding(market.Note, "exchange-shut", h.symbol, "its exchange was shut on %s, so its last close before was used", d))
	}
	day, ok := h.last(h.column, d, reach)
	_, withheld := h.withheld(due)
	switch {
	case ok && day.Date == d:
	case d == t.spotDate && h.spot > 0:
		return t.levelAtSpot(h, l), nil
	case !ok || withheld && day.Date < due:
		return 0, h.missing(due)
	case day.Date < due:
		l.report(finding(market.Warning, "close-carried", h.symbol, "it has no close on %s, so the fund was rolled forward on that of %s", due, day.Date))
	}
	return h.restated(h.column, day), nil
}

// levelAtSpot carries the index from the last close to the spot, which is a price as traded.
func (t *track) levelAtSpot(h holding, l *leg) float64 {
	day, ok := h.last(h.column, t.spotDate, math.MaxInt32)
	if !ok {
		return h.spot
	}
	if h.column.source == AdjustedClose && t.spotDate-day.Date > book.GapDays {
		l.report(finding(market.Warning, "history-stale", h.symbol, "its history ends on %s, so the fund lacks any dividend since", day.Date))
	}
	if day.Traded == 0 {
		return h.spot
	}
	return h.restated(h.column, day) * (h.spot / h.restated(&h.traded, day))
}

func (l *leg) report(findings ...market.Finding) {
	for _, f := range findings {
		if !slices.Contains(l.findings, f) {
			l.findings = append(l.findings, f)
		}
	}
}

// drift holds the shares that have the given weights from one day to another.
// Where no price moves, the weights keep their bits.
func (t *track) drift(weights []float64, from, to market.Date) leg {
	l := leg{growth: 1, weights: weights}
	if from == to || from > t.spotDate && !slices.ContainsFunc(t.assets, func(h holding) bool { return h.unit.isHedged() }) {
		return l
	}
	l.onCloses = from < t.spotDate
	moved, sum, values := false, 0.0, make([]float64, len(weights))
	for i, h := range t.assets {
		if weights[i] == 0 {
			continue
		}
		ratio, err := t.ratio(h, from, to, &l)
		if err != nil {
			return leg{err: err}
		}
		moved = moved || ratio != 1
		values[i] = float64(weights[i] * ratio)
		sum += values[i]
	}
	if moved {
		for i := range values {
			values[i] /= sum
		}
		l.growth, l.weights = sum, values
	}
	return l
}

// ratio returns the growth of a holding in the fund's currency.
func (t *track) ratio(h holding, from, to market.Date, l *leg) (float64, error) {
	own, err := t.ownRatio(h, from, to, l)
	if err != nil || h.unit == nil {
		return own, err
	}
	unit, err := h.unit.growth(from, to)
	l.report(unit.findings...)
	if t.restOn != nil {
		t.restOn(unit.rates)
	}
	return own * unit.value, err
}

// ownRatio returns the growth of a holding in the currency that it is quoted in.
func (t *track) ownRatio(h holding, from, to market.Date, l *leg) (float64, error) {
	if to > t.spotDate && h.now == 0 {
		return 0, &NoAssetError{Symbol: h.symbol}
	}
	if from > t.spotDate {
		return 1, nil
	}
	if from == t.spotDate {
		return h.now / h.spot, nil
	}
	for _, suspect := range h.caveats.Suspects {
		jumps := suspect.InCloses && (!suspect.TradedOnly || h.column.source == TradedClose)
		if jumps && from < suspect.Date && suspect.Date <= to {
			return 0, fmt.Errorf("%s: %s", h.symbol, suspect.Cause)
		}
	}
	before, err := t.level(h, from, l)
	if err != nil {
		return 0, err
	}
	after, err := t.level(h, to, l)
	return after / before, err
}

// then returns l followed by next.
func (l leg) then(next leg) leg {
	if l.err != nil {
		return l
	}
	l.growth, l.weights, l.err, l.onCloses = l.growth*next.growth, next.weights, next.err, l.onCloses || next.onCloses
	l.findings = slices.Clip(l.findings)
	l.report(next.findings...)
	return l
}

func (t *track) period(k int) leg {
	l := t.periods[k].Load()
	if l == nil {
		l = new(t.drift(t.targets, t.anchors[k], t.anchors[k+1]))
		t.periods[k].Store(l)
	}
	return *l
}

// anchor returns the index of the last anchor on or before d.
func (t *track) anchor(d market.Date) int {
	k, _ := slices.BinarySearch(t.anchors, d+1)
	return max(k-1, 0)
}

// now returns the day whose level is the model's spot. On the day of the spots
// that is the next, since a shock comes after the close and its rebalancing.
func (t *track) now(today market.Date) market.Date { return max(today, t.spotDate+1) }

// roll follows the fund from the close of one day to that of another. Without
// weights for the first day, they are the targets as they had drifted by then.
func (t *track) roll(weights []float64, from, to market.Date) leg {
	first, last := t.anchor(from), t.anchor(to)
	l := leg{growth: 1, weights: weights}
	if weights == nil && len(t.targets) == 1 { // it cannot drift, so it needs no earlier close
		l.weights = t.targets
	} else if weights == nil {
		l = t.drift(t.targets, t.anchors[first], from)
		l.growth = 1
	}
	if l.err == nil && first == last {
		l = l.then(t.drift(l.weights, from, to))
	} else if l.err == nil {
		l = l.then(t.drift(l.weights, from, t.anchors[first+1]))
		for k := first + 1; k < last && l.err == nil; k++ {
			l = l.then(t.period(k))
		}
		l = l.then(t.drift(t.targets, t.anchors[last], to))
	}
	if l.err != nil {
		return leg{err: fmt.Errorf("the fund cannot be rolled forward from %s: %w: add the closes, or state its value on a later value_date, with a trade's current_weights", from, l.err)}
	}
	if l.onCloses {
		for _, h := range t.assets {
			l.report(h.findings...)
		}
	}
	return l
}
