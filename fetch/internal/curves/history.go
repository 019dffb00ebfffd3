package curves

import (
	"cmp"
	"maps"
	"regexp"
	"slices"

	"github.com/pannier-go/pannier/fetch/internal/parse"
	"github.com/pannier-go/pannier/market"
)

// ReadHistory returns each day's curve up to the valuation date, oldest first, from the last one on or before from.
// A day that cannot be read, or that lacks a tenor, is left out with a finding.
func ReadHistory(raws []File, origin string, from, valuation market.Date, o Options) ([]market.Yields, []market.Finding, error) {
	o.everyDay = true
	files, err := readCurves(raws, valuation, o)
	if err != nil {
		return nil, nil, err
	}
	days := byDay(files, valuation, o.DatedPath)
	dates := slices.Sorted(maps.Keys(days))
	if len(dates) > 1 && dates[0].IsZero() {
		dates = dates[1:]
	}
	for len(dates) > 1 && dates[1] <= from {
		dates = dates[1:]
	}
	var history []market.Yields
	var left []market.Date
	var failure error
	for _, date := range dates {
		curve, err := joinTenors(days[date])
		for _, part := range days[date] {
			err = cmp.Or(part.failure, err)
		}
		if err != nil {
			left, failure = append(left, date), err
			continue
		}
		history = append(history, curve.Yields)
	}
	if len(history) == 0 {
		return nil, nil, cmp.Or(failure, noRates(origin, files, valuation))
	}
	history, partial := wholeCurves(history)
	var found parse.Findings
	if left = append(left, partial...); len(left) > 0 {
		found.Add(market.Warning, "unread-curves", "the curve's history leaves out the days that lack a tenor or cannot be read, "+
			"which number %d: correct them, starting with %s", len(left), slices.Min(left))
	}
	return history, found, nil
}

// byDay splits each file into its days.
func byDay(files []curveFile, valuation market.Date, datedPath bool) map[market.Date][]curveFile {
	days := map[market.Date][]curveFile{}
	for _, f := range files {
		for _, day := range f.days {
			one := curveFile{Yields: f.Yields, name: f.name, published: f.published}
			if one.Date = day.date; one.Date.IsZero() && datedPath {
				one.Date = DayOfPath(f.name)
			}
			points, err := sortPoints(f.name, day.points)
			one.Points, one.failure = points, cmp.Or(day.failure, err)
			if one.Date <= valuation && (len(points) > 0 || one.failure != nil) {
				days[one.Date] = append(days[one.Date], one)
			}
		}
	}
	return days
}

var isoDay = regexp.MustCompile(`\d{4}-\d\d-\d\d`)

// DayOfPath returns the last date in a path, as {date} leaves it, or zero.
func DayOfPath(path string) market.Date {
	for _, text := range slices.Backward(isoDay.FindAllString(path, -1)) {
		if day, err := market.ParseDate(text); err == nil {
			return day
		}
	}
	return 0
}

// wholeCurves leaves out each day that lacks a tenor of a year or more which the days on both sides have.
// Bridging the gap would give that tenor two moves that never happened.
func wholeCurves(history []market.Yields) (whole []market.Yields, partial []market.Date) {
	for i, y := range history {
		if i > 0 && i < len(history)-1 {
			before, after := absent(whole[len(whole)-1].Points, y.Points), absent(history[i+1].Points, y.Points)
			if slices.ContainsFunc(before, func(years float64) bool { return years >= 1 && slices.Contains(after, years) }) {
				partial = append(partial, y.Date)
				continue
			}
		}
		whole = append(whole, y)
	}
	return whole, partial
}

// readEveryDay keeps each day's rows apart, and takes the latest day that can be read for the file's curve.
func (c *curveTable) readEveryDay(rows curveRows) error {
	days := map[market.Date]*curveDay{}
	err := c.datedRows(rows, func(date market.Date) *curveDay {
		if days[date] == nil {
			days[date] = &curveDay{date: date}
		}
		return days[date]
	})
	for _, date := range slices.Sorted(maps.Keys(days)) {
		day := *days[date]
		c.days = append(c.days, day)
		if points, err := sortPoints(c.name, slices.Clone(day.points)); err == nil && day.failure == nil {
			c.Date, c.Points = date, points
		}
	}
	return err
}
