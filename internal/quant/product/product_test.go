package product

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/program"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
)

func TestEveryFieldOfAContractIsCommonOrATerm(t *testing.T) {
	common := []string{"Product", "Option", "Strike", "Maturity", "Currency", "FX"}
	for field := range reflect.TypeFor[Contract]().Fields() {
		listed := slices.ContainsFunc(Terms, func(term Term) bool { return slices.Contains(term.Fields, field.Name) })
		if listed == slices.Contains(common, field.Name) {
			t.Errorf("Contract.%s must be among the Terms, so that an engine cannot ignore it", field.Name)
		}
	}
}

func TestKeysAndSchedulesAgree(t *testing.T) {
	for _, d := range Table {
		if d.HasFixings() && !d.Takes("fixings") || d.HoldsFund() != d.Takes("rebalance") || d.HoldsFund() && d.Takes("units") || Find(d.Name) != d {
			t.Errorf("%s has the schedule %d and the keys %v and %v", d.Name, d.Schedule, d.Needs, d.Allows)
		}
	}
}

// fixedAt is a market in which both assets stand still.
type fixedAt [2]float64

func (f fixedAt) Price(spare []float64, _, asset int) []float64 { return append(spare[:0], f[asset]) }
func (f fixedAt) Deflator(spare []float64, _ int) []float64     { return append(spare[:0], 1) }
func (f fixedAt) TotalReturn(spare []float64, event, asset int) []float64 {
	return f.Price(spare, event, asset)
}

func TestWhatEachProgramPaysAfterJSON(t *testing.T) {
	// The holdings are worth 60 and 40 from today on.
	on := func(name Name, option market.Right, strike float64, past ...float64) Contract {
		c := Contract{Product: name, Option: option, Strike: strike, Maturity: 1, Holdings: []Holding{{"A", 2}, {"B", 0.5}}, Past: past}
		if Find(name).HasFixings() {
			c.Fixings = []float64{0.5}
		}
		return c
	}
	knock := func(kind KnockType, level float64, past ...float64) Contract {
		c := on(Barrier, market.Call, 90, past...)
		c.Knock = &Knock{Type: kind, Level: level}
		return c
	}
	geometric := on(Asian, market.Call, 30, 25)
	geometric.Geometric = true
	fund := Contract{Product: Rebalanced, Option: market.Put, Strike: 100, Maturity: 2, Fund: &Fund{
		Value: 100, Fee: 0.1, Rebalances: []float64{1}, Weights: []Weight{{"A", 0.5, 0.7}, {"B", 0.5, 0.3}},
	}}
	for _, c := range []struct {
		Contract
		pays float64
	}{
		{on(Basket, market.Call, 90), 10}, {on(Basket, market.Put, 90), 0},
		{on(BestOf, market.Call, 45), 15}, {on(WorstOf, market.Put, 45), 5},
		{on(Asian, market.Put, 100, 70, 100), 10}, {geometric, 20},
		{on(Lookback, market.Call, 90, 120, 80), 30}, {on(Lookback, market.Put, 90, 120, 80), 10},
		{knock(DownAndOut, 80, 81), 10}, {knock(DownAndOut, 80, 80), 0}, {knock(UpAndOut, 100, 95), 0},
		{knock(DownAndIn, 80, 81), 0}, {knock(DownAndIn, 80, 80, 120), 10}, {knock(UpAndIn, 100, 95), 10},
		{knock(DownAndIn, 80, math.Nextafter(80, 81)), 10},
		{fund, 100 - 100*math.Exp(-0.2)},
	} {
		testkit.NoError(t, c.Validate())
		var read program.Program
		testkit.NoError(t, json.Unmarshal(testkit.Must(json.Marshal(testkit.Must(Remaining(c.Contract))(t).Program))(t), &read))
		r, got := testkit.Must(program.New(read))(t), []float64{0}
		r.Value(got, make([]float64, r.Rows()), fixedAt{30, 80})
		if math.Abs(got[0]-c.pays) > 1e-12 {
			t.Errorf("%+v pays %v, want %v", c.Contract, got[0], c.pays)
		}
	}
}

func TestAProgramWhosePastCannotBeSettledIsRefused(t *testing.T) {
	performance := Sum.expr(holdingValues(nil, Contract{Holdings: []Holding{{"A", 1}, {"B", 1}}}))
	for _, c := range []struct {
		observed program.Expr
		want     string
	}{
		{performance, "<nil>"},
		{performance.Args[1], "<nil>"},
		{program.Price(0), "observe only those"},
		{program.Mul(program.Price(0), program.Number(2)), "observe only those"},
	} {
		var p program.Program
		p.Once(1, program.Observe(p.Variable("x", 0), c.observed))
		if err := canBeSettled(p, performance); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
