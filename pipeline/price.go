package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/correlate"
	"github.com/pannier-go/pannier/fetch"
	"github.com/pannier-go/pannier/internal/quant/hybrid"
	"github.com/pannier-go/pannier/internal/run/queue"
	"github.com/pannier-go/pannier/internal/run/stages"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

func (j *job) price(ctx context.Context) error {
	local := valuation.Engine{Workers: j.Settings.Workers, Progress: j.Progress}
	return queue.Use(ctx, j.Settings.Queue, j.log, local, func(engine valuation.Engine) error { return j.priceOn(ctx, engine) })
}

// priceOn values the book in its order, and streams the results to the ledger.
func (j *job) priceOn(ctx context.Context, engine valuation.Engine) error {
	task := stages.Task(j.Settings, j.book.Trades, j.market)
	task.SmileWarning.Smiles = j.smiles
	tally := valuation.NewTally(task.Trades, j.market.Model.Currency, j.book.PolicyTags...)
	keeper, random := resolve.NewKeeper(j.market), newRandomlyPriced(j.market.Model)
	thin := stages.NewThinData(j.Settings, j.fits, j.matrix)
	err := valuation.Each(ctx, engine.ForTrades(len(task.Trades)), task, func(t book.Trade, o valuation.Outcome) error {
		result, err := j.result(t, o)
		if err != nil {
			return err
		}
		keeper.Add(t, o.Resolved)
		if result.Valuation != nil && !o.Resolved.Ended() {
			random.addTrade(t.ID, o.Resolved.Contract)
			if years := o.Resolved.Contract.Maturity; thin.IsLong(years) && !t.Definition().Linear {
				thin.Add(t.ID, 1, years, j.reliance(t))
			}
		}
		tally.Add(result, o.Result.Price, o.Greeks)
		j.findings = append(j.findings, o.Findings(t)...)
		return j.writer.Add(result)
	})
	if err == nil && j.policies.open != nil {
		err = j.pricePolicies(ctx, engine, task, tally, random, thin)
	}
	if err == nil {
		err = j.testMartingales(ctx, random)
	}
	if err != nil {
		return err
	}
	j.run.Total, j.findings = tally.Total(), append(j.findings, thin.Findings()...)
	if subtotals := tally.Subtotals(); subtotals != nil {
		if err := put(j, &j.run.Parts.Subtotals, subtotals); err != nil {
			return err
		}
	}
	seen := keeper.Seen()
	seen.Sightings = j.quotes.Sightings
	j.findings = append(j.findings, seen.Superseded(j.earlier.Superseded)...)
	return put(j, &j.run.Parts.Fixings, seen)
}

// result returns what is stored of a trade.
func (j *job) result(t book.Trade, o valuation.Outcome) (result record.Result, err error) {
	result = o.Record(t)
	switch {
	case result.Valuation == nil:
		result.Error = j.explain(result.Error, o.Lacks != "", j.reliance(t))
		j.log.Info("unpriced", "contract", t.ID, "cause", result.Error)
	case !o.Resolved.Ended():
		qualify(result.Valuation, j.exposures(o.Resolved.Contract), o.Resolved.Contract.Maturity)
		if t.Definition().Linear { // it rests on no variance
			result.Extrapolated = 0
		}
	}
	trace := stored.Trace{Terms: t, Method: o.Method, Convergence: o.Result.Convergence}
	if o.Resolved.Contract.Product != "" {
		trace.Resolved = &o.Resolved
	}
	result.Trace, err = json.Marshal(trace)
	return result, err
}

func (j *job) reliance(t book.Trade) resolve.Reliance {
	return resolve.TradeReliance(t, j.date, j.Settings.Market.Currency, j.quotes.Currencies)
}

// explain gives an unpriced contract's error the causes that earlier stages found for its symbols and currencies.
// They replace an error that says only that a symbol is lacking.
func (j *job) explain(message string, lacking bool, needs resolve.Reliance) string {
	unmet := j.market.Unmet(needs)
	causes, rows := slices.Clone(unmet), stages.Rows(needs, j.Settings)
	lacking = lacking || message == strings.Join(unmet, "; ")
	for _, l := range j.matrix.LeftOut {
		if slices.Contains(rows, l.Symbol) && !slices.Contains(needs.Model, l.Symbol) && unmet == nil {
			causes = append(causes, fmt.Sprintf("%s cannot be correlated: %s", l.Symbol, l.Cause))
		}
	}
	for _, symbol := range needs.Symbols() {
		refused := slices.IndexFunc(j.fits.Refused, func(r stored.Refusal) bool { return r.Symbol == symbol })
		leftOut := slices.IndexFunc(j.matrix.LeftOut, func(l correlate.LeftOut) bool { return l.Symbol == symbol })
		_, fitted := j.fits.Fit(symbol)
		_, past := needs.History[symbol]
		if refused >= 0 && !fitted && len(needs.Model) > 0 && !slices.Contains(unmet, j.fits.Refused[refused].Cause) {
			causes = append(causes, fmt.Sprintf("%s: %s", symbol, j.fits.Refused[refused].Cause))
		}
		uncorrelated := leftOut >= 0 && slices.Contains(rows, symbol)
		if gap := j.quotes.Gap(fetch.History, symbol); gap != "" && (past || uncorrelated) && !slices.Contains(j.market.Accruing, symbol) {
			causes = append(causes, fmt.Sprintf("%s: %s", symbol, gap))
		} else if uncorrelated {
			causes = append(causes, fmt.Sprintf("%s cannot be correlated: %s", symbol, j.matrix.LeftOut[leftOut].Cause))
		}
	}
	if !lacking || len(causes) == 0 {
		causes = append(causes, message)
	}
	return strings.Join(slices.Compact(causes), "; ")
}

// exposure is a symbol's fit, and the value that a contract has in it.
type exposure struct {
	fit   calibrate.Fit
	value float64
}

func (j *job) exposures(c price.Contract) []exposure {
	var out []exposure
	for _, h := range c.Holdings {
		fit, _ := j.fits.Fit(h.Symbol)
		unit, err := hybrid.Unit(j.market.Model, c, fit.Asset)
		if err == nil { // as it is for a contract that has a price
			out = append(out, exposure{fit, h.Units * fit.Asset.Spot * unit})
		}
	}
	if c.Fund != nil {
		for _, w := range c.Fund.Weights {
			fit, _ := j.fits.Fit(w.Symbol)
			out = append(out, exposure{fit, w.Target})
		}
	}
	return out
}

// qualify marks a price that rests on a carried fit, and notes how much of its variance
// is extrapolated: each symbol's share, weighted by the variance of the holding in it.
func qualify(v *record.Valuation, exposures []exposure, maturity float64) {
	var all, past float64
	for i := range exposures {
		e := &exposures[i]
		v.Stale = v.Stale || !e.fit.CarriedFrom.IsZero()
		variance := e.value * e.value * e.fit.Asset.Vol.Variance(maturity)
		all, past = all+variance, past+variance*e.fit.Extrapolated(maturity)
	}
	if all > 0 {
		v.Extrapolated = math.Round(past/all*1e4) / 1e4
	}
}
