package fetch

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/parse"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// timeOfDay is the time that follows a row's date. It is zero for midnight, and where there is none.
type timeOfDay struct {
	minutes int16
	// newYork is set if the time is written with that city's offset from UTC.
	newYork bool
}

var clockTime = regexp.MustCompile(`[T ](\d\d?):(\d\d)`)

func readClock(cell string) timeOfDay {
	if !strings.Contains(cell, ":") {
		return timeOfDay{}
	}
	m := clockTime.FindStringSubmatch(cell)
	if m == nil {
		return timeOfDay{}
	}
	hour, _ := strconv.Atoi(m[1]) // digits
	minute, _ := strconv.Atoi(m[2])
	return timeOfDay{int16(60*hour + minute), strings.HasSuffix(cell, "-04:00") || strings.HasSuffix(cell, "-05:00")}
}

// liveGap is how far the last day's two prices may differ and be a close and a live price from just after it.
const liveGap = 0.005

// inOrder returns one close a day, oldest first. A day whose rows disagree keeps its daily row, if that can be told
// from a live price, and is otherwise left out.
func inOrder(rows []closeAt, found *parse.Findings) ([]market.Close, error) {
	rows = slices.Clone(rows)
	slices.SortFunc(rows, func(a, b closeAt) int { return cmp.Or(cmp.Compare(a.Date, b.Date), cmp.Compare(a.line, b.line)) })
	kept := make([]closeAt, 0, len(rows))
	var live, dropped [][2]closeAt
	repeats := 0
	for i, j := 0, 0; i < len(rows); i = j {
		for j = i + 1; j < len(rows) && rows[j].Date == rows[i].Date; {
			j++
		}
		day := rows[i:j]
		if !slices.ContainsFunc(day, func(r closeAt) bool { return r.Close != day[0].Close }) {
			kept, repeats = append(kept, day[0]), repeats+len(day)-1
			continue
		}
		daily, ok := dailyRow(day, kept, j == len(rows))
		pair := [2]closeAt{daily, day[slices.IndexFunc(day, func(r closeAt) bool { return r.Close != daily.Close })]}
		if ok {
			kept, live = append(kept, daily), append(live, pair)
		} else {
			dropped = append(dropped, pair)
		}
	}
	if doubled := slices.Concat(dropped, live); !tolerable(len(doubled), len(kept)-len(live)) {
		return nil, doubledDays(doubled)
	}
	if repeats > 0 {
		found.Add(market.Note, "repeated-closes", "%d repeated rows were read once", repeats)
	}
	for _, pair := range live {
		found.Add(market.Warning, "live-row",
			"%s has two rows: the close of %v on line %d is used, and line %d, at %v, is taken for a live price",
			pair[0].Date, pair[0].price(), pair[0].line, pair[1].line, pair[1].price())
	}
	for _, pair := range dropped {
		found.Add(market.Warning, "conflicting-closes", "lines %d and %d give two different closes on %s, so that day was left out: keep one",
			pair[0].line, pair[1].line, pair[0].Date)
	}
	return finishedCloses(kept, found)
}

func (c closeAt) price() float64 { return cmp.Or(c.Traded, c.Adjusted) }

// dailyRow picks a day's close from rows that disagree, given the days before. If it cannot, it returns the first.
func dailyRow(day, before []closeAt, last bool) (closeAt, bool) {
	if len(before) == 0 {
		return day[0], false
	}
	previous := before[len(before)-1]
	usual := slices.DeleteFunc(slices.Clone(day), func(r closeAt) bool { return r.clock.minutes != previous.clock.minutes })
	switch {
	case len(usual) == 1:
		return usual[0], true
	case !last || len(day) > 2 || math.Abs(day[1].price()/day[0].price()-1) > liveGap:
		return day[0], false
	case previous.line > day[1].line: // the newest comes first
		return day[1], true
	}
	return day[0], true
}

// doubledDays words the error for a series with many days whose rows disagree.
func doubledDays(pairs [][2]closeAt) error {
	a, b := pairs[0][0], pairs[0][1]
	remedy := "keep one"
	switch {
	case len(pairs) > 1 && a.clock != b.clock:
		remedy = fmt.Sprintf("%d days have prices at several times, so export daily closes", len(pairs))
	case len(pairs) > 1:
		remedy = fmt.Sprintf("%d days have several; if they are of several securities, name the column that tells them apart "+
			"in market.columns as {heading: ..., means: symbol}; if they are of two downloads, keep the later download", len(pairs))
	}
	return fmt.Errorf("lines %d and %d: two different closes on %s: %s", min(a.line, b.line), max(a.line, b.line), a.Date, remedy)
}

// finishedCloses keeps a last row from becoming a fixing if it alone has a time of day, and New York was then trading.
func finishedCloses(rows []closeAt, found *parse.Findings) ([]market.Close, error) {
	closes := make([]market.Close, len(rows))
	for i, row := range rows {
		closes[i] = row.Close
	}
	n := len(rows)
	if n < 2 || rows[n-2].clock.minutes != 0 || rows[n-1].clock.minutes == 0 {
		return closes, nil
	}
	last := rows[n-1]
	if !last.clock.newYork {
		found.Add(market.Warning, "live-row",
			"only the row of %s has a time of day, so it may be a live price: check that it is the close", last.Date)
		return closes, nil
	}
	nyse, err := calendar.New(calendar.Defaults())
	if err != nil {
		return nil, err
	}
	const closingMinutes = 15 // a thinly traded share's last trade may be this early
	if end := nyse.Close(last.Date).In(newYork()); int(last.clock.minutes)+closingMinutes >= 60*end.Hour()+end.Minute() {
		return closes, nil
	}
	found.Add(market.Warning, "unfinished-close", "the price of %s is from before the close, and is not used as a fixing", last.Date)
	if last.Adjusted == 0 {
		return closes[:n-1], nil
	}
	closes[n-1].Traded = 0
	return closes, nil
}
