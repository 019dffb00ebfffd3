package reconcile

import (
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/returns"
	"github.com/pannier-go/pannier/market"
)

// Spacing checks a history's dates against the trading days. It returns the history with weekly and monthly bars
// moved to their last weekday, and without the rows that are no true closes: those filled in or interpolated,
// and a bar that runs past date. It does not change its argument.
func Spacing(h market.History, days *calendar.Calendar, date market.Date) (market.History, []market.Finding) {
	h, findings := returns.Mend(h, date, "reconcile", days.IsTradingDay)
	if returns.Steps(h, date).Smoothed() {
		findings = append(findings, market.Finding{
			Stage: "reconcile", Severity: market.Warning, Code: "smoothed-closes", Symbol: h.Symbol, Message: returns.SmoothedCause,
		})
	}
	return h, findings
}
