package book

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/pannier-go/pannier/internal/input/document"
	"github.com/pannier-go/pannier/internal/input/table"
	"github.com/pannier-go/pannier/internal/quant/product"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// controlOf returns the control totals of a file's trades. Quantities are summed with their signs.
func controlOf(file string, trades []Trade) record.Control {
	var quantity, strike, value table.Sum
	for _, t := range trades {
		quantity.Add(t.Quantity)
		strike.Add(t.Strike)
		value.Add(t.Value)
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
	check := func(list string, productOf func(*document.Node) price.Product) {
		if root.Get(list) == nil {
			return
		}
		for _, entry := range root.Get(list).Items {
			for _, n := range entry.Items {
				switch {
				case n.Kind != document.Null:
				case n.Key == quantityKey:
					d.Faultf(&n, "quantity is empty: write the number held, even if that is 1 or 0")
				case slices.Contains(defaulted, n.Key) && product.Find(productOf(&entry)).Takes(n.Key):
					places = append(places, fmt.Sprintf("%s on line %d", n.Key, n.Line))
				}
			}
		}
	}
	check("trades", func(n *document.Node) price.Product { return price.Product(word(n.At("product").Text).Text) })
	check("funds", func(*document.Node) price.Product { return price.Rebalanced })
	if places == nil {
		return nil
	}
	return []market.Finding{{
		Stage: "resolve", Severity: market.Warning, Code: "keys-empty",
		Message: fmt.Sprintf("%s: these keys have no value, so their defaults apply: %s", d.Name, table.List(places)),
	}}
}
