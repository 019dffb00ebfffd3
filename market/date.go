// Package market holds the plain values that pass between Pannier's stages:
// dates, quotes, closes, curves, the model that prices are made on, and
// findings. It does no input or output.
package market

import (
	"fmt"
	"time"
)

// Date is a calendar day with no time or zone. Dates order with < and subtract
// to a number of days. The zero Date means "not stated".
type Date int32

const (
	unixEpoch     = 719163 // 1970-01-01, where 0001-01-01 is 1
	secondsPerDay = 86400
	daysPerYear   = 365
)

// NewDate returns the given day, normalised as [time.Date] does.
func NewDate(year int, month time.Month, day int) Date {
	return Date(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()/secondsPerDay + unixEpoch)
}

// DateOf returns the day on which t falls in t's own location.
func DateOf(t time.Time) Date { return NewDate(t.Date()) }

// ParseDate reads a date written YYYY-MM-DD.
func ParseDate(s string) (Date, error) {
	t, err := time.Parse(time.DateOnly, s)
	if err != nil || t.Year() < 1 {
		return 0, fmt.Errorf("%q is not a date: write it as YYYY-MM-DD", s)
	}
	return DateOf(t), nil
}

// Time returns 00:00 UTC on d.
func (d Date) Time() time.Time { return time.Unix((int64(d)-unixEpoch)*secondsPerDay, 0).UTC() }

// IsZero reports whether d is unset.
func (d Date) IsZero() bool { return d == 0 }

// AddDays returns the day n calendar days after d.
func (d Date) AddDays(n int) Date { return d + Date(n) }

// AddMonths returns the same day n months on, or that month's last day if it is shorter.
func (d Date) AddMonths(n int) Date {
	year, month, day := d.Time().Date()
	month += time.Month(n)
	return min(NewDate(year, month, day), NewDate(year, month+1, 0))
}

// YearsTo returns the ACT/365 time from d to later; it is negative for an earlier day.
func (d Date) YearsTo(later Date) float64 { return float64(later-d) / daysPerYear }

// String returns YYYY-MM-DD, or "" for the zero Date.
func (d Date) String() string {
	if d.IsZero() {
		return ""
	}
	return d.Time().Format(time.DateOnly)
}

// MarshalText writes d as String does.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads YYYY-MM-DD, or "" as the zero Date.
func (d *Date) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*d = 0
		return nil
	}
	*d, err = ParseDate(string(text))
	return err
}
