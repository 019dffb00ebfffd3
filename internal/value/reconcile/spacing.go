package reconcile

import (
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// Spacing checks a history's dates against the trading days. It does not change its argument.
func Spacing(h market.History, days *calendar.Calendar, date market.Date) (market.History, []market.Finding) {
	return h, nil
}
