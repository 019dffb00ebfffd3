package book

import (
	"cmp"
	"encoding/json"
	"maps"
	"math"
	"slices"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Trade is one contract's terms, as a book or a request states them.
type Trade struct {
	// ID names the trade. It is unique in its book.
	ID string `json:"id" required:"true"`
	// Product says what the trade pays, and so which keys it takes.
	Product price.Product `json:"product" required:"true"`
	// Option is call or put.
	Option market.Right `json:"option,omitempty"`
	// Strike may be zero or negative. With a notional it is a fraction of the initial levels.
	Strike float64 `json:"strike"`
	// Start is the day that the schedule counts from, and on which Units were held or the initial levels are set.
	Start market.Date `json:"start,omitzero"`
	// Maturity is a date or, in a request, a number of years.
	Maturity Term `json:"maturity"`
	// Quantity is the signed number held, 1 by default.
	Quantity float64 `json:"quantity"`
	// Currency is the one that it pays and is priced in: by default the market's or, for a share, a future or a listed option, its symbol's.
	Currency string `json:"currency,omitempty"`
	// FX says how a price in another currency counts: convert, quanto or hedged.
	FX product.FX `json:"fx,omitempty"`
	// Converted says that Initial and the prices in PastFixings are in the trade's currency already, and not as they were quoted.
	Converted bool `json:"converted,omitempty"`
	// Tags are free labels, such as desk and counterparty, by which totals can be grouped.
	Tags record.Tags `json:"tags,omitempty"`

	// Symbol names the one holding of a trade on a single share, in place of Units or Symbols.
	Symbol string `json:"symbol,omitempty"`
	// OCC is a listed option's symbol, such as AAPL281215P00500000. It gives the product and its terms, and a multiplier of 100.
	OCC string `json:"occ,omitempty"`
	// Multiplier is the shares, or the money for each point, of one future or option. The price is for that many, and the strike for one.
	Multiplier float64 `json:"multiplier,omitempty"`
	// Units are the shares held of each symbol, of either sign.
	Units Amounts `json:"units,omitempty"`
	// Fixings is a count, a period or a list of dates.
	Fixings Fixings `json:"fixings,omitzero"`
	// Average is arithmetic, the default, or geometric.
	Average Average `json:"average,omitempty"`
	// Barrier is watched at the fixings, or continuously.
	Barrier *price.Knock `json:"barrier,omitempty"`
	// PastFixings beat the price history. One dated at maturity states the final value.
	PastFixings []PastFixing `json:"past_fixings,omitempty"`

	// Exercise is american, or bermudan on the fixings. An option is European by default.
	Exercise product.Exercise `json:"exercise,omitempty"`
	// Exercised is the day on which it was exercised, for its payoff on that day's closes.
	Exercised market.Date `json:"exercised,omitzero"`

	// Notional is the amount that the price is for. With it, strikes and levels are fractions of the initial levels.
	Notional float64 `json:"notional,omitempty"`
	// Initial are the prices that each symbol's ratio is taken against, the closes on Start by default.
	Initial Amounts `json:"initial,omitempty"`
	// Listed names the holdings of a trade that has neither Initial nor Weights.
	Listed []string `json:"symbols,omitempty"`
	// Performance is the figure watched: worst-of, best-of or basket.
	Performance product.Performance `json:"performance,omitempty"`
	// PaymentLag is the trading days from a fixing, or from the maturity, to its payment.
	PaymentLag int `json:"payment_lag,omitempty"`
	// PaymentDates are the days of payment: one for each fixing of an autocall, and else the one that follows the maturity.
	PaymentDates []market.Date `json:"payment_dates,omitempty"`

	// Coupon is paid at a fixing where the figure is at least CouponLevel. It is one fraction, or one for each fixing.
	Coupon ByFixing `json:"coupon,omitempty"`
	// CouponLevel is 0 by default. It is one level, or one for each fixing.
	CouponLevel ByFixing `json:"coupon_level,omitempty"`
	// Memory pays the coupons that were missed along with the next that is paid.
	Memory bool `json:"memory,omitempty"`
	// CallLevel ends an autocall at a fixing where the figure is at least this. It is one level, or one for each fixing.
	CallLevel ByFixing `json:"call_level,omitempty"`
	// FirstCall is the number of the first fixing at which it can be called, 1 by default.
	FirstCall int `json:"first_call,omitempty"`
	// KnockIn makes an autocall lose with its figure, once that has been at or under the level.
	KnockIn *product.KnockIn `json:"knock_in,omitempty"`
	// Protection is the part of the notional that a note pays back, 1 by default.
	Protection *float64 `json:"protection,omitempty"`
	// Participation is the part of the figure's rise that a note pays, 1 by default.
	Participation *float64 `json:"participation,omitempty"`
	// Cap is the highest mean of the figure that counts, such as 1.4.
	Cap *float64 `json:"cap,omitempty"`
	// LocalFloor is the least that each of a cliquet's returns counts for.
	LocalFloor *float64 `json:"local_floor,omitempty"`
	// LocalCap is the most that each counts for.
	LocalCap *float64 `json:"local_cap,omitempty"`
	// GlobalFloor is the least that their sum counts for.
	GlobalFloor *float64 `json:"global_floor,omitempty"`
	// GlobalCap is the most that their sum counts for.
	GlobalCap *float64 `json:"global_cap,omitempty"`

	// Formula is a payoff's text, or the name of one of the book's formulas or of one that comes with Pannier.
	Formula string `json:"formula,omitempty"`
	// Parameters gives a value to each that the formula declares.
	Parameters map[string]Parameter `json:"parameters,omitempty"`
	// Schedules gives the days of each that the formula names besides the fixings: a count, a period or a list of dates.
	Schedules map[string]Fixings `json:"schedules,omitempty"`
	// SplitFactors are the shares of Units or Initial that one share of a formula's prices had become, 1 by default.
	SplitFactors Amounts `json:"split_factors,omitempty"`

	// Weights are a fund's targets, or the parts of a basket of ratios. They sum to 1.
	Weights Amounts `json:"weights,omitempty"`
	// Value is what the fund was worth on ValueDate.
	Value float64 `json:"value,omitempty"`
	// ValueDate is the day on which Value and CurrentWeights held, Start by default.
	ValueDate market.Date `json:"value_date,omitzero"`
	// Rebalance is a period, a number of years, or never.
	Rebalance Interval `json:"rebalance,omitzero"`
	// Fee is a continuous yearly charge on the fund, as a fraction.
	Fee float64 `json:"fee,omitempty"`
	// Dividends is paid-out, the default, or reinvested.
	Dividends Dividends `json:"dividends,omitempty"`
	// CurrentWeights are the weights as they had drifted by ValueDate.
	CurrentWeights Amounts `json:"current_weights,omitempty"`
	// NextRebalance is the years to the next rebalancing, in a request without a start.
	NextRebalance *float64 `json:"next_rebalance,omitempty"`

	// Method holds the choices for this trade alone.
	Method *price.Method `json:"method,omitempty"`
}

// UnmarshalJSON reads a trade as encoding/json wrote it.
func (t *Trade) UnmarshalJSON(data []byte) error {
	*t = Trade{Quantity: 1}
	return document.Unmarshal("trade", data, t)
}

// MarshalJSON leaves out the strike and the maturity of a product that takes none, so that it reads back.
func (t Trade) MarshalJSON() ([]byte, error) {
	type plain Trade
	d := t.Definition()
	hasStrike := slices.Contains(d.Needs, "strike") || t.Strike != 0 || t.Product == product.Note
	if hasStrike && d.Takes("maturity") {
		return json.Marshal(plain(t))
	}
	form := struct {
		plain
		Strike   float64 `json:"strike,omitempty"`
		Maturity *Term   `json:"maturity,omitempty"`
	}{plain: plain(t), Strike: t.Strike}
	if d.Takes("maturity") {
		form.Maturity = &t.Maturity
	}
	return json.Marshal(form)
}

// Symbols lists the trade's symbols in order of spelling, which is their order in the resolved contract.
func (t Trade) Symbols() []string {
	if t.Definition().HoldsFund() {
		return t.Weights.Symbols()
	}
	if t.Notional != 0 {
		return union(t.Listed, union(t.Initial.Symbols(), t.Weights.Symbols()))
	}
	return t.Units.Symbols()
}

// Definition returns the definition of t's product.
func (t Trade) Definition() *product.Definition { return product.Find(t.Product) }

// Terms returns as much of t's contract as needs no market. Resolving adds the times, the past and the fund's standing.
func (t Trade) Terms() price.Contract {
	t = t.FundInAmounts()
	c := price.Contract{
		Product: t.Product, Option: t.Option, Strike: t.Strike, Geometric: t.Average == Geometric, Knock: t.Barrier,
		Notional: t.Notional, Exercise: t.Exercise,
	}
	symbols := t.Symbols()
	if !t.Definition().HoldsFund() {
		units := t.Units
		if t.Notional != 0 {
			units = t.ratioWeights()
		}
		for _, s := range symbols {
			c.Holdings = append(c.Holdings, price.Holding{Symbol: s, Units: units[s]})
		}
		t.addNoteTerms(&c)
		t.addFormula(&c)
		return multiplied(c, t.Multiplier)
	}
	c.Fund = &price.Fund{Value: t.Value, Fee: t.Fee, Reinvested: t.Dividends == Reinvested}
	for i, target := range t.Weights.Proportions(symbols) {
		c.Fund.Weights = append(c.Fund.Weights, price.Weight{Symbol: symbols[i], Target: target, Current: target})
	}
	return c
}

// MethodOver returns the run's method with the trade's own choices laid over it.
func (t Trade) MethodOver(run price.Method) price.Method {
	if t.Method == nil {
		return run
	}
	return run.With(*t.Method)
}

// NamesDate reports whether any of the terms is a date.
func (t Trade) NamesDate() bool {
	return !cmp.Or(t.Maturity.Date, t.Start, t.ValueDate, t.Exercised).IsZero() ||
		len(t.Fixings.Dates)+len(t.PastFixings)+len(t.PaymentDates)+len(t.scheduleDates()) > 0
}

// Amounts holds a number for each symbol.
type Amounts map[string]float64

// Symbols returns the symbols in order of spelling.
func (a Amounts) Symbols() []string { return slices.Sorted(maps.Keys(a)) }

// Sum adds the amounts in order of spelling.
func (a Amounts) Sum() float64 {
	var sum float64
	for _, s := range a.Symbols() {
		sum += a[s]
	}
	return sum
}

// Proportions returns the amounts of the given symbols, scaled to sum to 1.
// Those that already do, within rounding, keep their bits.
func (a Amounts) Proportions(symbols []string) []float64 {
	sum := a.Sum()
	if math.Abs(sum-1) < 1e-12 {
		sum = 1
	}
	out := make([]float64, len(symbols))
	for i, s := range symbols {
		out[i] = a[s] / sum
	}
	return out
}

// PastFixing is the figure as it was fixed, or else each symbol's price.
type PastFixing struct {
	Date market.Date `json:"date" required:"true"`
	// Value is the sum of the holdings or, with a notional, the figure as a fraction.
	Value float64 `json:"value"`
	// Prices are those of one share of each symbol, as it then was.
	Prices Amounts `json:"prices,omitempty"`
}

// MarshalJSON writes the value or the prices.
func (p PastFixing) MarshalJSON() ([]byte, error) {
	type plain PastFixing
	if p.Prices == nil {
		return json.Marshal(plain(p))
	}
	return json.Marshal(struct {
		Date   market.Date `json:"date"`
		Prices Amounts     `json:"prices"`
	}{p.Date, p.Prices})
}

// Average is how an Asian option averages its fixings.
type Average string

// The averages.
const (
	Arithmetic Average = "arithmetic"
	Geometric  Average = "geometric"
)

// Dividends says what a fund does with them.
type Dividends string

// The two treatments.
const (
	PaidOut    Dividends = "paid-out"
	Reinvested Dividends = "reinvested"
)
