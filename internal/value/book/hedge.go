package book

import (
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/quant/product"
)

// oneSymbol turns a trade's symbol into the holdings that it stands for: one share or, with a notional, its ratio.
func (c checker) oneSymbol(t *Trade) {
	if c.node.Get("symbol") == nil {
		return
	}
	symbol := t.Symbol
	t.Symbol = ""
	switch {
	case symbol == "" || symbol != strings.TrimSpace(symbol):
		c.fault("symbol", "%.60q is blank or has spaces around it: correct it", symbol)
	case t.Units != nil || t.Listed != nil || t.Weights != nil || t.Initial != nil:
		if !slices.Equal(t.Symbols(), []string{symbol}) {
			c.fault("symbol", "it is %s, but the trade holds %s: remove one of them", symbol, strings.Join(t.Symbols(), ", "))
		}
	case t.Notional != 0:
		t.Listed = []string{symbol}
	default:
		t.Units = Amounts{symbol: 1}
	}
}

// multiplier checks the number of shares that one contract is for.
func (c checker) multiplier(t Trade) {
	switch {
	case c.node.Get("multiplier") == nil:
	case t.Multiplier <= 0:
		c.fault("multiplier", "%g is not above 0: for a trade that is sold, make the quantity negative", t.Multiplier)
	case t.Notional != 0:
		c.fault("multiplier", "the notional states the trade's size already: remove one of them")
	}
}

// amount lets the notional of cash or a bond be a balance: 0, or below 0 for a debt.
func (c checker) amount(t *Trade) {
	switch {
	case t.Definition().HasSymbols() || c.node.Get("notional") == nil:
	case t.Notional == 0: // which would stand for the default
		t.Notional, t.Quantity = 1, 0
	case t.Notional < 0 && t.Quantity < 0:
		c.fault("notional", "it is negative, and so is the quantity: for a debt, give the sign to one of them")
	}
}

// hedge checks the terms of a share, a future, a bond or cash.
func (c checker) hedge(t Trade) {
	d := t.Definition()
	if !d.Linear {
		return
	}
	if t.PastFixings != nil && !d.Margined {
		c.fault("past_fixings", "the product %s has no fixing: remove them", t.Product)
	}
	if d.Check != nil && t.Units != nil {
		c.refuse(d.Check(t.Terms()))
	}
}

// multiplied returns c for one contract of so many shares. A multiplier of 0 is none.
func multiplied(c product.Contract, multiplier float64) product.Contract {
	if multiplier == 0 {
		return c
	}
	c.Strike *= multiplier
	for i := range c.Holdings {
		c.Holdings[i].Units *= multiplier
	}
	return c
}

// Booked returns the terms by which a run knows that it has seen t before, and so that a split since then applies to it.
// A broker restates the quantity of shares and listed contracts, so theirs counts too.
func (t Trade) Booked() Amounts {
	if !t.Definition().Linear && t.Multiplier == 0 {
		return t.StatedPerShare()
	}
	booked := Amounts{}
	for symbol, units := range t.Units {
		booked[symbol] = units * t.Quantity
	}
	return booked
}
