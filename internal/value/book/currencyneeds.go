package book

import (
	"cmp"

	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// CurrencyNeeds is what contracts call for of the currencies other than the market's. Its lists hold ISO codes, in order of spelling.
type CurrencyNeeds struct {
	// Model lists those that need today's exchange rate and a curve, and Vols those of them whose vol and correlations a price may rest on.
	Model, Vols []string
	// History holds the first day that each one's past exchange rates should reach back to.
	History map[string]market.Date
	// ShortRates holds the same for past short rates, with the market's own under "".
	ShortRates map[string]market.Date
}

// CurrencyFor returns the currency that t pays in, given that of its first symbol, or "" for the market's.
// A share, a future or a listed option that states neither a currency nor fx is in its symbol's.
func (t Trade) CurrencyFor(m market.Model, quoted string) string {
	if t.Currency == "" && t.FX == "" && (t.OCC != "" || t.Definition().Linear) {
		return m.Foreign(quoted)
	}
	return Quotation(m, t.Currency)
}

// Quotation returns a currency as an asset or a contract holds it: "" if it is the market's, and else in capitals unless it is a hundredth.
func Quotation(m market.Model, written string) string {
	code, amount := market.Major(written)
	switch own, ownAmount := market.Major(cmp.Or(m.Currency, DefaultCurrency)); {
	case written == "", code == own && amount == ownAmount:
		return ""
	case amount != 1:
		return written
	}
	return code
}

// PaysIn returns the ISO code of the foreign currency that t pays in, or "". Quoted holds the currency of each foreign symbol.
func (t Trade) PaysIn(m market.Model, quoted map[string]string) string {
	var first string
	if symbols := t.Symbols(); len(symbols) > 0 {
		first = quoted[symbols[0]]
	}
	return m.Foreign(t.CurrencyFor(m, first))
}

// CurrencyNeeds returns what all the trades and funds call for on date, in a market whose currency is own.
func (b Book) CurrencyNeeds(date market.Date, own string, quoted map[string]string) CurrencyNeeds {
	var all CurrencyNeeds
	add := func(n CurrencyNeeds) {
		all.Model, all.Vols = inserted(all.Model, n.Model), inserted(all.Vols, n.Vols)
		for code, from := range n.History {
			reachBack(&all.History, code, from)
		}
		for code, from := range n.ShortRates {
			reachBack(&all.ShortRates, code, from)
		}
	}
	m := market.Model{Currency: cmp.Or(own, DefaultCurrency)}
	for _, t := range b.Trades {
		add(currencyNeeds(t.Needs(date), m, t.PaysIn(m, quoted), t.FX, quoted))
	}
	for _, f := range b.Funds {
		add(currencyNeeds(f.Needs(), m, "", f.FX, quoted))
	}
	return all
}

// currencyNeeds derives a contract's needs of currencies from those of its symbols. Paid is "" for the market's currency.
func currencyNeeds(of Needs, m market.Model, paid string, fx product.FX, quoted map[string]string) (n CurrencyNeeds) {
	add := func(to *[]string, codes ...string) {
		for _, code := range codes {
			if code != "" {
				*to = inserted(*to, []string{code})
			}
		}
	}
	add(&n.Model, paid)
	for _, s := range of.Model {
		add(&n.Model, m.Foreign(quoted[s]))
	}
	for _, s := range union(of.Vols, of.Forwards) {
		if code := m.Foreign(quoted[s]); code != paid && (fx == product.Convert || fx == product.Quanto) {
			add(&n.Vols, code, paid)
		}
	}
	for s, from := range of.History {
		code := m.Foreign(quoted[s])
		for _, either := range []string{code, paid} {
			switch {
			case code == paid:
			case fx == product.Convert && either != "":
				reachBack(&n.History, either, from)
			case fx == product.Hedged:
				reachBack(&n.ShortRates, either, from)
			}
		}
	}
	return n
}

func reachBack(days *map[string]market.Date, key string, from market.Date) {
	if *days == nil {
		*days = map[string]market.Date{}
	}
	(*days)[key] = min(from, cmp.Or((*days)[key], from))
}
