package marksheet

import (
	"fmt"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/base/choice"
	"github.com/pannier-go/pannier/internal/input/table"
)

// A Basis says which of a file's figures are compared.
type Basis string

// The bases, best first: a value needs no convention of units, and a bid and an ask say more than their middle.
const (
	Value  Basis = "value"   // of the whole position
	BidAsk Basis = "bid-ask" // for one unit
	Price  Basis = "price"   // for one unit
)

var bases = []Basis{Value, BidAsk, Price}

const (
	idKey       = "id"
	valueKey    = "value"
	priceKey    = "price"
	bidKey      = "bid"
	askKey      = "ask"
	quantityKey = "quantity"
	sideKey     = "side"
	currencyKey = "currency"
	dateKey     = "date"
)

// keys returns the columns that hold a basis's figures.
func (b Basis) keys() []string {
	if b == BidAsk {
		return []string{bidKey, askKey}
	}
	return []string{string(b)}
}

// Fields lists the columns of a file of marks. A sender's word for the receiver's id comes before that for its own.
func Fields() []table.Field {
	field := func(key, names string) table.Field { return table.Field{Key: key, Names: strings.Split(names, ", ")} }
	return []table.Field{
		field(idKey, "your ref, your reference, client ref, client reference, client trade id, external id, external ref, trade id, "+
			"contract id, policy id, deal id, position id, trade ref, trade reference, trade number, trade no, deal number, "+
			"deal no, deal ref, policy number, policy no, contract number, reference, ref, identifier, contract, trade, deal, policy, "+
			"instrument id, security id, isin, occ, occ symbol, instrument, security, symbol, "+
			"geschäftsnummer, vertragsnummer, referenz, kennung"),
		field(valueKey, "mtm, mtm value, mtm amount, mark to market, market value, mkt value, mkt val, mv, npv, pv, present value, "+
			"fair value, position value, valuation, mid mtm, mid value, marktwert, barwert, zeitwert, bewertung, wert"),
		field(priceKey, "mark, mark price, mid, mid price, unit price, price per unit, market price, mtm price, valuation price, "+
			"model price, fo price, dirty price, settlement price, settle, closing price, close, last price, last, px, kurs, preis"),
		field(bidKey, "bid price, geld, geldkurs"),
		field(askKey, "ask price, offer, offer price, brief, briefkurs"),
		field(quantityKey, "qty, position qty, position, net position, contracts, lots, units, shares, count, menge, anzahl, stück, stückzahl"),
		field(sideKey, "buy/sell, long/short, b/s, direction, kauf/verkauf, seite, richtung"),
		field(currencyKey, "mtm currency, mtm ccy, valuation currency, valuation ccy, val ccy, price currency, price ccy, "+
			"reporting currency, reporting ccy, ccy, cur, curr, währung"),
		field(dateKey, "valuation date, val date, as of, as of date, as at, mark date, mtm date, price date, pricing date, cob, cob date, "+
			"business date, position date, stichtag, bewertungstag, bewertungsdatum, datum"),
		table.Comment,
	}
}

// fieldsIn also knows the headings of figures that end in one of the currencies, such as "MTM EUR".
func fieldsIn(currencies []string) []table.Field {
	fields := Fields()
	for i, f := range fields {
		// A plain date or currency may be that of the trade, so any heading that says more comes first.
		if f.Key == dateKey || f.Key == currencyKey {
			fields[i].Names = append(fields[i].Names, f.Key)
		}
		if !slices.Contains([]string{valueKey, priceKey, bidKey, askKey}, f.Key) {
			continue
		}
		for _, name := range append([]string{f.Key}, f.Names...) {
			for _, code := range currencies {
				fields[i].Names = append(fields[i].Names, name+" "+code, name+" in "+code)
			}
		}
	}
	return fields
}

// ParseColumn reads "value=MTM (EUR)".
func ParseColumn(text string) (table.Column, error) {
	var keys []string
	for _, f := range Fields() {
		keys = append(keys, f.Key)
	}
	key, heading, _ := strings.Cut(text, "=")
	if !slices.Contains(keys, key) || strings.TrimSpace(heading) == "" {
		return table.Column{}, fmt.Errorf("--column: %q is not NAME=HEADING, where NAME is %s", text, choice.List(keys))
	}
	return table.Column{Heading: heading, Means: key}, nil
}

// chooseBasis returns the basis that was asked for, or else the best that the header has, and the others that it has too.
func chooseBasis(t *table.Table, asked Basis, ignored []string) (chosen Basis, others []Basis, err error) {
	lacks := func(key string) bool {
		return !slices.ContainsFunc(t.Columns(key), func(col int) bool { return !slices.ContainsFunc(ignored, isHeading(t.Header[col])) })
	}
	isNamed := func(b Basis) bool { return t.Means(t.Column(b.keys()[0])) != "" }
	held := slices.DeleteFunc(slices.Clone(bases), func(b Basis) bool { return slices.ContainsFunc(b.keys(), lacks) })
	switch named := slices.IndexFunc(held, isNamed); {
	case asked != "":
		chosen = asked
	case named >= 0:
		chosen = held[named]
	case len(held) > 0:
		chosen = held[0]
	default:
		return "", nil, fmt.Errorf("%s: no column holds a price, a value, or a bid and an ask, among %s, less tables.ignore_columns: "+
			"name it, as in --column 'value=HEADING' for whole positions or --column 'price=HEADING' for one unit",
			t.Name, table.List(t.Header))
	}
	return chosen, slices.DeleteFunc(held, func(b Basis) bool { return b == chosen }), nil
}

func isHeading(heading string) func(string) bool {
	return func(other string) bool { return table.Fold(other) == table.Fold(heading) }
}
