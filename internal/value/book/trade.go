package book

import (
	"encoding/json"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// Trade is one contract's terms, as a book or a request states them.
type Trade struct {
	// ID names the trade. It is unique in its book.
	ID string `json:"id" required:"true"`
	// Product is basket, asian, best-of, worst-of, lookback, barrier or rebalanced.
	Product price.Product `json:"product" required:"true"`
	// Option is call or put.
	Option market.Right `json:"option" required:"true"`
	// Strike may be zero or negative.
	Strike float64 `json:"strike" required:"true"`
	// Start is the day that the schedule counts from, and on which Units were held.
	Start market.Date `json:"start,omitzero"`
	// Maturity is a date or, in a request, a number of years.
	Maturity Term `json:"maturity" required:"true"`
	// Quantity is the signed number held, 1 by default.
	Quantity float64 `json:"quantity"`
	// Currency must be the market's, if it is stated.
	Currency string `json:"currency,omitempty"`

	// Units are the shares held of each symbol, of either sign.
	Units Amounts `json:"units,omitempty"`
	// Fixings is a count, a period or a list of dates.
	Fixings Fixings `json:"fixings,omitzero"`
	// Average is arithmetic, the default, or geometric.
	Average Average `json:"average,omitempty"`
	// Barrier is watched at the fixings.
	Barrier *price.Knock `json:"barrier,omitempty"`
	// PastFixings beat the price history. One dated at maturity states the final value.
	PastFixings []PastFixing `json:"past_fixings,omitempty"`

	// Weights are a fund's targets. They sum to 1.
	Weights Amounts `json:"weights,omitempty"`
	// Value is what the fund was worth on ValueDate.
	Value float64 `json:"value,omitempty"`
	// ValueDate is the day on which Value and CurrentWeights held, Start by default.
	ValueDate market.Date `json:"value_date,omitzero"`
	// Rebalance is a period or a number of years.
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

// Symbols lists the trade's symbols in order of spelling, which is their order in the resolved contract.
func (t Trade) Symbols() []string {
	if t.Definition().HoldsFund() {
		return t.Weights.Symbols()
	}
	return t.Units.Symbols()
}

// Definition returns the definition of t's product.
func (t Trade) Definition() *product.Definition { return product.Find(t.Product) }

// Terms returns as much of t's contract as needs no market. Resolving adds the times, the past and the fund's standing.
func (t Trade) Terms() price.Contract {
	c := price.Contract{Product: t.Product, Option: t.Option, Strike: t.Strike, Geometric: t.Average == Geometric, Knock: t.Barrier}
	symbols := t.Symbols()
	if !t.Definition().HoldsFund() {
		c.Holdings = make([]price.Holding, len(symbols))
		for i, s := range symbols {
			c.Holdings[i] = price.Holding{Symbol: s, Units: t.Units[s]}
		}
		return c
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
	return !t.Maturity.Date.IsZero() || !t.Start.IsZero() || !t.ValueDate.IsZero() || len(t.Fixings.Dates)+len(t.PastFixings) > 0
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

// PastFixing is the sum of the holdings as it was fixed.
type PastFixing struct {
	Date  market.Date `json:"date" required:"true"`
	Value float64     `json:"value" required:"true"`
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

// Term is a date or, if that is zero, a number of years from the valuation date.
type Term struct {
	Date  market.Date
	Years float64
}

// MarshalJSON writes a date or a number.
func (t Term) MarshalJSON() ([]byte, error) {
	if t.Date.IsZero() {
		return json.Marshal(t.Years)
	}
	return json.Marshal(t.Date)
}

// UnmarshalNode reads a date or a number.
func (t *Term) UnmarshalNode(d *document.Decoder, n *document.Node) {
	var ok bool
	if t.Years, ok = n.AsNumber(); ok {
		return
	}
	var err error
	if t.Date, err = market.ParseDate(n.Text); err != nil {
		d.Faultf(n, "%s is neither a date nor a number of years: write it as YYYY-MM-DD", n)
	}
}

// Period is the name of a regular step.
type Period string

// The periods.
const (
	Daily        Period = "daily"
	Weekly       Period = "weekly"
	Monthly      Period = "monthly"
	Quarterly    Period = "quarterly"
	Semiannually Period = "semiannually"
	Annually     Period = "annually"
)

var periods = []Period{Daily, Weekly, Monthly, Quarterly, Semiannually, Annually}

// Interval is a period or, if that is empty, a number of years.
type Interval struct {
	Period Period
	Years  float64
}

// MarshalJSON writes a period or a number.
func (i Interval) MarshalJSON() ([]byte, error) {
	if i.Period == "" {
		return json.Marshal(i.Years)
	}
	return json.Marshal(i.Period)
}

// UnmarshalNode reads a period or a number.
func (i *Interval) UnmarshalNode(d *document.Decoder, n *document.Node) {
	var ok bool
	if i.Years, ok = n.AsNumber(); !ok {
		i.Period = readPeriod(d, n, "a number of years")
	} else if i.Years <= 0 {
		d.Faultf(n, "%s must be above 0: for a fund that is never rebalanced, give more years than it runs", n)
	}
}

func readPeriod(d *document.Decoder, n *document.Node, other string) Period {
	p := Period(strings.ToLower(n.Text))
	if !slices.Contains(periods, p) {
		d.Faultf(n, "%s is neither %s nor a period: %s", n, other, document.Suggest(n.Text, words(periods)))
	}
	return p
}

func words[T ~string](values []T) []string {
	out := make([]string, len(values))
	for i, v := range values {
		out[i] = string(v)
	}
	return out
}

// Fixings is one of a count, spread evenly over the term, a period and a list of dates.
type Fixings struct {
	Count  int
	Period Period
	Dates  []market.Date
}

// MarshalJSON writes a number, a period or a list.
func (f Fixings) MarshalJSON() ([]byte, error) {
	switch {
	case f.Period != "":
		return json.Marshal(f.Period)
	case f.Dates != nil:
		return json.Marshal(f.Dates)
	}
	return json.Marshal(f.Count)
}

// UnmarshalNode reads a number, a period or a list, which it sorts.
func (f *Fixings) UnmarshalNode(d *document.Decoder, n *document.Node) {
	if _, ok := n.AsNumber(); ok {
		if d.Decode(n, &f.Count) && f.Count < 1 {
			d.Faultf(n, "the count is %d: give 1 or more", f.Count)
		}
		return
	}
	if n.Kind != document.List {
		f.Period = readPeriod(d, n, "a count, a list of dates")
		return
	}
	ok := d.Decode(n, &f.Dates)
	slices.Sort(f.Dates)
	if ok && (len(f.Dates) == 0 || f.Dates[0].IsZero()) {
		d.Faultf(n, "the list or one of its dates is empty: give dates as YYYY-MM-DD")
	}
}
