package book

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/limit"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// setting is where a trade stands: in a book, or in a request with or without a date.
type setting struct {
	book     bool
	date     market.Date
	formulas *formulas
}

var inBook = setting{book: true, formulas: &formulas{}}

// checker refuses all that is wrong with one trade or fund in any market.
type checker struct {
	*document.Decoder
	node *document.Node
}

func (c checker) fault(key, format string, args ...any) {
	c.Faultf(c.node.At(key), key+": "+format, args...)
}

// refuse reports an error of a product's, which starts with its key, at that key's line.
func (c checker) refuse(err error) {
	if err != nil {
		key, _, _ := strings.Cut(err.Error(), ":")
		c.Faultf(c.node.At(key), "%w", err)
	}
}

func (c checker) within(key string, l limit.Limit, n float64) {
	if err := l.Check(int64(math.Ceil(min(n, math.MaxInt32)))); err != nil {
		c.fault(key, "%w", err)
	}
}

// choose puts a word of the user's in lower case, and refuses it unless it is allowed or was not given.
func choose[T ~string](c checker, key string, word *T, allowed ...T) {
	given := string(*word)
	*word = T(strings.ToLower(given))
	if n := c.node.Get(key); n != nil && n.Kind == document.Scalar && !slices.Contains(allowed, *word) {
		c.fault(key, "%.60q is not known: %s", given, document.Suggest(given, words(allowed)))
	}
}

// trade checks t. If it was not decoded whole, only its words and keys are checked.
func (c checker) trade(t *Trade, in setting, decoded bool) {
	before := c.Faults()
	choose(c, "product", &t.Product, product.Names()...)
	choose(c, "option", &t.Option, market.Call, market.Put)
	choose(c, "average", &t.Average, Arithmetic, Geometric)
	choose(c, "dividends", &t.Dividends, PaidOut, Reinvested)
	choose(c, "performance", &t.Performance, product.Worst, product.Best, product.Sum)
	choose(c, "exercise", &t.Exercise, product.American, product.Bermudan, european)
	choose(c, "fx", &t.FX, fxChoices...)
	if t.Exercise == european {
		t.Exercise = ""
	}
	c.keys(t.Definition(), decoded)
	if !decoded || c.Faults() > before {
		return
	}
	var written definition
	if t.Product == product.Formula {
		if written = c.adoptFormula(t, in); written.Formula == nil {
			return
		}
	}
	c.oneSymbol(t)
	c.amount(t)
	if c.Faults() > before {
		return
	}
	c.size(*t)
	c.multiplier(*t)
	c.hedge(*t)
	c.listed(*t)
	c.tags()
	c.converted(*t, in)
	c.barriers(t)
	c.exercise(*t)
	c.dates(*t, in)
	c.underlying(*t, in)
	c.pastFixings(*t, in)
	if t.Notional != 0 {
		c.fractions(*t)
	}
	if c.Faults() == before {
		c.note(t, in)
		c.exercised(*t, in)
	}
	if written.Formula != nil && c.Faults() == before {
		c.formula(*t, written, in)
	}
	if t.Method != nil && c.Faults() == before {
		if err := t.Method.ValidateFor(t.Terms()); err != nil {
			c.Faultf(c.node.At("method"), "method.%w", err)
		}
	}
}

// european is the exercise of an option that states none.
const european product.Exercise = "european"

var fxChoices = []product.FX{product.Convert, product.Quanto, product.Hedged}

// converted refuses in a book the figures of a hedged trade that hold its carry, since they are right for one day only.
func (c checker) converted(t Trade, in setting) {
	if t.Converted && t.FX == product.Hedged && in.book {
		c.fault("converted", "a hedged price is never converted: remove it, and give the prices as they were quoted")
	}
}

// underlying checks what t is written on.
func (c checker) underlying(t Trade, in setting) {
	switch d := t.Definition(); {
	case d.HoldsFund():
		c.fundTerms(t)
		c.holding(t.FundInAmounts(), in)
	case !d.HasSymbols():
	case t.Notional != 0:
		c.ratios(t, in)
	default:
		c.units(t)
	}
}

func (c checker) keys(d *product.Definition, decoded bool) {
	if d.Name == "" {
		return
	}
	for _, key := range d.Needs {
		onNotional := slices.Contains(inAmounts, key) && c.node.Get("notional") != nil
		switch {
		case !decoded || c.node.Get(key) != nil || onNotional || key == "units" && c.node.Get("symbol") != nil:
		case key == "units" && d.Linear:
			c.Faultf(c.node, "symbol is missing: the product %s needs it", d.Name)
		default:
			c.Faultf(c.node, "%s is missing: the product %s needs it", key, d.Name)
		}
	}
	for _, item := range c.node.Items {
		if item.Kind == document.Null || d.Takes(item.Key) {
			continue
		}
		if only := product.Takers(item.Key); only != nil {
			c.fault(item.Key, "it does not apply to the product %s, only to %s: %s", d.Name, strings.Join(words(only), ", "), insteadOf(item.Key, d))
		}
	}
}

func (c checker) dates(t Trade, in setting) {
	const anew = "would strike the contract anew each day"
	maturity, start := t.Maturity.Date, cmp.Or(t.Start, in.date)
	scheduled := t.Definition().HoldsFund() || t.Fixings.Count > 0 || t.Fixings.Period != "" || t.WatchesDaily()
	switch {
	case !t.Definition().Takes("maturity") && (in.book || !in.date.IsZero() || !t.NamesDate()):
	case in.book && maturity.IsZero():
		c.fault("maturity", "a book needs a date, since a number of years %s: write it as YYYY-MM-DD", anew)
	case in.book && scheduled && t.Start.IsZero():
		c.Faultf(c.node, "start is missing: in a book a schedule without one %s: add the day that it counts from", anew)
	case !in.book && in.date.IsZero() && t.NamesDate():
		c.Faultf(c.node, "it names a date, so the valuation date is needed: add market.date")
	case t.Maturity.Years < 0:
		c.fault("maturity", "%g years is in the past: give 0 or more", t.Maturity.Years)
	case maturity.IsZero():
		c.within("maturity", limit.Years, t.Maturity.Years)
		if !in.date.IsZero() && t.Maturity.Years <= float64(limit.Years.Max) {
			c.schedule(t, start, DayAfter(in.date, t.Maturity.Years))
		} else {
			c.steps(t, t.Maturity.Years)
		}
	case scheduled && t.Start.IsZero() && maturity < start:
		c.fault("maturity", "%s is before the valuation date, where the schedule would begin: add start", maturity)
	default:
		c.schedule(t, start, maturity)
	}
}

// schedule checks the dates against the term. Start is zero for a book's trade that needs none.
func (c checker) schedule(t Trade, start, maturity market.Date) {
	if t.Start > maturity {
		c.fault("start", "%s is after the maturity, %s: correct one of them", t.Start, maturity)
	}
	if !start.IsZero() {
		c.within("maturity", limit.Years, start.YearsTo(maturity)-1) // less the leap days
		c.steps(t, start.YearsTo(maturity))
	}
	if t.ValueDate > maturity {
		c.fault("value_date", "%s is after the maturity, %s: correct one of them", t.ValueDate, maturity)
	} else if !t.ValueDate.IsZero() && t.ValueDate < start {
		c.fault("value_date", "%s is before the schedule's start, %s: give the start on or before it", t.ValueDate, start)
	}
	c.within("fixings", limit.Fixings, float64(len(t.Fixings.Dates)))
	for i, d := range t.Fixings.Dates {
		switch {
		case d > maturity:
			c.fault("fixings", "%s is after the maturity, %s: correct one of them", d, maturity)
		case d < t.Start:
			c.fault("fixings", "%s is before the start, %s: correct one of them", d, t.Start)
		case i > 0 && d == t.Fixings.Dates[i-1]:
			c.fault("fixings", "%s is listed twice: remove one", d)
		}
	}
	for _, p := range t.PastFixings {
		if p.Date > maturity {
			c.fault("past_fixings", "%s is after the maturity, %s: correct one of them", p.Date, maturity)
		}
	}
}

func (c checker) steps(t Trade, years float64) {
	c.within("fixings", limit.Fixings, float64(t.Fixings.Count))
	if t.Fixings.Period != "" {
		c.within("fixings", limit.Fixings, years/Interval{Period: t.Fixings.Period}.Length())
	}
	if t.Definition().HoldsFund() {
		c.within("rebalance", limit.Periods, years/t.Rebalance.Length())
	}
}

func (c checker) symbols(key string, a Amounts) {
	if len(a) == 0 {
		c.fault(key, "it is empty: name at least one symbol")
	}
	c.within(key, limit.Assets, float64(len(a)))
	for _, s := range a.Symbols() {
		if s == "" || s != strings.TrimSpace(s) {
			c.fault(key, "the symbol %.60q is blank or has spaces around it: correct it", s)
		}
	}
}

func (c checker) units(t Trade) {
	c.symbols("units", t.Units)
	if t.Average != Geometric {
		return
	}
	for _, s := range t.Symbols() {
		if t.Units[s] < 0 {
			c.fault("units", "a geometric average needs a positive sum, but %s is held short: use an arithmetic average", s)
		}
	}
}

// barriers checks a barrier or a knock-in. A barrier that is watched daily becomes one with daily fixings.
func (c checker) barriers(t *Trade) {
	if t.KnockIn != nil {
		inner := checker{c.Decoder, c.node.At("knock_in")}
		choose(inner, "watched", &t.KnockIn.Watched, product.WatchedAtMaturity, product.WatchedOnFixings, product.WatchedDaily)
	}
	k := t.Barrier
	if k == nil {
		return
	}
	inner := checker{c.Decoder, c.node.At("barrier")}
	if inner.node.Get("type") == nil || inner.node.Get("level") == nil {
		c.fault("barrier", "it needs a type and a level, such as {type: down-and-out, level: 85}")
	}
	choose(inner, "type", &k.Type, price.DownAndOut, price.DownAndIn, price.UpAndOut, price.UpAndIn)
	choose(inner, "watched", &k.Watched, product.WatchedOnFixings, product.WatchedDaily, product.WatchedContinuously)
	onFixings := k.Watched == "" || k.Watched == product.WatchedOnFixings
	switch hasFixings := c.node.Get("fixings") != nil; {
	case k.Rebate < 0:
		inner.fault("rebate", "%g is negative: give what the holder receives", k.Rebate)
	case onFixings && !hasFixings:
		c.Faultf(c.node, "fixings is missing: the product barrier needs it, unless the barrier is watched daily or continuous")
	case !onFixings && hasFixings:
		c.fault("fixings", "the barrier is watched %s, and not on fixings: remove one of them", k.Watched)
	case k.Watched == product.WatchedDaily:
		t.Fixings, k.Watched = Fixings{Period: Daily}, ""
	}
}

func (c checker) pastFixings(t Trade, in setting) {
	c.within("past_fixings", limit.Fixings, float64(len(t.PastFixings)-1))
	seen, end := map[market.Date]bool{}, cmp.Or(t.Exercised, t.Maturity.Date)
	for i, p := range t.PastFixings {
		hasValue := c.node.At("past_fixings").Items[i].Get("value") != nil
		switch {
		case hasValue == (p.Prices != nil):
			c.fault("past_fixings", "the entry of %s needs either a value or the prices of its symbols: give one of them", p.Date)
		case p.Prices != nil && !statesPrices(t, p.Prices):
			c.fault("past_fixings", "the prices of %s must be above 0, and be those of %s; a fund takes only a value", p.Date, strings.Join(t.Symbols(), ", "))
		case p.Date.IsZero():
			c.fault("past_fixings", "a date is empty: write it as YYYY-MM-DD")
		case !in.date.IsZero() && p.Date > in.date:
			c.fault("past_fixings", "%s is after the valuation date, %s: remove it, or correct market.date", p.Date, in.date)
		case seen[p.Date]:
			c.fault("past_fixings", "%s is listed twice: remove one", p.Date)
		case !t.Definition().HasFixings() && (end-p.Date > GapDays || end.IsZero()):
			c.fault("past_fixings", "the product %s has no fixing but its final value, on the date of maturity or exercise: remove %s", t.Product, p.Date)
		case hasValue && p.Value <= 0 && (t.Average == Geometric || t.Definition().HoldsFund()):
			c.fault("past_fixings", "the value on %s is %g: it must be above 0", p.Date, p.Value)
		}
		seen[p.Date] = true
	}
}

func statesPrices(t Trade, prices Amounts) bool {
	return !t.Definition().HoldsFund() && slices.Equal(prices.Symbols(), t.Symbols()) && slices.Min(slices.Collect(maps.Values(prices))) > 0
}

func (c checker) fund(f *Fund) {
	choose(c, "dividends", &f.Dividends, PaidOut, Reinvested)
	choose(c, "fx", &f.FX, fxChoices...)
	if f.Start.IsZero() {
		c.fault("start", "it is empty: write it as YYYY-MM-DD")
	}
	c.fundTerms(f.Trade(Policy{}))
}

// fundTerms checks what a fund and a trade on one have in common.
func (c checker) fundTerms(t Trade) {
	c.weights("weights", t.Weights)
	if math.Abs(t.Fee) >= HighestYearly {
		c.fault("fee", "%g is %g or more a year: is it a percentage? Write %[1]g%% as %.6[3]g", t.Fee, HighestYearly, t.Fee/100)
	} else if t.Fee < 0 {
		c.fault("fee", "%g is negative: write a charge as a positive fraction", t.Fee)
	}
}

func (c checker) weights(key string, w Amounts) {
	const rounding = 1e-5 // thirds to six places pass
	before := c.Faults()
	c.symbols(key, w)
	for _, s := range w.Symbols() {
		if w[s] < 0 {
			c.fault(key, "%s has %g: no weight may be a short position, so give 0 or more", s, w[s])
		}
	}
	switch sum := w.Sum(); {
	case c.Faults() > before, math.Abs(sum-1) <= rounding:
	case math.Abs(sum-100) < 1:
		c.fault(key, "they sum to %.8g, not 1: are they percentages? Write 40%% as 0.4", sum)
	default:
		c.fault(key, "they sum to %.8g: make them sum to 1", sum)
	}
}

// holding checks the state in which a trade's fund is said to be.
func (c checker) holding(t Trade, in setting) {
	if t.Value <= 0 {
		c.fault("value", "%g is not above 0: give what the fund is worth", t.Value)
	}
	if t.CurrentWeights != nil {
		c.weights("current_weights", t.CurrentWeights)
		for _, s := range union(t.Weights.Symbols(), t.CurrentWeights.Symbols()) {
			if _, ok := t.Weights[s]; !ok {
				c.fault("current_weights", "%s is not in weights: correct it, or add it there with a weight of 0", s)
			} else if _, ok := t.CurrentWeights[s]; !ok {
				c.fault("current_weights", "%s is missing: give its weight, even if that is 0", s)
			}
		}
	}
	switch next := t.NextRebalance; {
	case next == nil:
	case t.Rebalance.Period == Never:
		c.fault("next_rebalance", "the fund is never rebalanced: remove it, or give rebalance a period")
	case in.book || !t.Start.IsZero():
		c.fault("next_rebalance", "the rebalancing days count from start: remove it")
	case *next < 0:
		c.fault("next_rebalance", "%g years is in the past: give 0 or more", *next)
	}
}

// CheckMethod refuses the run's method if, under t's own choices, it has no meaning for t. The error starts with the key.
func (t Trade) CheckMethod(run price.Method) error { return t.MethodOver(run).ValidateFor(t.Terms()) }
