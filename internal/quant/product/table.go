// Package product defines each product once: its keys, its schedule and its program.
// Reading a book, settling the past and pricing all work from [Table].
package product

import (
	"slices"

	"github.com/pannier-go/pannier/internal/quant/program"
)

// Name names a product.
type Name string

// Table lists the products. Each is defined in a file of its own.
var Table = []*Definition{
	&basket,
	&asian,
	&bestOf,
	&worstOf,
	&lookback,
	&barrier,
	&rebalanced,
	&autocall,
	&note,
	&cliquet,
	&written,
	&share,
	&future,
	&bond,
	&cash,
}

// A Definition is all that sets one product apart.
type Definition struct {
	Name Name
	// Needs and Allows are its keys in a book, of those that not all products share. A notional stands in for units.
	Needs, Allows []string
	// Schedule says when it reads the market, and so which past closes it needs.
	Schedule Schedule
	// Performance makes the figure that it follows from its holdings. It is their sum by default.
	Performance Performance
	// Watched is set if a single fixing can decide what it pays.
	Watched bool
	// Signed is set if the holder may have to pay, so that its price may be negative.
	Signed bool
	// Linear is set if it pays in proportion to prices, so that its value needs no vol.
	Linear bool
	// Margined is set if each day's gain is paid at once, so that its value is not discounted.
	Margined bool
	// Program adds the payoff's events to p, the past ones included, and the last at maturity. Unless it
	// holds a fund, it may observe only the performance, or one of its Args, which are the holdings' values.
	// Under a notional it pays fractions.
	Program func(p *program.Program, c Contract, performance program.Expr, fixings []float64)
	// Compile takes the place of Program for a product whose terms may give none. It sets its events' lags itself.
	Compile func(p *program.Program, c Contract, performance program.Expr) error
	// Check, if set, refuses terms of its own that cannot be priced. The error starts with the key.
	Check func(Contract) error
	// Levels, if set, lists the levels at which what it pays jumps, each with the next time that it is watched.
	Levels func(Contract) []Level
}

// A Level is a value of a contract's figure that decides a payment or a state.
type Level struct {
	// Name is what it decides, such as "coupon", "call" or "knock-in".
	Name        string
	Level, Time float64
}

// onHoldings returns the keys of a product that follows some holdings, and then its own.
func onHoldings(own ...string) []string {
	return append([]string{"notional", "initial", "symbol", "symbols", "weights", "performance", "payment_lag", "payment_dates"}, own...)
}

// ofOption returns the keys that every call or put needs, and then the product's own.
func ofOption(own ...string) []string {
	return append([]string{"option", "strike", "maturity"}, own...)
}

// A Schedule is the days on which a product reads the market.
type Schedule int

// The schedules.
const (
	AtMaturity Schedule = iota
	OnFixings
	OnFixingsAndAtMaturity
	OnRebalancings // and at maturity; the product holds a fund
)

// Find returns the named product, or a definition that takes no key if there is none.
func Find(name Name) *Definition {
	for _, d := range Table {
		if d.Name == name {
			return d
		}
	}
	return &Definition{}
}

// Names lists the products' names.
func Names() []Name {
	names := make([]Name, len(Table))
	for i, d := range Table {
		names[i] = d.Name
	}
	return names
}

// Takers lists the products that take a key. It is empty for a key that all of them share.
func Takers(key string) (names []Name) {
	for _, d := range Table {
		if d.Takes(key) {
			names = append(names, d.Name)
		}
	}
	return names
}

// Takes reports whether the product needs or allows a key.
func (d *Definition) Takes(key string) bool {
	return slices.Contains(d.Needs, key) || slices.Contains(d.Allows, key)
}

// HasFixings reports whether the product reads the market on fixing days.
func (d *Definition) HasFixings() bool {
	return d.Schedule == OnFixings || d.Schedule == OnFixingsAndAtMaturity
}

// HoldsFund reports whether the product is on a rebalanced fund, and not on units held.
func (d *Definition) HoldsFund() bool { return d.Schedule == OnRebalancings }

// HasSymbols reports whether the product depends on any asset.
func (d *Definition) HasSymbols() bool {
	return d.HoldsFund() || d.Takes("units") || d.Takes("symbols")
}
