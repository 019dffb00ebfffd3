package calibrate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/market"
)

// Chain fits a symbol's listed options on the valuation date: a forward and a
// smile for each expiry, and from those the asset's dividend and vol curves.
// It then fits one [Surface] to all of the expiries, their wings included.
// The chain's spot may be 0, or quoted at another moment than its options.
//
// With an error, the Fit must not be priced on, but still holds the evidence
// and a finding that gives the cause.
func Chain(chain market.Chain, date market.Date, rates market.RateCurve, o Options) (Fit, error) {
	settings := o.Symbol(chain.Symbol)
	c := fitter{
		Fit:      Fit{Asset: market.Asset{Symbol: chain.Symbol}, Date: date, Method: o.Smile, Exercise: cmp.Or(settings.Exercise, usualExercise(chain))},
		options:  o,
		settings: settings,
		rates:    rates,
	}
	err := c.run(chain)
	c.record()
	switch {
	case err != nil || settings.Surface != "" || settings.SmileFrom != "":
	case settings.Smile != nil:
		c.takeStatedSmile(settings, rates)
	case o.Smile == SVI:
		c.fitSurface(rates, o.Shift.Quotes)
	}
	return c.Fit, cmp.Or(err, c.failure())
}

// fitter is a Fit in the making.
type fitter struct {
	Fit
	options  Options
	settings SymbolOptions
	rates    market.RateCurve
	// expiries are all of the chain's, nearest first.
	expiries []*expiry
}

func (c *fitter) run(chain market.Chain) error {
	if err := c.check(chain); err != nil {
		return c.fail("bad-input", "%v", err)
	}
	c.Asset.Spot = chain.Spot
	expiries := c.group(chain.Quotes)
	if err := limit.Expiries.Check(int64(len(expiries))); err != nil {
		return c.fail("bad-input", "%v", err)
	}
	c.expiries = expiries
	if err := c.checkQuoted(); err != nil {
		return err
	}
	if err := c.checkParity(); err != nil {
		return err
	}
	if err := c.findForwards(); err != nil {
		return err
	}
	for _, e := range c.live() {
		e.invert()
	}
	c.dropVagueQuotes()
	for _, e := range c.live() {
		c.fitSmile(e)
	}
	if len(c.live()) == 0 {
		return c.fail("no-usable-quotes", "no usable quotes: none near the money gives a vol: check the chain, or set calibrate.symbols' vol_from to do without it")
	}
	pillars := c.pillars()
	c.removeArbitrage(pillars)
	c.joinCurves(pillars)
	return nil
}

func (c *fitter) check(chain market.Chain) error {
	switch {
	case c.Date.IsZero():
		return errors.New("there is no valuation date")
	case chain.Date > c.Date:
		return fmt.Errorf("the quotes are of %s, after the valuation date %s: use that day's chain", chain.Date, c.Date)
	case chain.Spot != 0 && !positive(chain.Spot):
		return fmt.Errorf("a spot of %g is no price: correct it, or leave it out", chain.Spot)
	case !chain.Date.IsZero() && chain.Date < c.Date:
		c.find(market.Warning, "old-quotes", 0, "the quotes are of %s, and are fitted as if they were of %s", chain.Date, c.Date)
	}
	for _, p := range c.rates {
		// The bounds are those of quoted rates, which compounding can move a little.
		if rate := p.Rate / 2; !positive(p.Maturity) || checkRate("", &rate) != nil {
			return fmt.Errorf("the rate curve has %g at %g years: is it a percentage?", p.Rate, p.Maturity)
		}
	}
	return c.options.validateFor(c.settings)
}

// checkQuoted refuses a chain whose market was closed. The few bids that stay up overnight are not to be trusted.
func (c *fitter) checkQuoted() error {
	const leastShare = 0.1
	var listed, quoted int
	for _, e := range c.expiries {
		for _, q := range e.quotes {
			if q.Dropped == "" {
				quoted++
			}
			if q.Dropped == "" || q.Dropped == NoBid || q.Dropped == NoAsk || q.Dropped == Crossed {
				listed++
			}
		}
	}
	switch {
	case listed == 0:
		return c.fail("no-usable-quotes", "no usable quotes: the chain lists no standard contract that expires after %s: check its date, or set calibrate.symbols' vol_from to do without it", c.Date)
	case float64(quoted) < leastShare*float64(listed):
		return c.fail("no-usable-quotes", "no usable quotes: %d of %d contracts have a bid and an ask, as when vendors wipe them overnight: take the chain in trading hours or soon after the close", quoted, listed)
	}
	return nil
}

// live returns the expiries that still have a quote in use.
func (c *fitter) live() []*expiry {
	return slices.DeleteFunc(slices.Clone(c.expiries), func(e *expiry) bool { return len(e.used()) == 0 })
}

// pillars returns the slices that the curves pass through, one to a date.
func (c *fitter) pillars() []*expiry {
	var out []*expiry
	for _, e := range c.live() {
		switch last := len(out) - 1; {
		case last < 0 || out[last].Expiry != e.Expiry:
			out = append(out, e)
		case e.outranks(out[last].Slice):
			out[last] = e
		}
	}
	return out
}

// outranks reports whether s stands for its date, and not the root before it. A whole smile
// is preferred, and then the root that settles at the close, as contracts do.
func (s Slice) outranks(before Slice) bool { return s.Method == SVI || before.Method == Flat }

// record turns the working expiries into slices, with their evidence and findings.
func (c *fitter) record() {
	all, listed := map[Reason]int{}, 0
	for _, e := range c.expiries {
		if e.Method == "" {
			e.dropAll(NoForward)
		}
		dropped := map[Reason]int{}
		for _, q := range e.quotes {
			e.Quotes = append(e.Quotes, q.stored())
			if q.Dropped != "" {
				dropped[q.Dropped]++
				all[q.Dropped]++
			}
		}
		listed += len(e.quotes)
		if e.Method == "" {
			c.Skipped = append(c.Skipped, Skipped{Expiry: e.Expiry, Root: e.Root, Dropped: dropped, Quotes: e.Quotes})
			if len(c.Asset.Vol) > 0 && e.Maturity > 0 {
				c.find(market.Note, "skipped-expiry", e.Expiry, "%s is left out, as no quote is usable: %s", e.name(), tally(dropped))
			}
			continue
		}
		if len(dropped) > 0 {
			e.Evidence.Dropped = dropped
		}
		e.measure()
		c.judge(e)
		c.Slices = append(c.Slices, e.Slice)
	}
	if len(all) > 0 && len(c.Slices) > 0 {
		c.find(market.Note, "dropped-quotes", 0, "of %d quotes, the smiles leave out %s", listed, tally(all))
	}
}

// judge holds a slice's evidence against the thresholds.
func (c *fitter) judge(e *expiry) {
	if severity, level := c.options.FitError.judge("fit_error", e.Evidence.Error); severity != "" {
		c.find(severity, "poor-fit", e.Expiry, "the smile of %s misses its quotes by %.2f vol points (%s): look at it with pannier calibrate --plot", e.name(), 100*e.Evidence.Error, level)
	}
	// A flat vol is not meant to pass through a skew's quotes, nor a smile that is fitted to one side of them.
	meantInside := e.Method == SVI && c.options.Shift.Quotes == 0
	if severity, level := c.options.OutsideSpread.judge("outside_spread", 1-e.Evidence.Inside); severity != "" && meantInside {
		c.find(severity, "poor-fit", e.Expiry, "the smile of %s is outside the bid and ask of %.0f%% of its quotes (%s): look at it with pannier calibrate --plot", e.name(), 100*(1-e.Evidence.Inside), level)
	}
	if !e.Evidence.Converged {
		c.find(market.Warning, "not-converged", e.Expiry, "the optimiser stopped before the smile of %s had settled; its error is %.2f vol points", e.name(), 100*e.Evidence.Error)
	}
}

// tally spells out counts, largest first.
func tally(counts map[Reason]int) string {
	reasons := slices.SortedFunc(maps.Keys(counts), func(a, b Reason) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) })
	parts := make([]string, len(reasons))
	for i, r := range reasons {
		parts[i] = fmt.Sprint(counts[r], " ", r)
	}
	return strings.Join(parts, ", ")
}
