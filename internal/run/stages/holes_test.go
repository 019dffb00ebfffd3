package stages

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/market"
)

func TestFillHoles(t *testing.T) {
	monday := market.NewDate(2026, 8, 17)
	days := []market.Date{monday, monday + 1, monday + 2, monday + 3, monday + 4}
	// series takes a price for each day, or nil for a column that is absent. A day with neither price is a hole.
	series := func(traded, adjusted []float64) (h market.History) {
		for i, day := range days {
			c := market.Close{Date: day}
			if traded != nil {
				c.Traded = traded[i]
			}
			if adjusted != nil {
				c.Adjusted = adjusted[i]
			}
			if c.Traded+c.Adjusted > 0 {
				h.Closes = append(h.Closes, c)
			}
		}
		return h
	}
	type p = []float64
	paying := func(h market.History, day int) market.History {
		h.Dividends = []market.Dividend{{Date: days[day], Amount: 10}}
		return h
	}
	splitting := func(h market.History, day int) market.History {
		h.Splits = []market.Split{{Date: days[day], Ratio: 2}}
		return h
	}
	whole, holed, short := p{100, 102, 104, 98, 96}, p{100, 102, 0, 98, 96}, p{100, 102, 104, 98, 0}
	halves, exDividend := p{50, 51, 52, 49, 48}, p{90, 91.8, 0, 98, 96}
	for name, c := range map[string]struct {
		ours, theirs     market.History
		traded, adjusted float64 // both 0 for a refusal
	}{
		"the same series":          {series(holed, holed), series(whole, whole), 104, 104},
		"rounded apart":            {series(holed, holed), series(p{100, 102.05, 104, 98.01, 96}, nil), 104, 104},
		"restated for a split":     {series(holed, holed), series(halves, halves), 104, 104},
		"only adjusted, theirs":    {series(holed, p{90, 91.8, 0, 88.2, 86.4}), series(nil, halves), 104, 93.6},
		"only adjusted, ours":      {series(nil, holed), series(halves, nil), 0, 104},
		"only traded, ours":        {series(holed, nil), series(nil, halves), 104, 0},
		"a payout after the day":   {paying(series(holed, exDividend), 3), series(whole, whole), 104, 93.6},
		"a payout on the day":      {paying(series(holed, exDividend), 2), series(whole, whole), 104, 104},
		"a payout on no known day": {series(holed, exDividend), series(whole, whole), 0, 0},
		"a split on the day": {
			splitting(series(p{200, 204, 0, 98, 96}, holed), 2), series(p{200, 204, 104, 98, 96}, whole), 104, 104,
		},
		"another day before":      {series(holed, holed), series(p{100, 102.3, 104, 98, 96}, nil), 0, 0},
		"another day after":       {series(holed, holed), series(p{100, 102, 104, 99, 96}, nil), 0, 0},
		"one return by chance":    {series(holed, holed), series(p{55, 51, 52, 49, 41}, nil), 0, 0},
		"no neighbour":            {series(holed, holed), series(p{100, 0, 104, 98, 96}, nil), 0, 0},
		"the last day":            {series(short, short), series(whole, whole), 96, 96},
		"the last day, restated":  {series(short, short), series(halves, halves), 0, 96},
		"the last day, adjusted":  {series(short, short), series(nil, whole), 0, 96},
		"the last day, and split": {series(short, short), splitting(series(p{100, 102, 104, 98, 48}, halves), 4), 0, 0},
	} {
		day := holesIn(c.ours, days)[0].days[0]
		h, filled, refused := fillHoles(c.ours, c.theirs, days)
		got, listed := closeOfDay(h, day), filled
		if c.traded+c.adjusted == 0 {
			listed = refused
		}
		if math.Abs(got.Traded-c.traded)+math.Abs(got.Adjusted-c.adjusted) > 1e-9 || !slices.Equal(listed, []market.Date{day}) {
			t.Errorf("%s: got %+v, filled %v, refused %v; want %v traded and %v adjusted", name, got, filled, refused, c.traded, c.adjusted)
		}
	}
}
