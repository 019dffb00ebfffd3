package formula

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Terms are what a trade gives a formula.
type Terms struct {
	Parameters map[string]Value
	// Schedules has the maturity, and each other that the formula names.
	Schedules map[string]Schedule
	Holdings  []Holding
	// Performance is the trade's figure. Its arguments are the holdings' values, each a price times its units.
	Performance program.Expr
	// HasInitial is set if the units are weights over initial levels. Struck is the time at which those are set, if that is above 0.
	HasInitial bool
	Struck     float64
	// Scaled is set if a notional other than 1 multiplies the payments.
	Scaled bool
}

// A Holding is one of a trade's symbols.
type Holding struct {
	Symbol string `json:"symbol"`
	// Weight is what its ratio counts for in the performance. In a trade in units it is 1, or 0 if none is held.
	Weight float64 `json:"weight"`
	// Split is the number of today's shares that one share has become since the trade's prices were stated.
	Split float64 `json:"split"`
}

// A Value is what a trade gives a parameter. It has one of the three.
type Value struct {
	// Text is a number, a percentage, true, false or a symbol.
	Text     string             `json:"text,omitempty"`
	ByFixing []float64          `json:"by_fixing,omitempty"`
	BySymbol map[string]float64 `json:"by_symbol,omitempty"`
}

// scalar returns the text as a number, or as the margin of a condition.
func (v Value) scalar(condition bool) (x float64, ok bool) {
	if !condition {
		return parseNumber(v.Text)
	}
	word := strings.ToLower(v.Text)
	holds := word == "true" || word == "yes"
	return marginOf(holds), holds || word == "false" || word == "no"
}

// A Schedule is some days, past and to come, in order.
type Schedule struct {
	// Times are in years from the valuation date, and below 0 for the days that are past. Years are from the trade's start.
	Times []float64 `json:"times"`
	Years []float64 `json:"years"`
	// Lags, if there are any, are the years from each day to its payments.
	Lags []float64 `json:"lags,omitempty"`
	// Rough is set if another calendar may give a few days more or fewer.
	Rough bool `json:"-"`
}

// meanGap returns the mean of the years from one day to the next, or 0 if there is only one.
func (s Schedule) meanGap() float64 {
	last := len(s.Years) - 1
	if last < 1 {
		return 0
	}
	return (s.Years[last] - s.Years[0]) / float64(last)
}

// paymentTime returns when the payments of day k are made.
func (s Schedule) paymentTime(k int) float64 {
	if s.Lags == nil {
		return s.Times[k]
	}
	return s.Times[k] + s.Lags[k]
}

func (c *compiler) failTerm(parameter, format string, args ...any) {
	if c.err == nil {
		c.err = &Error{Keys: []string{"parameters", parameter}, Cause: fmt.Sprintf(format, args...)}
	}
}

func (c *compiler) checkTerms() {
	for _, use := range append([]ScheduleUse{{Name: Maturity}}, c.Formula.Schedules...) {
		s := c.Terms.Schedules[use.Name]
		if n := len(s.Times); n == 0 || len(s.Years) != n || s.Lags != nil && len(s.Lags) != n {
			c.fail(use.Offset, "the trade gives no days for %s: add them to its schedules", use.Name)
		}
	}
	var declared []string
	for _, p := range c.parameters {
		declared = append(declared, p.text)
	}
	for _, given := range slices.Sorted(maps.Keys(c.Parameters)) {
		switch {
		case c.err != nil, slices.Contains(declared, given):
		case declared == nil:
			c.failTerm(given, `the formula has no parameters: remove it, or declare it with "parameter %.60s"`, given)
		default:
			c.failTerm(given, "the formula has no such parameter")
			c.err.Unknown, c.err.Known = given, declared
		}
	}
	for _, p := range c.parameters {
		if v, ok := c.Parameters[p.text]; ok {
			c.checkValue(p, v)
		} else if p.value == nil {
			c.failTerm(p.text, "it is missing: the formula has no default for it, so add it")
		}
	}
}

func (c *compiler) checkValue(p *name, v Value) {
	_, isScalar := v.scalar(p.condition)
	switch {
	case p.role == symbolRole && !slices.Contains(c.symbols, v.Text):
		c.failTerm(p.text, "%.60q is not among the trade's symbols: give one of %.200s", v.Text, strings.Join(c.symbols, ", "))
	case p.role == symbolRole, isScalar && v.ByFixing == nil && v.BySymbol == nil:
	case p.condition:
		c.failTerm(p.text, "it is a condition: give true or false")
	case v.BySymbol != nil && !p.each:
		c.failTerm(p.text, `it has a figure for each symbol, but the formula takes one: give one, or declare it "for each symbol"`)
	case v.BySymbol != nil && !slices.Equal(slices.Sorted(maps.Keys(v.BySymbol)), slices.Sorted(slices.Values(c.symbols))):
		c.failTerm(p.text, "it must have a figure for each of %.200s, and no other", strings.Join(c.symbols, ", "))
	case v.BySymbol == nil && len(v.ByFixing) == 0:
		c.failTerm(p.text, "%.60q is not a number: write one without commas, such as 1500 or 2.5%%, or a list with one for each fixing", v.Text)
	}
}
