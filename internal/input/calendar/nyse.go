package calendar

import (
	"sync"
	"time"

	"github.com/pannier-go/pannier/market"
)

// NYSE returns the calendar of the live sources' listings, whatever that of the settings.
var NYSE = sync.OnceValue(func() *Calendar {
	days, _ := New(Defaults()) // the defaults are valid
	return days
})

// ChainIsLive reports whether a live source still shows the chain of a date. On a day without trading it shows the last one.
func ChainIsLive(date market.Date, now time.Time) bool {
	today := NYSE().Today(now)
	return date == today || date == NYSE().OnOrBefore(today)
}
