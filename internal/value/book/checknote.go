package book

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/calendar"
	"github.com/pannier-go/pannier/internal/quant/formula"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

const (
	// From mostLevel up, a level, a strike or a participation is taken for a percentage without its sign.
	mostLevel = 10
	// From mostRate up, so is a coupon, or a bound on one period's return.
	mostRate = 1
	// From mostFigure up, so is a past fixing, which may truly have risen manyfold.
	mostFigure = 50
	// mostLag is the trading days by which a payment may lag: a year's.
	mostLag = 260
	// A last period under shortPeriod of the others is taken for a day of payment that was written as the maturity.
	shortPeriod = 0.25
)

// inAmounts and inRatios are the keys that belong to only one way of stating a trade's size.
var (
	inAmounts = []string{"units", "value", "value_date", "current_weights"}
	inRatios  = []string{"initial", "symbols", "weights"}
)

// size refuses a trade that mixes a notional with amounts.
func (c checker) size(t Trade) {
	if c.node.Get("notional") == nil {
		for _, key := range inRatios {
			if c.node.Get(key) != nil && !t.Definition().HoldsFund() && t.Formula == "" {
				c.fault(key, "it needs a notional: add one, or state the holdings in units alone")
			}
		}
		return
	}
	if t.Notional <= 0 && t.Definition().HasSymbols() {
		c.fault("notional", "%g is not above 0: for a trade that is sold, make the quantity negative", t.Notional)
	}
	for _, key := range inAmounts {
		if c.node.Get(key) != nil {
			c.fault(key, "the notional states the trade's size already: remove one of them")
		}
	}
}

// ratios checks the holdings of a trade with a notional.
func (c checker) ratios(t Trade, in setting) {
	all := t.Symbols()
	if len(all) == 0 {
		c.Faultf(c.node, "it names no symbol: add symbols, weights or initial")
		return
	}
	named := Amounts{}
	for _, s := range t.Listed {
		if _, twice := named[s]; twice {
			c.fault("symbols", "the symbol %.60q is listed twice: remove one", s)
		}
		named[s] = 1
	}
	for i, a := range []Amounts{t.Initial, named, t.Weights} {
		if key := inRatios[i]; c.node.Get(key) != nil {
			c.symbols(key, a)
			if lack := slices.IndexFunc(all, func(s string) bool { _, ok := a[s]; return !ok }); lack >= 0 {
				c.fault(key, "%s is missing, though the trade holds it: add it here, or correct its spelling", all[lack])
			}
		}
	}
	for _, s := range t.Initial.Symbols() {
		if t.Initial[s] <= 0 {
			c.fault("initial", "%s has %g: give its price when the trade was struck", s, t.Initial[s])
		}
	}
	if t.Weights != nil {
		c.weights("weights", t.Weights)
		if t.Figure() != product.Sum {
			c.fault("weights", "a %s figure has none: use symbols, or make the performance basket", t.Figure())
		}
	}
	if in.book && t.Initial == nil && t.Start.IsZero() {
		c.Faultf(c.node, "start is missing: without it or initial, the levels would be set anew each day: add the day on which they are set")
	}
}

// fractions refuses a figure of a trade with a notional that can only be a percentage without its sign, or a price.
func (c checker) fractions(t Trade) {
	const (
		asLevel  = "write a percentage with its sign, such as 90%, and divide a price by its initial level"
		asShare  = "write a percentage with its sign, such as 2.5%, and divide an amount by the notional"
		asReturn = "write a bound on the return with its sign, such as 5% for a level of 105%"
	)
	check := func(key, remedy string, most float64, values ...float64) {
		if i := slices.IndexFunc(values, func(x float64) bool { return math.Abs(x) >= most }); i >= 0 {
			c.fault(key, "%g is too large for a fraction, which it must be in a trade with a notional: %s", values[i], remedy)
		}
	}
	stated := func(key, remedy string, most float64, x *float64) {
		if x != nil {
			check(key, remedy, most, *x)
		}
	}
	check("strike", asLevel, mostLevel, t.Strike)
	check("coupon", asShare, mostRate, t.Coupon...)
	check("coupon_level", asLevel, mostLevel, t.CouponLevel...)
	check("call_level", asLevel, mostLevel, t.CallLevel...)
	stated("protection", asShare, mostLevel, t.Protection)
	stated("participation", "write a percentage with its sign, such as 120%", mostLevel, t.Participation)
	stated("cap", asLevel, mostLevel, t.Cap)
	stated("local_cap", asReturn, mostRate, t.LocalCap)
	stated("global_floor", asReturn, mostRate+1, t.GlobalFloor)
	stated("global_cap", asReturn, mostLevel, t.GlobalCap)
	if t.LocalFloor != nil && *t.LocalFloor != -1 {
		check("local_floor", asReturn, mostRate, *t.LocalFloor)
	}
	if t.KnockIn != nil {
		check("knock_in", asLevel, mostLevel, t.KnockIn.Level)
	}
	if t.Barrier != nil {
		check("barrier", asLevel, mostLevel, t.Barrier.Level)
		check("barrier", asShare, mostRate+1, t.Barrier.Rebate)
	}
	for _, p := range t.PastFixings {
		check("past_fixings", asLevel, mostFigure, p.Value)
	}
}

// meant lists, for a key that a product does not take, the keys of others that a term sheet may call by its name.
var meant = map[string][]string{
	"barrier": {"knock_in"}, "knock_in": {"barrier"}, "protection": {"knock_in", "global_floor"}, "cap": {"local_cap", "global_cap"},
	"local_cap": {"cap"}, "global_cap": {"cap"}, "global_floor": {"protection"}, "units": {"symbols"},
}

// insteadOf returns the remedy for a key that the product does not take.
func insteadOf(key string, d *product.Definition) string {
	own := slices.DeleteFunc(slices.Clone(meant[key]), func(other string) bool { return !d.Takes(other) })
	switch {
	case len(own) > 0:
		return "state it as " + strings.Join(own, " or ") + ", or change the product"
	case d.Takes("parameters"):
		return "if the formula has such a parameter, put it under parameters"
	}
	return "remove it, or change the product"
}

// note checks the terms that term sheets add, and fills in a note's strike.
func (c checker) note(t *Trade, in setting) {
	d := t.Definition()
	if own := d.Performance; d.Takes("exercise") && own != product.Sum && t.Figure() != own {
		c.fault("performance", "%s contradicts the product, %s: remove it, or change the product", t.Performance, t.Product)
	}
	if stated := c.node.Get("strike") != nil; d.Takes("protection") && !stated {
		t.Strike = 1
	} else if d.Takes("knock_in") && stated && (t.KnockIn == nil || t.Strike <= 0) {
		c.fault("strike", "it is the figure, above 0, under which a note loses once it is knocked in: add knock_in and such a figure, or remove it")
	}
	if t.Notional != 0 && t.Option == "" && !d.Takes("protection") && slices.Contains(t.Fixings.Dates, t.Start) {
		c.fault("fixings", "%s is the start, on which the figure is 1 and nothing is decided: remove it from the list", t.Start)
	}
	if c.node.Get("first_call") != nil && t.FirstCall < 1 {
		c.fault("first_call", "%d is not the number of a fixing: count them from 1", t.FirstCall)
	}
	count, terms := c.fixingCount(*t, in), t.Terms()
	var err error
	switch {
	case terms.Autocall != nil:
		err = terms.Autocall.Check(count)
	case terms.Note != nil:
		err = terms.Note.Check(t.Strike)
	case terms.Cliquet != nil:
		err = terms.Cliquet.Check()
	}
	c.refuse(err)
	c.payments(*t, count)
}

// fixingCount returns the number of t's fixings, or 0 if only the run's calendar can tell. It refuses a last period of a few days.
func (c checker) fixingCount(t Trade, in setting) int {
	f, start := t.Fixings, cmp.Or(t.Start, in.date)
	switch {
	case f.Period == "":
		return f.Count + len(f.Dates)
	case f.Period == Daily:
		return 0
	case !t.Dated():
		if t.Maturity.Date.IsZero() {
			return len(f.Times(t.Maturity.Years))
		}
		return 0
	case t.Maturity.Date.IsZero():
		return 0
	}
	cal, err := calendar.New(calendar.Defaults())
	if err != nil {
		return 0
	}
	days := f.Days(cal, start, t.Maturity.Date)
	if err := t.CheckLastPeriod(days); err != nil {
		c.Faultf(c.node.At("maturity"), "%w", err)
	}
	return len(days)
}

// CheckLastPeriod refuses regular fixings whose last two are a few days apart, if each fixing earns a whole period's payment.
func (t Trade) CheckLastPeriod(days []market.Date) error {
	n, period := len(days), Interval{Period: t.Fixings.Period}
	f := t.parsed()
	earnsEach := t.Coupon != nil || t.Definition().Takes("local_cap") || f.Use(formula.Fixings).Pays && !f.ReadsTime
	if n < 2 || !earnsEach || days[n-2].YearsTo(days[n-1]) >= shortPeriod*period.Length() {
		return nil
	}
	return fmt.Errorf("maturity: it is only %d days after the fixing of %s, and would be one more fixing, with a whole period's payment: "+
		"make that day the maturity and add payment_lag, or list the fixings' dates", days[n-1]-days[n-2], days[n-2])
}

// PaysAtFixings reports whether each of t's fixings has a payment of its own.
func (t Trade) PaysAtFixings() bool {
	return t.Definition().Takes("coupon") || t.parsed().Use(formula.Fixings).Pays
}

func (c checker) payments(t Trade, fixings int) {
	dates := t.PaymentDates
	switch {
	case t.PaymentLag < 0 || t.PaymentLag > mostLag:
		c.fault("payment_lag", "%d is not a number of trading days from 0 to %d", t.PaymentLag, mostLag)
	case c.node.Get("payment_dates") == nil:
	case t.PaymentLag != 0:
		c.fault("payment_dates", "payment_lag says when it pays already: remove one of them")
	case t.Barrier != nil && t.Barrier.Watched == product.WatchedContinuously && t.Barrier.Rebate != 0 && !product.KnocksIn(*t.Barrier):
		c.fault("payment_dates", "the rebate is paid for a touch, which may come on any day: use payment_lag")
	case len(dates) == 0 || dates[0].IsZero() || !slices.IsSorted(dates):
		c.fault("payment_dates", "they are empty or out of order: list them as YYYY-MM-DD, earliest first")
	case !t.PaysAtFixings() && len(dates) > 1:
		c.fault("payment_dates", "the product %s pays once, but there are %d: give the one that follows the maturity", t.Product, len(dates))
	case t.PaysAtFixings() && fixings > 0 && len(dates) != fixings && len(dates) != fixings+1:
		c.fault("payment_dates", "there are %d for %d fixings: give one for each, and one more if the redemption has its own", len(dates), fixings)
	case dates[len(dates)-1] < t.Maturity.Date:
		c.fault("payment_dates", "the last, %s, is before the maturity, %s: make the maturity the day of the last fixing", dates[len(dates)-1], t.Maturity.Date)
	default:
		c.paymentsFollow(t.Fixings.Dates, dates)
	}
}

func (c checker) paymentsFollow(fixings, payments []market.Date) {
	for i := 0; len(payments) > 1 && i < len(fixings); i++ {
		if payments[i] < fixings[i] {
			c.fault("payment_dates", "%s is before its fixing, %s: correct one of them", payments[i], fixings[i])
		}
	}
}
