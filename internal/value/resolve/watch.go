package resolve

import (
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// reportWatch says how far the past of a barrier that is watched continuously is known.
func (f *fixer) reportWatch() {
	c, made := f.out.Contract, f.out.Fixings
	if !c.WatchedContinuously() || len(made) == 0 {
		return
	}
	for _, x := range made {
		if !product.Touches(*c.Knock, x.Value) {
			continue
		}
		if x.Date == f.maturity && x.Source == Stated && product.KnocksIn(*c.Knock) {
			f.report(market.Warning, "touch-is-final-value", "", "the entry of %s in past_fixings both knocked it in and was taken as its "+
				"final value: if it is a touch within that day, date it a trading day earlier", x.Date)
		}
		return
	}
	f.report(market.Note, "watched-on-closes", "", "its barrier is watched continuously, but its past was checked on closes only, "+
		"up to %s: record a touch within a day in past_fixings, with that day's date and the figure reached", made[len(made)-1].Date)
}
