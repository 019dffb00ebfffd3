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
}

// A Definition is all that sets one product apart.
type Definition struct {
	Name Name
	// Needs and Allows are its keys in a book, of those that not all products share.
	Needs, Allows []string
	// Schedule says when it reads the market, and so which past closes it needs.
	Schedule Schedule
	// Performance makes the figure that it follows from its holdings.
	Performance Performance
	// Watched is set if a single fixing can decide what it pays.
	Watched bool
	// Signed is set if the holder may have to pay, so that its price may be negative.
	Signed bool
	// Program adds the payoff's events to p: one for each of the fixings, those already made
	// included, and the last at maturity. Unless it holds a fund, it may observe only the performance.
	Program func(p *program.Program, c Contract, performance program.Expr, fixings []float64)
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
