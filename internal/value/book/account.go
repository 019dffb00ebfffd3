package book

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// controlOf returns the control totals of a file's trades. Quantities are summed with their signs.
func controlOf(file string, trades []Trade) record.Control {
	var quantity, strike, value, notional table.Sum
	for _, t := range trades {
		quantity.Add(t.Quantity)
		strike.Add(t.Strike)
		value.Add(t.Value)
		notional.Add(t.Notional)
	}
	control := record.Control{Kind: record.BookInput, File: filepath.Base(file), Read: len(trades)}
	add := func(column string, sum float64, applies bool) {
		if applies && !math.IsInf(sum, 0) && !math.IsNaN(sum) {
			control.Sums = append(control.Sums, record.ControlSum{Column: column, Sum: sum})
		}
	}
	add(quantityKey, quantity.Value(), len(trades) > 0)
	add("strike", strike.Value(), len(trades) > 0)
	add("value", value.Value(), value.Value() > 0)
	add(notionalKey, notional.Value(), slices.ContainsFunc(trades, func(t Trade) bool { return t.Notional != 0 }))
	return control
}

// defaulted holds the optional keys whose default changes a price.
var defaulted = []string{"average", "dividends", "fee", "value_date"}

// checkEmptyKeys refuses a quantity or a file of policies that is left empty, and reports the other empty keys that have a default.
// An empty key that does not apply to its product is passed over, since a program that writes a table as JSON leaves many.
func checkEmptyKeys(d *document.Decoder, root *document.Node) []market.Finding {
	if root == nil {
		return nil
	}
	for _, n := range root.Items {
		if n.Key == "policies" && n.Text == "" && len(n.Items) == 0 && root.Get("funds") != nil {
			d.Faultf(&n, "policies is empty: name the file of policies, or remove the key if there are none")
		}
	}
	var places []string
	empty := func(n document.Node) { places = append(places, fmt.Sprintf("%s on line %d", n.Key, n.Line)) }
	check := func(entry *document.Node, of *product.Definition) {
		for _, n := range entry.Items {
			switch {
			case n.Kind != document.Null:
			case n.Key == quantityKey:
				d.Faultf(&n, "quantity is empty: write the number held, even if that is 1 or 0")
			case slices.Contains(defaulted, n.Key) && of.Takes(n.Key):
				empty(n)
			}
		}
	}
	for _, list := range root.Items {
		if list.Key == "policies_written" && list.Kind == document.Null {
			empty(list)
		}
		for i := range list.Items {
			switch entry := &list.Items[i]; list.Key {
			case "trades":
				check(entry, productOf(entry))
			case "funds":
				check(entry, product.Find(price.Rebalanced))
			case "policy_types":
				for _, n := range entry.Items {
					if n.Kind == document.Null {
						empty(n)
					}
				}
			}
		}
	}
	return defaultsTaken(d.Name, places)
}

func productOf(trade *document.Node) *product.Definition {
	return product.Find(price.Product(strings.ToLower(trade.At("product").Text)))
}

func defaultsTaken(file string, places []string) []market.Finding {
	if places == nil {
		return nil
	}
	return []market.Finding{{
		Stage: "resolve", Severity: market.Warning, Code: "keys-empty",
		Message: fmt.Sprintf("%s: these have no value, so their defaults apply: %s", file, table.List(places)),
	}}
}
