package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/base/parallel"
	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

// Calibrate fits the curves, the exchange rates, the rate model and each symbol of the demand. The earlier fits, which may be
// none, serve to measure the day's moves and to stand in on a bad day. A symbol that fails is among the refused, and any other
// input among the missing. The error is for ctx, or for the rate curve if the settings have no other currency.
func Calibrate(ctx context.Context, d Demand, q Quotes, s config.Settings, earlier []calibrate.Fit) (stored.Calibration, []market.Finding, error) {
	d = d.In(s, q.Currencies)
	days, err := calendar.New(s.Calendar)
	if err != nil {
		return stored.Calibration{}, nil, err
	}
	out, findings, err := fitMarket(d, q, s)
	if err != nil || len(d.Fits) == 0 {
		return out, findings, err
	}
	c := calibrator{demand: d, quotes: q, settings: s, market: out, days: days, earlier: earlier}
	symbols := d.fitted(s)
	fitted := make([]fitting, len(symbols))
	err = parallel.For(ctx, s.Workers, len(fitted), func(_ context.Context, i int) error {
		fitted[i] = c.on(symbols[i]).symbol(symbols[i])
		return nil
	})
	if err == nil {
		c.lendSmiles(symbols, fitted, d.onSmile(s))
	}
	findings = append(findings, Unused(d, s)...)
	for _, f := range fitted {
		if f.refusal != nil {
			out.Refused = append(out.Refused, *f.refusal)
			if f.refusal.Evidence != nil {
				findings = append(findings, f.refusal.Evidence.Findings...)
			}
		}
		if f.fit != nil {
			out.Fits = append(out.Fits, *f.fit)
			findings = append(findings, f.fit.Findings...)
		}
		findings = append(findings, f.findings...)
	}
	return out, append(findings, smileFindings(d, s, out.Fits)...), err
}

type calibrator struct {
	demand   Demand
	quotes   Quotes
	settings config.Settings
	market   stored.Calibration
	days     *calendar.Calendar
	earlier  []calibrate.Fit
	// date and rates are those of the symbol in hand.
	date  market.Date
	rates market.RateCurve
}

// on returns c with the day of a symbol's quotes, its exchange's calendar, and the market's curve in its currency.
func (c calibrator) on(symbol string) calibrator {
	c.date, c.days = c.demand.quotedOn(symbol), c.days.Of(symbol)
	c.rates = marketRates(c.market.Currency(c.quotes.Currencies[symbol]))
	return c
}

// lacks returns why there is no curve in a symbol's currency, if its vols must be fitted on one.
func (c calibrator) lacks(symbol string) error {
	code := foreign(c.quotes.Currencies[symbol], c.settings)
	readsGrid := c.settings.Calibrate.Symbol(symbol).Surface != "" && c.demand.needsVol(symbol, c.settings)
	readsOptions := readsGrid || c.demand.wantsChain(symbol, c.settings)
	for _, m := range c.market.Missing {
		if m.Currency == code && m.Kind == resolve.CurveInput && readsOptions {
			return errors.New(m.Cause)
		}
	}
	return nil
}

// fitting is what became of one symbol. It has a fit and a refusal if an earlier fit or an override stands in.
type fitting struct {
	fit      *calibrate.Fit
	refusal  *stored.Refusal
	findings []market.Finding
}

func (f *fitting) refuse(symbol string, evidence calibrate.Fit, cause error) {
	if f.refusal != nil {
		f.refusal.Cause += "; " + cause.Error()
		return
	}
	f.refusal = &stored.Refusal{Symbol: symbol, Cause: cause.Error()}
	if evidence.Asset.Symbol != "" {
		f.refusal.Evidence = &evidence
	}
}

func (c calibrator) symbol(symbol string) (f fitting) {
	previous, hasPrevious := stored.Calibration{Fits: c.earlier}.Fit(symbol)
	overrides := c.quotes.overrides
	overridden := slices.ContainsFunc(overrides, func(o calibrate.Override) bool { return o.InForce(symbol, c.date) })
	fit, err := c.fresh(symbol, &f)
	unit := c.quotes.Currencies[symbol]
	if err == nil && fit.NominalSpot && hasPrevious && previous.Method == calibrate.ByDuration && !previous.NominalSpot {
		err = fmt.Errorf("the last run had its closes, and this one has %s", c.quotes.Gap(fetch.History, symbol))
	}
	// A fit in another currency says nothing of today's prices.
	hasPrevious = hasPrevious && previous.Asset.Currency == unit
	carried := err != nil && hasPrevious && previous.Method != calibrate.CloseOnly && c.settings.CarryDays > 0
	if carried {
		f.refuse(symbol, fit, err)
		fit, err = c.carry(previous)
	}
	if err == nil {
		fit, err = fit.Override(overrides)
	} else if overridden {
		f.refuse(symbol, fit, err)
		carried = false
		fit, err = calibrate.FromOverrides(symbol, c.date, c.spot(symbol), overrides, c.settings.Calibrate)
	}
	if err == nil && hasPrevious && !carried {
		fit, err = fit.Compare(previous, c.splits(symbol), c.settings.Calibrate)
	}
	if err != nil {
		f.refuse(symbol, fit, err)
		return f
	}
	fit.Asset.Currency = unit
	f.fit = &fit
	return f
}

// fresh fits the day's own quotes, or its grid of vols.
func (c calibrator) fresh(symbol string, f *fitting) (calibrate.Fit, error) {
	if isBondFund(symbol, c.settings) {
		return c.bondFund(symbol)
	}
	if err := c.lacks(symbol); err != nil {
		return calibrate.Fit{}, err
	}
	if !c.demand.needsVol(symbol, c.settings) {
		return c.forHedges(symbol, f)
	}
	if c.settings.Calibrate.Symbol(symbol).Surface != "" {
		return c.fromGrid(symbol, f)
	}
	if !c.settings.Calibrate.HasOptions(symbol) {
		if gap := c.quotes.Gap(fetch.History, symbol); gap != "" {
			return calibrate.Fit{}, errors.New(gap)
		}
		return calibrate.History(c.quotes.Histories[symbol], c.date, c.settings.Calibrate)
	}
	return c.fromChain(symbol, f)
}

// bondFund fits one on its closes, or on none if no source has any. Closes that cannot be read are a failure.
func (c calibrator) bondFund(symbol string) (calibrate.Fit, error) {
	if gap := c.quotes.Gap(fetch.History, symbol); gap != "" && !c.quotes.hasNoCloses(symbol) {
		return calibrate.Fit{}, errors.New(gap)
	}
	history := c.quotes.Histories[symbol]
	history.Symbol = symbol
	return calibrate.History(history, c.date, c.settings.Calibrate)
}

// hasNoCloses reports whether no source had any close of the symbol, sound or not.
func (q Quotes) hasNoCloses(symbol string) bool {
	return slices.ContainsFunc(q.Gaps, func(g Gap) bool { return g.Need.Kind == fetch.History && g.Need.Symbol == symbol && g.unlisted })
}

// lacksChain reports whether no source had a chain of the symbol at all, sound or not.
func (c calibrator) lacksChain(symbol string) bool {
	return slices.ContainsFunc(c.quotes.Gaps, func(g Gap) bool { return g.Need.Kind == fetch.Chains && g.Need.Symbol == symbol && g.Absent })
}

func (c calibrator) fromChain(symbol string, f *fitting) (calibrate.Fit, error) {
	if gap := c.quotes.Gap(fetch.Chains, symbol); gap != "" {
		if c.lacksChain(symbol) {
			gap += "; if it has no listed options, give it a vol under calibrate.symbols"
		}
		return calibrate.Fit{}, errors.New(gap)
	}
	chain := c.quotes.Chains[symbol]
	if day := c.closedAt(chain); !day.IsZero() {
		f.findings = append(f.findings, market.Finding{
			Stage: "calibrate", Severity: market.Warning, Code: "chain-may-be-old", Symbol: symbol,
			Message: fmt.Sprintf("the chain states no date, and its spot of %g is the close of %s: check that it is not that day's file", chain.Spot, day),
		})
	}
	if price := c.close(symbol); chain.Spot == 0 && price > 0 {
		chain.Spot = price
		f.findings = append(f.findings, market.Finding{
			Stage: "calibrate", Severity: market.Note, Code: "spot-from-close", Symbol: symbol,
			Message: fmt.Sprintf("the chain states no spot, so the day's close of %g serves", price),
		})
	}
	fit, err := calibrate.Chain(chain, c.date, c.rates, c.settings.Calibrate)
	if err != nil && overridesSpot(c.quotes.overrides, symbol, c.date) {
		// The spot may be what is wrong, and the options can do without it.
		chain.Spot = 0
		if again, err := calibrate.Chain(chain, c.date, c.rates, c.settings.Calibrate); err == nil {
			return again, nil
		}
	}
	return fit, err
}

// closedAt returns the recent day, before the valuation date, whose close is an undated chain's spot, or zero.
// That is how a download that has stopped looks.
func (c calibrator) closedAt(chain market.Chain) market.Date {
	const recentCloses, sameClose = 6, 1e-5
	closes := c.quotes.Histories[chain.Symbol].Closes
	if !chain.Date.IsZero() || slices.ContainsFunc(chain.Quotes, func(q market.Quote) bool { return q.LastTrade == c.date }) {
		return 0
	}
	for _, day := range slices.Backward(closes[max(0, len(closes)-recentCloses):]) {
		if math.Abs(cmp.Or(day.Traded, day.Adjusted)-chain.Spot) < sameClose*chain.Spot {
			if day.Date == c.date {
				break
			}
			return day.Date
		}
	}
	return 0
}

// carry lets an earlier fit stand in, on the day's spot if there is one.
func (c calibrator) carry(previous calibrate.Fit) (calibrate.Fit, error) {
	symbol, from := previous.Asset.Symbol, cmp.Or(previous.CarriedFrom, previous.Date)
	if age := len(c.days.TradingDays(from+1, c.date)); age > c.settings.CarryDays {
		return calibrate.Fit{}, fmt.Errorf("its last good fit, of %s, is %d trading days old and carry_days is %d", from, age, c.settings.CarryDays)
	}
	spot := c.spot(symbol)
	if spot == 0 && slices.ContainsFunc(c.splits(symbol), func(s market.Split) bool { return s.Date > previous.Date && s.Date <= c.date }) {
		return calibrate.Fit{}, errors.New("it has split since its last good fit, and there is no spot for the new shares")
	}
	return previous.Carry(c.date, spot)
}

// spot returns the day's spot of a symbol that has no fit, or 0.
func (c calibrator) spot(symbol string) float64 {
	return cmp.Or(c.close(symbol), c.quotes.Chains[symbol].Spot)
}

// close returns the valuation date's close, or 0. An adjusted one serves only
// for want of one as traded: a later download may have restated it.
func (c calibrator) close(symbol string) float64 {
	closes := c.quotes.Histories[symbol].Closes
	if len(closes) == 0 || closes[len(closes)-1].Date != c.date {
		return 0
	}
	last := closes[len(closes)-1]
	if last.Traded == 0 && c.quotes.Chains[symbol].Spot > 0 {
		return 0
	}
	return cmp.Or(last.Traded, last.Adjusted)
}

func (c calibrator) splits(symbol string) []market.Split {
	if history, ok := c.quotes.Histories[symbol]; ok {
		return history.Splits
	}
	return statedSplits(c.quotes.splits, symbol, c.date)
}
