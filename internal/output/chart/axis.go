package chart

import (
	"math"
	"strconv"
	"strings"
	"time"

	"gonum.org/v1/plot"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/market"
)

// Scale says how an axis places and labels its values.
type Scale int

// The scales.
const (
	Linear  Scale = iota
	Percent       // fractions, labelled as percentages
	Log           // values of zero or less are left out
	Log2          // as Log, with ticks at powers of two
	Dates         // values are float64(market.Date)
)

// Axis describes one axis of a Plot.
type Axis struct {
	Label string
	Scale Scale
	// Min and Max fix the range if Min < Max. Otherwise it follows the data.
	Min, Max float64
}

// Days returns dates as values for a Dates axis.
func Days(dates []market.Date) []float64 {
	days := make([]float64, len(dates))
	for i, d := range dates {
		days[i] = float64(d)
	}
	return days
}

func (a Axis) logarithmic() bool { return a.Scale == Log || a.Scale == Log2 }

// shows reports whether v has a place on the axis.
func (a Axis) shows(v float64) bool {
	const most = 1e100 // so that no range overflows
	if a.Scale == Dates {
		return v >= 1 && v <= float64(market.NewDate(9999, time.December, 31))
	}
	return math.Abs(v) < most && (v > 1/most || !a.logarithmic())
}

// apply styles p, whose range so far is that of the data, for at most about the given number of labels.
func (a Axis) apply(p *plot.Axis, labels int) {
	p.Min, p.Max = a.span(p.Min, p.Max)
	if a.logarithmic() {
		p.Scale = plot.LogScale{}
	}
	p.Tick.Marker = plot.ConstantTicks(a.ticks(p.Min, p.Max, max(3, labels)))
	p.Tick.Length, p.Tick.Width, p.Width, p.Padding = 0, 0, 0, 5
	p.Tick.Label.Font, p.Tick.Label.Color = lettering(labelSize, muted).Font, muted
	p.Label.TextStyle.Font, p.Label.TextStyle.Color, p.Label.Padding = p.Tick.Label.Font, muted, 4
}

// span returns the range to draw for data from low to high.
func (a Axis) span(low, high float64) (float64, float64) {
	const room = 0.04
	switch {
	case a.Min < a.Max && a.shows(a.Min) && a.shows(a.Max):
		return a.Min, a.Max
	case low > high:
		return 1, 10
	case a.logarithmic():
		pad := max(1.1, math.Pow(high/low, room))
		return low / pad, high * pad
	case a.Scale == Dates:
		pad := max(0.5, (high-low)*room/4)
		return low - pad, high + pad
	}
	size := max(math.Abs(low), math.Abs(high))
	pad := (high - low) * room
	if pad <= size*1e-10 {
		pad = max(size*room, 1e-3)
	}
	return low - pad, high + pad
}

func (a Axis) ticks(low, high float64, most int) []plot.Tick {
	switch {
	case a.Scale == Dates:
		return dateTicks(market.Date(math.Ceil(low)), market.Date(high), most)
	case a.Scale == Log2 && high > 4*low:
		return powerTicks(2, low, high, most)
	case a.Scale == Log && high > 5*low:
		return powerTicks(10, low, high, most)
	case a.Scale == Percent:
		ticks := roundTicks(100*low, 100*high, most)
		for i, t := range ticks {
			ticks[i] = plot.Tick{Value: t.Value / 100, Label: t.Label + "%"}
		}
		return ticks
	}
	return roundTicks(low, high, most)
}

// roundTicks steps by 1, 2 or 5 times a power of ten, and labels each with the same decimals.
func roundTicks(low, high float64, most int) []plot.Tick {
	least := (high - low) / float64(most)
	step := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{2, 2.5, 2} {
		if step < least {
			step *= factor
		}
	}
	unit, suffix := 1.0, ""
	switch {
	case step >= 1e8:
		unit, suffix = 1e9, "bn"
	case step >= 1e5:
		unit, suffix = 1e6, "m"
	}
	decimals := max(0, int(math.Ceil(-math.Log10(step/unit)-1e-9)))
	var ticks []plot.Tick
	for i, first := 0, math.Ceil(low/step); i <= most && (first+float64(i))*step <= high; i++ {
		v := (first + float64(i)) * step
		label := strconv.FormatFloat(v/unit, 'f', decimals, 64) + suffix
		if math.Abs(v/unit) >= 1e4 { // and so no year
			label = display.Fixed(v/unit, decimals) + suffix
		}
		if len(label) > 12 {
			label = strconv.FormatFloat(v, 'g', 8, 64)
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label})
	}
	return ticks
}

func powerTicks(base, low, high float64, most int) []plot.Tick {
	first, last := math.Floor(math.Log(low)/math.Log(base)), math.Log(high)/math.Log(base)
	decades := last - math.Log(low)/math.Log(base)
	multiples := []float64{1}
	if base == 10 && 3*decades <= float64(most+2) {
		multiples = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for e := first; e <= last; e += math.Ceil(decades / float64(most)) {
		for _, m := range multiples {
			if v := m * math.Pow(base, e); v >= low && v <= high {
				ticks = append(ticks, plot.Tick{Value: v, Label: powerLabel(base, v)})
			}
		}
	}
	return ticks
}

func powerLabel(base, v float64) string {
	if base == 2 {
		return strconv.FormatFloat(v, 'g', 8, 64)
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(v, 'g', 5, 64))
}

func dateTicks(first, last market.Date, most int) []plot.Tick {
	var ticks []plot.Tick
	add := func(d market.Date, layout string) {
		if d >= first {
			ticks = append(ticks, plot.Tick{Value: float64(d), Label: d.Time().Format(layout)})
		}
	}
	least := float64(last-first) / float64(most)
	if least <= 14 {
		step := market.Date(max(1, math.Ceil(least)))
		first += (last - first) % step // so that the newest day has a label
		for d := first; d <= last; d += step {
			add(d, "2 Jan")
		}
		if len(ticks) > 0 {
			ticks[0].Label = first.Time().Format("2 Jan 2006")
		}
		return ticks
	}
	const yearsPerLabel = 2 // a year alone takes half the room of a date
	months, layout := 12*int(math.Ceil(least/365/yearsPerLabel)), "2006"
	for _, m := range []int{6, 3, 2, 1} {
		if least <= 30.5*float64(m) {
			months, layout = m, "Jan 2006"
		}
	}
	for d := market.NewDate(first.Time().Year(), time.January, 1); d <= last; d = d.AddMonths(months) {
		add(d, layout)
	}
	return ticks
}
