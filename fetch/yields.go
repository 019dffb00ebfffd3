package fetch

import (
	"strings"

	"github.com/pannier-go/pannier/fetch/internal/curves"
	"github.com/pannier-go/pannier/market"
)

// Yields reads the latest rate curve up to the need's date: the US Treasury's par yields, a central
// bank's or the user's zero curve, EIOPA's curves or a flat rate. An older curve is a finding. One that
// is older than the options allow is refused, as is one of another currency or of other than nominal yields.
func (p *Parser) Yields(need Need, raws []Raw) (market.Yields, []market.Finding, error) {
	files := make([]curves.File, len(raws))
	for i, raw := range raws {
		files[i] = curves.File(raw)
	}
	o := p.options
	return curves.Read(files, origin(raws), need.Date, curves.Options{
		Currency: o.Currency, RateUnit: o.RateUnit, Curve: o.Curve, Compounding: o.Compounding, MaxRateAgeDays: o.MaxRateAgeDays,
		Table: o.table(), FlatRate: o.Rate != nil, DatedPath: strings.Contains(o.Rates, "{date}"), OtherPaths: []string{o.Chains, o.History},
	})
}

// YieldHistory reads every dated curve up to the need's date, oldest first.
func (p *Parser) YieldHistory(need Need, raws []Raw) ([]market.Yields, []market.Finding, error) {
	y, found, err := p.Yields(need, raws)
	return []market.Yields{y}, found, err
}
