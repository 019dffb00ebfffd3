package book

import (
	"cmp"
	"slices"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
)

// rowKind is what must be known of a row's trade before its cells can be read.
type rowKind struct {
	*product.Definition
	// inAmounts is set if units, a fund's value or a count of shares or contracts give its size, and onNotional if a notional does.
	inAmounts, onNotional bool
	// isListed is set if an OCC symbol gives its terms.
	isListed bool
	// symbols are those that the row names apart from any figures.
	symbols []string
	// earlier holds the terms of the rows above with the same id, if there are any.
	earlier *document.Node
}

// productNames holds other names for the products.
var productNames = map[string]product.Name{
	"stock": product.Share, "shares": product.Share, "equity": product.Share, "etf": product.Share, "futures": product.Future,
	"zero-coupon": product.Bond, "zero-coupon-bond": product.Bond, "option": product.Basket, "vanilla": product.Basket,
	"autocallable": product.Autocall, "reverse-convertible": product.Autocall,
}

func productNamed(text string) product.Name {
	name := word(text).Text
	return cmp.Or(productNames[name], product.Name(name))
}

func productCell(c cell) (document.Node, error) { return scalar(string(productNamed(c.text()))), nil }

func (s *sheet) kindOf(row *table.Row) rowKind {
	k := rowKind{Definition: product.Find(productNamed(row.Text(s.product))), inAmounts: s.plain}
	if s.plain {
		return k
	}
	if i, again := s.places[row.Text(s.id)]; again {
		k.earlier = &s.trades[i]
		if row.Missing(s.product) {
			k.Definition = productOf(k.earlier)
		}
	}
	hasUnits, hasNotional := k.earlier.Get("units") != nil, k.earlier.Get(notionalKey) != nil
	hasValue := k.earlier.Get("value") != nil
	for i, c := range s.columns {
		if c.read == nil && c.Key != symbolKey || row.Missing(i) {
			continue
		}
		switch c = s.orSymbol(row, i, k); c.Key {
		case "units", byProduct:
			hasUnits = true
		case "value":
			hasValue = true
		case notionalKey:
			hasNotional = true
		case "occ":
			k.isListed = k.isListed || isListed(row.Text(i))
		case symbolKey, symbolsKey:
			k.symbols, k.isListed = entries(row.Text(i)), k.isListed || c.Key == symbolKey && isListed(row.Text(i))
		}
	}
	k.isListed = k.isListed && !hasUnits // beside units, the symbol only describes the trade
	switch {
	case slices.Contains(k.Needs, notionalKey), k.Linear && !k.HasSymbols():
	case k.HoldsFund():
		k.inAmounts = hasValue
	default:
		k.inAmounts = hasUnits || k.Linear || k.isListed
	}
	k.onNotional = hasNotional && !k.inAmounts
	return k
}

// orSymbol returns column i, or that of a symbol's units where a heading such as CAP stands over a number in an option's row.
func (s *sheet) orSymbol(row *table.Row, i int, k rowKind) sheetColumn {
	c := s.columns[i]
	if _, isNumber := table.ParseNumber(row.Text(i)); c.mayBeSymbol && isNumber && k.Takes("option") {
		return bareSymbol(s.header[i])
	}
	return c
}

// isWhole recognises the row of a trade that has no option, strike or maturity of its own.
func isWhole(cell func(key string) string) bool {
	d, id := product.Find(productNamed(cell("product"))), cell("id")
	isDated := !isWord(cell("maturity"))
	switch {
	case id == "":
		return false
	case d.Name == "" && isDated && !isWord(cell(notionalKey)):
		return cell("product") != "" // it is misspelt, and must be refused
	case isListed(cell("occ")) || isListed(cell(symbolKey)):
		return true
	case d.Name == "" || d.Takes("option"):
		return false
	}
	return isDated || !table.NamesTotal(id) || cell(symbolKey) != "" && d.HasSymbols()
}

// lostByNotes returns the id or the product, if a header lacks just that to be one of notes.
func lostByNotes(has func(key string) bool) string {
	hasTerms := slices.ContainsFunc([]string{symbolKey, symbolsKey, initialKey, "weights", "fixings", "call_level", "formula"}, has)
	switch {
	case !has(notionalKey) || !has("maturity") || !hasTerms || has("id") == has("product"):
		return ""
	case has("id"):
		return "product"
	}
	return "id"
}
