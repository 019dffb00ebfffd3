package valuation_test

import (
	"encoding/json"
	"math"
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/book"
	"github.com/pannier-go/pannier/internal/value/greeks"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/price"
)

func TestGroupsKeepTheErrorsOfSharedDraws(t *testing.T) {
	one := price.Estimate{Value: 10}
	for r := range one.Deviations {
		one.Deviations[r] = float64(r%2) - 0.5
	}
	delta := []greeks.Greek{{Key: greeks.Key{Kind: greeks.Delta, Symbol: "A"}, Estimate: one.Times(0.1)}}
	trades := []book.Trade{
		{Quantity: 1, Tags: record.Tags{"desk": "flat", "client": "x"}}, {Quantity: -1, Tags: record.Tags{"desk": "flat", "client": "y"}},
		{Quantity: 1, Tags: record.Tags{"desk": "long", "client": "x"}}, {Quantity: 1, Tags: record.Tags{"desk": "long", "client": "y"}},
		{Quantity: 5, Tags: record.Tags{"desk": ""}},
	}
	tally := valuation.NewTally(trades, "")
	for _, trade := range trades {
		tally.Add(record.Result{Valuation: &record.Valuation{}, Quantity: trade.Quantity, Tags: trade.Tags}, one, delta)
	}
	tally.Add(record.Result{Tags: record.Tags{"desk": "long"}}, price.Estimate{}, nil)
	tally.Add(record.Result{Valuation: &record.Valuation{}, Quantity: 1}, price.Estimate{Value: 7}, nil)
	var subtotals valuation.Subtotals
	testkit.NoError(t, json.Unmarshal(testkit.Must(json.Marshal(tally.Subtotals()))(t), &subtotals))

	groups := testkit.Must(subtotals.By("desk"))(t)
	for i, want := range []struct {
		tags         string
		value, units float64
		unpriced     int
	}{{"desk=flat", 0, 0, 0}, {"desk=long", 20, 2, 1}, {"", 57, 5, 0}} {
		g, stdErr := groups[i], want.units*one.StdErr()
		if g.Tags.String() != want.tags || g.Price != want.value || g.Unpriced != want.unpriced || g.Greeks.Delta["A"] != want.units ||
			math.Abs(*g.StdErr-stdErr) > 1e-12 || math.Abs(g.GreeksStdErr.Delta["A"]-stdErr/10) > 1e-12 {
			t.Errorf("group %d is %+v with the error %v, want %+v", i, g, *g.StdErr, want)
		}
	}
	var order []string
	for _, g := range testkit.Must(subtotals.By("desk", "client"))(t) {
		order = append(order, g.Tags["desk"]+"/"+g.Tags["client"])
	}
	if want := []string{"flat/x", "flat/y", "long/x", "long/y", "long/", "/"}; !reflect.DeepEqual(order, want) {
		t.Errorf("the groups are %v, want %v", order, want)
	}
	_, err := subtotals.By("book")
	testkit.Refused(t, err, `"book"`, "client or desk")
}
