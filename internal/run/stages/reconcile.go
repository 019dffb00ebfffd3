package stages

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/value/reconcile"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// reconciled is what checking the day's data adds to it.
type reconciled struct {
	// splits and overrides are those of the settings, as the data bears them out.
	splits    []market.Split
	overrides []calibrate.Override
	caveats   map[string]reconcile.Caveats
	// Sightings is by symbol, for the next run to check its data against.
	Sightings map[string][]reconcile.Sighting
}

// reconcile is the one step between reading and use. It mends q, and turns what must not be used into gaps.
func (g Gatherer) reconcile(q *Quotes, d Demand) error {
	days, err := calendar.New(g.Settings.Calendar)
	if err != nil {
		return err
	}
	g.reconcileCurve(q, d)
	q.splits, q.overrides = slices.Clone(g.Settings.Splits), d.overrides(g.Settings)
	q.caveats, q.Sightings = map[string]reconcile.Caveats{}, map[string][]reconcile.Sighting{}
	maps.Copy(q.Sightings, g.Earlier.Seen.Sightings)
	for _, symbol := range sortedSet(slices.Collect(maps.Keys(q.Histories)), d.fitted(g.Settings)) {
		h, hasHistory := q.Histories[symbol]
		if !hasHistory {
			h = market.History{Symbol: symbol, Splits: statedSplits(g.Settings.Splits, symbol, d.Quoted())}
		}
		h, spacing := reconcile.Spacing(h, days, d.Quoted())
		e := g.evidence(d, h, q.Chains[symbol].Spot)
		e.SaidAsTraded = slices.ContainsFunc(q.Findings, func(f market.Finding) bool { return f.Symbol == symbol && f.Code == "closes-restated" })
		v := reconcile.Symbol(e)
		q.Findings = slices.Concat(q.Findings, spacing, v.Findings)
		if hasHistory {
			q.Histories[symbol] = v.History
		}
		q.take(d, v)
	}
	return nil
}

func (g Gatherer) reconcileCurve(q *Quotes, d Demand) {
	var causes []string
	for _, f := range reconcile.Curve(q.Yields, g.Earlier.Yields) {
		q.Findings = append(q.Findings, f)
		if f.Doubt != "" && !slices.Contains(g.Earlier.Acknowledged(), f.Doubt) {
			causes = append(causes, fmt.Sprintf(`%s; if it is right, "pannier doubts acknowledge %s --reason ..." lets runs use it`,
				f.Message, f.Doubt))
		}
	}
	if causes != nil {
		need := fetch.Need{Kind: fetch.Rates, Date: d.Date}
		q.Gaps = append(q.Gaps, Gap{Need: need, Cause: "the rate curve is not used: " + strings.Join(causes, "; ")})
	}
}

func statedSplits(all []market.Split, symbol string, date market.Date) []market.Split {
	own := slices.DeleteFunc(slices.Clone(all), func(s market.Split) bool { return s.Symbol != symbol || s.Date > date })
	slices.SortFunc(own, func(a, b market.Split) int { return cmp.Compare(a.Date, b.Date) })
	return own
}

func (g Gatherer) evidence(d Demand, h market.History, spot float64) reconcile.Evidence {
	e := reconcile.Evidence{
		Date: d.Quoted(), History: h, Stated: statedSplits(g.Settings.Splits, h.Symbol, d.Quoted()), Spot: spot, From: d.Past[h.Symbol],
		Sightings: g.Earlier.Seen.Sightings[h.Symbol], Replaced: g.Earlier.Replaced[h.Symbol], Acknowledged: g.Earlier.Acknowledged(),
		Corrections: slices.DeleteFunc(slices.Clone(g.Earlier.Corrections), func(c record.Correction) bool { return c.Symbol != h.Symbol }),
	}
	for _, c := range g.Earlier.Seen.Closes[h.Symbol] {
		if c.Source == resolve.TradedClose {
			e.Fixed = append(e.Fixed, market.Close{Date: c.Date, Traded: c.Price})
		}
	}
	return e
}

// take puts a symbol's verdict into effect.
func (q *Quotes) take(d Demand, v reconcile.Verdict) {
	symbol := v.History.Symbol
	if v.Sightings != nil {
		q.Sightings[symbol] = v.Sightings
	}
	if !v.Caveats.IsZero() {
		q.caveats[symbol] = v.Caveats
	}
	q.splits = reconcile.Stated(q.splits, v.History)
	var findings []market.Finding
	q.overrides, findings = reconcile.Overrides(q.overrides, v.History, v.Price, d.Quoted())
	q.Findings = append(q.Findings, findings...)
	if v.ChainRefused == "" {
		return
	}
	// Under an override of the spot, the options may serve without theirs.
	if chain := q.Chains[symbol]; overridesSpot(q.overrides, symbol, d.Quoted()) {
		chain.Spot = 0
		q.Chains[symbol] = chain
		return
	}
	delete(q.Chains, symbol)
	q.Gaps = append(q.Gaps, Gap{Need: fetch.Need{Kind: fetch.Chains, Symbol: symbol, Date: d.Quoted()}, Cause: v.ChainRefused})
}

func overridesSpot(overrides []calibrate.Override, symbol string, date market.Date) bool {
	return slices.ContainsFunc(overrides, func(o calibrate.Override) bool { return o.InForce(symbol, date) && o.Spot != nil })
}
