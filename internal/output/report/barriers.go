package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/display"
	"github.com/pannier-go/pannier/internal/output/chart"
	"github.com/pannier-go/pannier/internal/output/show"
	"github.com/pannier-go/pannier/internal/store/audit/events"
	"github.com/pannier-go/pannier/internal/store/record"
)

// watched lays out a trade's figure against its levels: the chart, how near each level is, and each fixing.
func (l links) watched(life *events.Life, r record.Result) section {
	if life == nil {
		return section{}
	}
	s := section{ID: "barriers", Title: "Life and barriers"}
	if life.State != "" {
		s.add(note{Text: "Its state: " + string(life.State) + "."})
	}
	s.add(plots(figurePlot(*life)))
	if len(life.Figures) == 0 {
		s.add(note{Class: muted, Text: "Its figure has no past to draw: it has not started, or the run stored no closes for it."})
	}
	s.add(distances(*life))
	if len(life.Barriers) > 0 {
		s.add(note{Text: show.BarrierKey, Class: muted})
	}
	fixings := fixingTable(*life, r)
	if len(fixings.Rows) > openRows {
		fixings.Caption = ""
		s.add(folded{plural(len(life.Observations), "fixing") + ", past and to come", fixings})
	} else {
		s.add(fixings)
	}
	s.add(cutShort(mostRows, len(life.Observations), "fixings", "The JSON of its life has all."))
	if ending := plots(endingPlot(*life)); len(ending.Charts) > 0 {
		s.add(ending, note{Text: show.ChanceKey, Class: muted})
	}
	return s
}

// levelOf writes a figure or a level, which may be absent.
func levelOf(life events.Life, x *float64) cell {
	switch {
	case x == nil:
		return cell{}
	case life.Relative:
		return percent(*x, 2)
	}
	return amount(*x)
}

func percentIfAny(x *float64) cell {
	if x == nil {
		return cell{}
	}
	return percent(*x, 1)
}

func distances(life events.Life) *table {
	t := newTable("Distance to each barrier", "Barrier", "Next watched", ">Level", ">Figure today", ">Move", ">Std deviations",
		">Knocks in by its end")
	for _, b := range life.Barriers {
		move, deviations := show.Distance(b)
		t.row(text(b.Name), day(b.Date), levelOf(life, &b.Level), levelOf(life, &b.Figure), text(move), text(deviations),
			percentIfAny(b.Chance))
	}
	return t.compact().lead("Level", "Move")
}

func fixingTable(life events.Life, r record.Result) *table {
	t := newTable("Fixings, past and to come", "Day", ">Figure", ">Coupon level", ">Call level", "Outcome", ">Coupon",
		">Chance of ending here", ">By then")
	sum := 0.0
	for _, o := range first(life.Observations, mostRows) {
		var coupon, byThen cell
		if o.Coupon != nil && *o.Coupon != 0 {
			coupon = amount(*o.Coupon)
			if r.Valuation != nil {
				coupon = amountIn(*o.Coupon, r.Currency)
			}
		}
		if o.Chance != nil {
			sum += *o.Chance
			byThen = percent(sum, 1)
		}
		t.row(day(o.Date), levelOf(life, o.Figure), levelOf(life, o.CouponLevel), levelOf(life, o.CallLevel), outcomeAt(life, o), coupon,
			percentIfAny(o.Chance), byThen)
	}
	return t.compact().lead("Figure", "Outcome")
}

func outcomeAt(life events.Life, o events.Observation) cell {
	if o.Date > life.Date {
		return cell{Text: "to come", Class: muted}
	}
	var words []string
	var tone string
	switch {
	case o.Coupon == nil:
	case *o.Coupon == 0:
		words, tone = []string{"coupon missed"}, bad
	default:
		words, tone = []string{"coupon paid"}, good
	}
	if o.Ending != "" {
		words = append(words, o.Ending)
	}
	return cell{Text: cmp.Or(strings.Join(words, ", "), "fixed"), Class: tone}
}

func figurePlot(life events.Life) chart.Plot {
	figure, from := chart.Series{Name: "figure", Color: 1}, life.Date
	for _, p := range life.Figures {
		figure.Add(float64(p.Date), p.Value)
		from = min(from, p.Date)
	}
	call := chart.Series{Name: "call", Style: chart.Marked, Color: 3}
	coupon := chart.Series{Name: "coupon", Style: chart.Marked, Color: 5}
	fixed := chart.Series{Name: "fixing", Style: chart.Rings, Color: 7}
	paid := chart.Series{Name: "coupon paid", Style: chart.Rings, Color: 3}
	missed := chart.Series{Name: "coupon missed", Style: chart.Squares, Color: 2}
	coming := chart.Series{Name: "fixing to come", Style: chart.Dots, Color: 7}
	for _, o := range life.Observations {
		x, past := float64(o.Date), &fixed
		from = min(from, o.Date)
		if o.Coupon != nil && *o.Coupon == 0 {
			past = &missed
		} else if o.Coupon != nil {
			past = &paid
		}
		for s, y := range map[*chart.Series]*float64{&call: o.CallLevel, &coupon: o.CouponLevel, past: o.Figure} {
			if y != nil {
				s.Add(x, *y)
			}
		}
		if o.Date > life.Date && o.CallLevel == nil && o.CouponLevel == nil && len(life.Levels) > 0 { // else the level's own mark shows it
			coming.Add(x, life.Levels[0].Level)
		}
	}
	if len(life.Observations) > mostMarked {
		call.Style, coupon.Style, fixed.X, paid.X, coming.X = chart.Line, chart.Line, nil, nil, nil
	}
	all := []chart.Series{figure, call, coupon}
	for i, level := range life.Levels {
		colors := [...]int{2, 4, 6, 3, 5}
		all = append(all, chart.Series{
			Name: level.Name, Style: chart.Dashed, Color: colors[i%len(colors)],
			X: []float64{float64(from), float64(life.End)}, Y: []float64{level.Level, level.Level},
		})
	}
	p := chart.Plot{Title: "The figure against its levels", X: chart.Axis{Scale: chart.Dates}, Width: chart.FullWidth}
	p.Series = slices.DeleteFunc(append(all, fixed, paid, missed, coming), func(s chart.Series) bool { return len(s.X) == 0 })
	if life.Relative {
		p.Title, p.Y.Scale = "The figure, as a share of its initial level", chart.Percent
	}
	return p
}

func endingPlot(life events.Life) chart.Plot {
	const headroom = 1.08 // the axis starts at 0, and ends a little above the last mark
	here, byThen := chart.Series{Name: "at that fixing", Style: chart.Marked}, chart.Series{Name: "by then", Style: chart.Marked}
	state, sum := "", 0.0
	for _, o := range life.Observations {
		if o.Chance != nil {
			state, sum = o.Ending, sum+*o.Chance
			here.Add(float64(o.Date), *o.Chance)
			byThen.Add(float64(o.Date), sum)
		}
	}
	if len(here.X) > mostMarked {
		here.Style, byThen.Style = chart.Line, chart.Line
	}
	return chart.Plot{
		Title: "Chance of being " + state + ": " + display.Percent(sum, 1) + " in all", Series: []chart.Series{byThen, here},
		X: chart.Axis{Scale: chart.Dates}, Y: chart.Axis{Scale: chart.Percent, Max: headroom * sum},
		Width: chart.FullWidth, Height: smallHeight,
	}
}
