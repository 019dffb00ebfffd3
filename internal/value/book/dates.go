package book

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/market"
)

// Term is a date or, if that is zero, a number of years from the valuation date.
type Term struct {
	Date  market.Date
	Years float64
}

// MarshalJSON writes a date or a number.
func (t Term) MarshalJSON() ([]byte, error) {
	if t.Date.IsZero() {
		return json.Marshal(t.Years)
	}
	return json.Marshal(t.Date)
}

// UnmarshalNode reads a date or a number.
func (t *Term) UnmarshalNode(d *document.Decoder, n *document.Node) {
	var ok bool
	if t.Years, ok = n.AsNumber(); ok {
		return
	}
	var err error
	if t.Date, err = market.ParseDate(n.Text); err != nil {
		d.Faultf(n, "%s is neither a date nor a number of years: write it as YYYY-MM-DD", n)
	}
}

// Period is the name of a regular step.
type Period string

// The periods.
const (
	Daily        Period = "daily"
	Weekly       Period = "weekly"
	Monthly      Period = "monthly"
	Quarterly    Period = "quarterly"
	Semiannually Period = "semiannually"
	Annually     Period = "annually"
	// Never is for rebalancing alone.
	Never Period = "never"
)

var periods = []Period{Daily, Weekly, Monthly, Quarterly, Semiannually, Annually}

// Interval is a period or, if that is empty, a number of years.
type Interval struct {
	Period Period
	Years  float64
}

// MarshalJSON writes a period or a number.
func (i Interval) MarshalJSON() ([]byte, error) {
	if i.Period == "" {
		return json.Marshal(i.Years)
	}
	return json.Marshal(i.Period)
}

// UnmarshalNode reads a period or a number.
func (i *Interval) UnmarshalNode(d *document.Decoder, n *document.Node) {
	var ok bool
	if i.Years, ok = n.AsNumber(); !ok {
		i.Period = readPeriod(d, n, "a number of years", Never)
	} else if i.Years <= 0 {
		d.Faultf(n, "%s must be above 0: for a fund that is never rebalanced, write never", n)
	}
}

func readPeriod(d *document.Decoder, n *document.Node, other string, more ...Period) Period {
	p, known := Period(strings.ToLower(n.Text)), slices.Concat(periods, more)
	if !slices.Contains(known, p) {
		d.Faultf(n, "%s is neither %s nor a period: %s", n, other, document.Suggest(n.Text, words(known)))
	}
	return p
}

func words[T ~string](values []T) []string {
	out := make([]string, len(values))
	for i, v := range values {
		out[i] = string(v)
	}
	return out
}

// Fixings is one of a count, spread evenly over the term, a period and a list of dates.
type Fixings struct {
	Count  int
	Period Period
	Dates  []market.Date
}

// MarshalJSON writes a number, a period or a list.
func (f Fixings) MarshalJSON() ([]byte, error) {
	switch {
	case f.Period != "":
		return json.Marshal(f.Period)
	case f.Dates != nil:
		return json.Marshal(f.Dates)
	}
	return json.Marshal(f.Count)
}

// UnmarshalNode reads a number, a period or a list, which it sorts.
func (f *Fixings) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if _, ok := n.AsNumber(); ok {
		if d.Decode(n, &f.Count) && f.Count < 1 {
			d.Faultf(n, "the count is %d: give 1 or more", f.Count)
		}
		return
	}
	if n.Kind != document.List {
		f.Period = readPeriod(d, n, "a count, a list of dates")
		return
	}
	ok := d.Decode(n, &f.Dates)
	slices.Sort(f.Dates)
	if ok && (len(f.Dates) == 0 || f.Dates[0].IsZero()) {
		d.Faultf(n, "the list or one of its dates is empty: give dates as YYYY-MM-DD")
	}
}

// Stated reports whether the trade gives any fixings.
func (f Fixings) Stated() bool { return f.Count > 0 || f.Period != "" || f.Dates != nil }
