package diff

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/ledger/ledgertest"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/market"
)

var day, priced = ledgertest.Day, ledgertest.Priced

func compare(t testing.TB, from, to *ledger.Run, top int) Report {
	t.Helper()
	r, err := Runs(t.Context(), from, to, top)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestFailureIsNeverAChangeInValue(t *testing.T) {
	l := ledgertest.New(t)
	failed := func(id string) record.Result { return record.Result{ID: id, Error: "no quotes", Quantity: 1} }
	short := priced("short", 3)
	short.Quantity = -10
	from := ledgertest.Record(t, l, day,
		priced("same", 1), priced("up", 10), priced("short", 3), priced("breaks", 500), failed("mends"), failed("always"), priced("gone", 7), failed("up"))
	to := ledgertest.Record(t, l, day+1,
		priced("new", 4), short, priced("up", 12), priced("same", 1), failed("breaks"), priced("mends", 900), failed("always"))
	p := compare(t, from, to, 0).Prices
	for _, c := range []struct {
		group Group
		want  string
	}{
		{p.Changed, "-31: short up"}, {p.Added, "4: new"}, {p.Removed, "-7: gone"}, {p.Unpriced, "0: breaks mends up always"},
	} {
		got := fmt.Sprint(c.group.Value, ":")
		for _, item := range c.group.Items {
			got += " " + item.ID
		}
		if got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
	if p.Unchanged != 1 || p.Unpriced.Items[0].Value != nil {
		t.Errorf("got %+v", p)
	}
}

func TestLargeBooksInAnyOrder(t *testing.T) {
	l := ledgertest.New(t)
	a, b := ledgertest.Policies(2000, 1), ledgertest.Policies(2000, 2)[100:]
	slices.Reverse(b)
	from, to := ledgertest.Record(t, l, day, a...), ledgertest.Record(t, l, day+1, b...)
	all := compare(t, from, to, 0).Prices
	if gap := all.Changed.Value + all.Removed.Value - (to.Total.Price - from.Total.Price); math.Abs(gap) > 1e-6 || all.Changed.Count != 1900 {
		t.Errorf("%d changes miss the change in the total by %g", all.Changed.Count, gap)
	}
	if !slices.IsSortedFunc(all.Changed.Items, func(a, b Contract) int { return int(1e6 * (math.Abs(*b.Value) - math.Abs(*a.Value))) }) {
		t.Error("the largest do not come first")
	}
	defer func(old int) { maxWaiting = old }(maxWaiting)
	maxWaiting = 600
	few := compare(t, from, to, 5).Prices
	if !reflect.DeepEqual(few.Changed.Items, all.Changed.Items[:5]) || few.Changed.Count != 1900 || few.Removed.Count != 100 {
		t.Errorf("in several passes: %+v", few)
	}
}

func TestMarketMoves(t *testing.T) {
	from, to := ledgertest.Model(day, 0.2, 0.5), ledgertest.Model(day+1, 0.2, 0.25)
	to.Assets[0].Spot = 101
	to.Assets[1].Vol = market.VolCurve{{Maturity: 0.1, Vol: 0.35}, {Maturity: 0.2, Vol: 0.3}, {Maturity: 1, Vol: 0.3}}
	slices.Reverse(to.Assets)
	slices.Reverse(to.Correlation.Symbols)
	calibration, correlation := compareModels(from, to, 0)
	var got []string
	for _, m := range slices.Concat(calibration.Items, correlation.Items) {
		got = append(got, fmt.Sprintf("%s %v %g %.3f", m.Figure, m.Symbols, m.Maturity, m.Change))
	}
	if want := []string{"vol [BBB] 0.1 0.050", "spot [AAA] 0 0.010", "correlation [AAA BBB] 0 -0.250"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestFieldsAreNamedByPath(t *testing.T) {
	type object = map[string]any
	var f fields
	f.compare("", object{"price": object{"seed": uint64(1<<63 + 1), "paths": 1}, "old": "<a>"}, object{"price": object{"seed": uint64(1 << 63), "paths": 1}})
	var got []string
	for _, c := range f.take(0).Items {
		from, to := c.Texts()
		got = append(got, c.Key, from, to)
	}
	if want := "old <a> (none) price.seed 9223372036854775809 9223372036854775808"; strings.Join(got, " ") != want {
		t.Errorf("got %q", got)
	}
}

func BenchmarkMillionPolicies(b *testing.B) {
	l := ledgertest.New(b)
	from := ledgertest.Record(b, l, day, ledgertest.Policies(1e6, 1)...)
	to := ledgertest.Record(b, l, day+1, ledgertest.Policies(1e6, 2)...)
	for b.Loop() {
		compare(b, from, to, 20)
	}
}
