package stages

import (
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/market"
)

// Drivers returns what [Correlate] makes the demand's rows from, and a finding for each name that can have none.
func Drivers(d Demand, q Quotes, s config.Settings, days *calendar.Calendar) (drivers []correlate.Driver, findings []market.Finding) {
	findings = askedBondFunds(d.Correlations, s)
	d = d.In(s, q.Currencies)
	for _, name := range d.Correlations {
		drivers = append(drivers, d.driver(name, q, s, days))
	}
	return drivers, findings
}
