package book

import (
	"cmp"
	"slices"
	"unicode"

	"github.com/pannier-go/pannier/internal/base/occ"
	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/market"
)

// listedMultiplier is the shares, or the dollars for each point of an index, of a standard contract.
const listedMultiplier = 100

// A listing is the terms that an OCC symbol gives.
type listing struct {
	market.Quote
	symbol   string
	exercise product.Exercise
}

func listingOf(text string) (listing, bool) {
	q, ok := occ.Parse(text)
	if index, isIndex := occ.IndexOf(q.Root); isIndex {
		return listing{q, index.Symbol, european}, ok
	}
	return listing{q, q.Root, product.American}, ok
}

func isListed(text string) bool {
	_, ok := occ.Parse(text)
	return ok
}

// withListedTerms returns a trade with the keys that its OCC symbol stands for, where it does not state them itself.
// It reports false if it has refused that symbol.
func withListedTerms(d *document.Decoder, trade *document.Node) (*document.Node, bool) {
	named := trade.Get("occ")
	if symbol := trade.Get("symbol"); named == nil && symbol != nil && isListed(symbol.Text) {
		named = symbol
	}
	if named == nil {
		return trade, true
	}
	l, ok := listingOf(named.Text)
	switch {
	case !ok:
		d.Faultf(named, "occ: %s is not an OCC symbol: write the root, the expiry as YYMMDD, C or P, and the strike "+
			"in thousandths as eight digits, as in AAPL281215P00500000", named)
	case l.Root == "VIX" || l.Root == "VIXW":
		d.Faultf(named, "%s: an option on the VIX rests on a future of volatility, which no model here has: value it elsewhere", named.Key)
	case unicode.IsDigit(rune(l.Root[len(l.Root)-1])):
		d.Faultf(named, "%s: the root %s marks an adjusted contract, which delivers something other than 100 shares: "+
			"book it as a basket, with what it delivers as its units and the whole sum to pay as its strike", named.Key, l.Root)
	case trade.Get("notional") != nil:
		d.Faultf(trade.Get("notional"), "notional: a listed option's size is its quantity of contracts: remove it")
	default:
		return l.fill(trade, named), true
	}
	return trade, false
}

func (l listing) fill(trade, named *document.Node) *document.Node {
	full := *trade
	full.Items = slices.DeleteFunc(slices.Clone(trade.Items), func(n document.Node) bool {
		same, _ := listingOf(n.Text)
		return (n.Key == "occ" || n.Key == "symbol") && same.Contract == l.Contract
	})
	add := func(key string, n document.Node) {
		if full.Get(key) == nil {
			n.Key, n.Line = key, named.Line
			full.Items = append(slices.DeleteFunc(full.Items, func(empty document.Node) bool { return empty.Key == key }), n)
		}
	}
	add("occ", scalar(l.Contract))
	add("product", scalar(string(product.Basket)))
	if !productOf(&full).Takes("occ") {
		return &full // which the check of its keys refuses
	}
	add("option", scalar(string(l.Right)))
	add("strike", number(l.Strike))
	add("maturity", scalar(l.Expiry.String()))
	add("exercise", scalar(string(l.exercise)))
	add("multiplier", number(listedMultiplier))
	if full.Get("units") == nil {
		add("symbol", scalar(l.symbol))
	}
	return &full
}

// listed refuses the terms that contradict a trade's OCC symbol.
func (c checker) listed(t Trade) {
	l, ok := listingOf(t.OCC)
	if !ok {
		return
	}
	agree := func(key string, agrees bool, implied string) {
		if !agrees {
			c.fault(key, "it contradicts %s, which gives %s: remove it, or correct one of them", t.OCC, implied)
		}
	}
	agree("option", t.Option == l.Right, string(l.Right))
	agree("strike", t.Strike == l.Strike, number(l.Strike).Text)
	agree("maturity", t.Maturity.Date == l.Expiry, l.Expiry.String())
	agree("exercise", cmp.Or(t.Exercise, european) == l.exercise, string(l.exercise))
	symbols, key := t.Symbols(), "units"
	if c.node.Get(key) == nil {
		key = "symbol"
	}
	agree(key, len(symbols) == 1 && t.Units[symbols[0]] == 1 && table.Fold(symbols[0]) == table.Fold(l.symbol), "one unit of "+l.symbol)
}

// spellRoots gives each listed option's symbol the spelling that the others or the market have, such as BRK.B for BRKB or ^SPX for SPX.
func spellRoots(trades []Trade, assets []market.Asset) {
	if !slices.ContainsFunc(trades, func(t Trade) bool { return t.OCC != "" }) {
		return
	}
	var known []string
	for _, a := range assets {
		known = inserted(known, []string{a.Symbol})
	}
	onItsRoot := func(t Trade) bool {
		l, ok := listingOf(t.OCC)
		return ok && t.Units[l.symbol] != 0
	}
	for _, t := range trades {
		if !onItsRoot(t) {
			known = inserted(known, t.Symbols())
		}
	}
	spellings := map[string][]string{}
	for _, s := range known {
		spellings[table.Fold(s)] = append(spellings[table.Fold(s)], s)
	}
	for i, t := range trades {
		if !onItsRoot(t) {
			continue
		}
		if found := spellings[table.Fold(t.Symbols()[0])]; len(found) == 1 {
			trades[i].Units = Amounts{found[0]: 1}
		}
	}
}

// SettlesAtOpen reports whether t is a listed index option that settles on the opening prices of its last day.
func (t Trade) SettlesAtOpen() bool {
	q, _ := occ.Parse(t.OCC)
	index, _ := occ.IndexOf(q.Root)
	return index.AtOpen
}
