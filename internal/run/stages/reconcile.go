package stages

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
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
	g.reconcileCurve(q, d, "", q.Yields, g.Earlier.Yields)
	q.splits, q.overrides = slices.Clone(g.Settings.Splits), d.overrides(g.Settings)
	q.caveats, q.Sightings = map[string]reconcile.Caveats{}, map[string][]reconcile.Sighting{}
	maps.Copy(q.Sightings, g.Earlier.Seen.Sightings)
	for _, code := range d.Currencies {
		g.reconcileCurve(q, d, code, q.ForeignYields[code], g.Earlier.ForeignYields[code])
		if len(q.Exchange[code].Closes) > 0 {
			g.reconcileExchange(q, d, code)
		}
	}
	for _, symbol := range sortedSet(slices.Collect(maps.Keys(q.Histories)), d.fitted(g.Settings)) {
		if hasCurrencies(g.Settings) {
			q.checkUnit(symbol, g.Settings)
		}
		q.noteShut(d, symbol)
		h, hasHistory := q.Histories[symbol]
		if !hasHistory {
			h = market.History{Symbol: symbol, Splits: statedSplits(g.Settings.Splits, symbol, d.quotedOn(symbol))}
		}
		h, spacing := reconcile.Spacing(h, days.Of(symbol), d.quotedOn(symbol))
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

// reconcileCurve checks a currency's curve. The run's own has the code "".
func (g Gatherer) reconcileCurve(q *Quotes, d Demand, code string, today, last market.Yields) {
	var causes []string
	for _, f := range reconcile.Curve(today, last) {
		f.Symbol = code
		q.Findings = append(q.Findings, f)
		if f.Doubt != "" && !slices.Contains(g.Earlier.Acknowledged(), f.Doubt) {
			causes = append(causes, withRemedy(f))
		}
	}
	if causes != nil {
		need := fetch.Need{Kind: fetch.Rates, Symbol: code, Date: d.Date}
		q.Gaps = append(q.Gaps, Gap{Need: need, Cause: "the rate curve is not used: " + strings.Join(causes, "; ")})
	}
}

func withRemedy(doubt market.Finding) string {
	return fmt.Sprintf(`%s; if it is right, "pannier doubts acknowledge %s --reason ..." lets runs use it`, doubt.Message, doubt.Doubt)
}

func (g Gatherer) reconcileExchange(q *Quotes, d Demand, code string) {
	e := g.evidence(d, q.Exchange[code], 0)
	e.Date = d.Date
	v, refused := reconcile.ExchangeRates(e, allowsUnusualFX(code, g.Settings))
	q.Exchange[code], q.Findings = v.History, append(q.Findings, v.Findings...)
	q.keep(v)
	if refused.Doubt != "" {
		delete(q.Exchange, code)
		need := fetch.Need{Kind: fetch.FX, Symbol: code, Date: d.Date}
		q.Gaps = append(q.Gaps, Gap{Need: need, Cause: "the exchange rate is not used: " + withRemedy(refused)})
	}
}

func allowsUnusualFX(code string, s config.Settings) bool {
	return slices.ContainsFunc(s.Market.Currencies, func(c fetch.Currency) bool { return c.AllowUnusualFX && foreign(c.Code, s) == code })
}

// checkUnit refuses a symbol's chain or closes if the two are not in one currency and unit.
func (q *Quotes) checkUnit(symbol string, s config.Settings) {
	chain, history := q.Chains[symbol], q.Histories[symbol]
	refuse := func(kind fetch.Kind, format string, args ...any) {
		cause := fmt.Sprintf(format, args...)
		q.Gaps = append(q.Gaps, Gap{Need: fetch.Need{Kind: kind, Symbol: symbol}, Cause: cause})
		q.Findings = append(q.Findings, market.Finding{
			Stage: "reconcile", Severity: market.Failure, Code: "currency-contradicted", Symbol: symbol, Message: cause,
		})
		if kind == fetch.Chains {
			delete(q.Chains, symbol)
		} else {
			delete(q.Histories, symbol)
		}
	}
	if a, b := chain.Currency, history.Currency; a != "" && b != "" && foreign(a, s) != foreign(b, s) {
		const cause = "its chain is in %s but its closes are in %s: take both from one listing"
		refuse(fetch.Chains, cause, a, b)
		q.Gaps = append(q.Gaps, Gap{Need: fetch.Need{Kind: fetch.History, Symbol: symbol}, Cause: fmt.Sprintf(cause, a, b)})
		delete(q.Histories, symbol)
		return
	}
	code, amount := market.Major(q.Currencies[symbol])
	if amount == 1 || len(chain.Quotes) == 0 || len(history.Closes) == 0 {
		return
	}
	strikes := make([]float64, len(chain.Quotes))
	for i, quote := range chain.Quotes {
		strikes[i] = quote.Strike
	}
	slices.Sort(strikes)
	last := history.Closes[len(history.Closes)-1]
	strike, price := strikes[len(strikes)/2], cmp.Or(last.Traded, last.Adjusted)
	// A sound chain's middle strike is within a factor of 4 of its spot, so one in the other unit is at least this far off.
	const apart = 25
	const cause = "its %s seem to be in %s, since its middle strike is %.6g and its last close %.6g, " +
		"but market.currencies lists it under %s: supply both in %[5]s"
	switch {
	case price > apart*strike:
		refuse(fetch.Chains, cause, "options", code, strike, price, q.Currencies[symbol])
	case strike > apart*price:
		refuse(fetch.History, cause, "closes", code, strike, price, q.Currencies[symbol])
	}
}

// noteShut tells of a symbol whose own exchange is shut on a day when the run's quotes are later than its own.
func (q *Quotes) noteShut(d Demand, symbol string) {
	if day := d.quotedOn(symbol); day < d.Quoted() {
		q.Findings = append(q.Findings, market.Finding{
			Stage: "fetch", Severity: market.Note, Code: "market-shut", Symbol: symbol,
			Message: fmt.Sprintf("its exchange is shut on %s, so it is valued on its quotes of %s", d.Date, day),
		})
	}
}

func statedSplits(all []market.Split, symbol string, date market.Date) []market.Split {
	own := slices.DeleteFunc(slices.Clone(all), func(s market.Split) bool { return s.Symbol != symbol || s.Date > date })
	slices.SortFunc(own, func(a, b market.Split) int { return cmp.Compare(a.Date, b.Date) })
	return own
}

func (g Gatherer) evidence(d Demand, h market.History, spot float64) reconcile.Evidence {
	day := d.quotedOn(h.Symbol)
	e := reconcile.Evidence{
		Date: day, History: h, Stated: statedSplits(g.Settings.Splits, h.Symbol, day), Spot: spot, From: d.Past[h.Symbol],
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

// keep holds on to what later steps and runs need of a verdict.
func (q *Quotes) keep(v reconcile.Verdict) {
	symbol := v.History.Symbol
	if v.Sightings != nil {
		q.Sightings[symbol] = v.Sightings
	}
	if !v.Caveats.IsZero() {
		q.caveats[symbol] = v.Caveats
	}
}

// take puts a symbol's verdict into effect.
func (q *Quotes) take(d Demand, v reconcile.Verdict) {
	symbol, day := v.History.Symbol, d.quotedOn(v.History.Symbol)
	q.keep(v)
	q.splits = reconcile.Stated(q.splits, v.History)
	var findings []market.Finding
	q.overrides, findings = reconcile.Overrides(q.overrides, v.History, v.Price, day)
	q.Findings = append(q.Findings, findings...)
	if v.ChainRefused == "" {
		return
	}
	// Under an override of the spot, the options may serve without theirs.
	if chain := q.Chains[symbol]; overridesSpot(q.overrides, symbol, day) {
		chain.Spot = 0
		q.Chains[symbol] = chain
		return
	}
	delete(q.Chains, symbol)
	q.Gaps = append(q.Gaps, Gap{Need: fetch.Need{Kind: fetch.Chains, Symbol: symbol, Date: day}, Cause: v.ChainRefused})
}

func overridesSpot(overrides []calibrate.Override, symbol string, date market.Date) bool {
	return slices.ContainsFunc(overrides, func(o calibrate.Override) bool { return o.InForce(symbol, date) && o.Spot != nil })
}
