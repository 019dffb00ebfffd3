package price_test

import (
	"math"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/pathwise"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/market"
	"github.com/pannier-go/pannier/price"
)

// wantBumps requires that the central difference of each move be that of two whole prices on the same plan, and be known to a share of itself.
func wantBumps(t *testing.T, name string, c price.Contract, m market.Model, paths int64, within float64, ups ...pathwise.Move) {
	t.Helper()
	var moves []pathwise.Move
	for _, up := range ups {
		down := up
		down.By = -up.By
		moves = append(moves, up, down)
	}
	base := priced(t, c, m, price.Method{Paths: paths, Tolerance: 1e-3})
	changes := testkit.Must(price.Pricer{}.Changes(t.Context(), c, m, base.Plan, moves))(t)
	if len(changes) != len(moves) {
		t.Fatalf("%s: %d of %d moves were served", name, len(changes), len(moves))
	}
	bumped := func(move pathwise.Move) price.Estimate {
		moved, _ := riskfactor.Of(move.Factor).Bump(m, move.By, move.Symbol)
		return repriced(t, c, riskfactor.Follow(move.Sticky, m, moved), base)
	}
	for i := 0; i < len(moves); i += 2 {
		got, want := changes[i].Plus(-1, changes[i+1]), bumped(moves[i]).Plus(-1, bumped(moves[i+1]))
		joint := math.Hypot(got.StdErr(), want.StdErr())
		if math.Abs(got.Value-want.Value) > 4*joint || joint > within*math.Abs(want.Value) {
			t.Errorf("%s, %+v: %.5g ± %.2g, and by bumps %.5g ± %.2g", name, moves[i], got.Value, got.StdErr(), want.Value, want.StdErr())
		}
	}
}

var (
	spotOfB     = pathwise.Move{Factor: riskfactor.Spot, Symbol: "B", By: 0.03}
	inStrikeOfB = pathwise.Move{Factor: riskfactor.Spot, Symbol: "B", By: 0.03, Sticky: riskfactor.InStrike}
	volOfA      = pathwise.Move{Factor: riskfactor.Vol, Symbol: "A", By: 0.005}
	skewOfA     = pathwise.Move{Factor: riskfactor.Skew, Symbol: "A", By: 0.05}
)

func TestChangesOnSharedPathsAreThoseOfBumps(t *testing.T) {
	for _, name := range []string{"basket-5/t", "worst-of-3/t", "asian-3x16/t"} {
		r := referenceNamed(t, "speed-smile", name)
		wantBumps(t, name, r.contract, r.model, 1<<13, 0.03, spotOfB, inStrikeOfB, volOfA)
	}
	fund := referenceNamed(t, "speed-smile", "rebalanced-4x32/t")
	wantBumps(t, "the fund", fund.contract, fund.model, 1<<12, 0.12, volOfA, skewOfA)
	note := referenceNamed(t, "notes", "notes-smile/phoenix")
	wantBumps(t, "the phoenix", note.contract, note.model, 1<<15, 0.2, spotOfB, volOfA)
}

// Where forward vols part within a step, a vol moves the correlation of that step's returns too. A spread feels that most.
func TestAVegaCountsWhatItDoesToAStepsCorrelation(t *testing.T) {
	m := withSmiles(sharesAt100(0.95, 0.2, 0.2), market.Smile{Rho: -0.3, Eta: 0.3, Gamma: 0.4})
	m.Assets[0].Vol = market.VolCurve{{Maturity: 0.8, Vol: 0.1}, {Maturity: 0.82, Vol: 0.2}, {Maturity: 1, Vol: 0.21}}
	vol := pathwise.Move{Factor: riskfactor.Vol, Symbol: "S0", By: 0.005}
	wantBumps(t, "the spread", oneYear(price.Basket, market.Call, 0, 1, -1).Contract, m, 1<<16, 0.04, vol)
}

func TestChangesLeaveOutWhatTheyCannotFind(t *testing.T) {
	m := withSmiles(sharesAt100(0.5, 0, 0.2, 0.3), market.Smile{Rho: -0.5, Eta: 1, Gamma: 0.4})
	c := oneYear(price.Basket, market.Put, 300, 1, 1, 1).Contract
	moves := []pathwise.Move{
		{Factor: riskfactor.Vol, Symbol: "S0", By: 0.01}, {Factor: riskfactor.Spot, Symbol: "S1", By: 0.01},
		{Factor: riskfactor.Dividend, Symbol: "S1", By: 0.01}, {},
	}
	for model, want := range map[price.Model]int{price.LocalVol: 1, price.Lognormal: 0} {
		base := priced(t, c, m, price.Method{Model: model, Paths: 1 << 10})
		got := testkit.Must(price.Pricer{}.Changes(t.Context(), c, m, base.Plan, moves))(t)
		if len(got) != want || want == 1 && got[1].Value >= 0 {
			t.Errorf("%s: got %v", model, got)
		}
	}
}

func TestChangesHaveTheSameBitsOnAnyWorkersAndTables(t *testing.T) {
	r, moves := referenceNamed(t, "speed-smile", "asian-3x16/t"), []pathwise.Move{volOfA, spotOfB}
	var first [3]price.Estimate
	shared := new(price.Tables)
	for i, p := range []price.Pricer{{Workers: 1}, {Workers: 3, Tables: shared}, {Workers: 2, Tables: shared}} {
		base := testkit.Must(p.Price(t.Context(), r.contract, r.model, price.Method{Tolerance: 1e-3}))(t)
		changes := testkit.Must(p.Changes(t.Context(), r.contract, r.model, base.Plan, moves))(t)
		got := [3]price.Estimate{base.Price, changes[0], changes[1]}
		if i == 0 {
			first = got
		}
		if got != first || got[1].Value == 0 {
			t.Errorf("%d workers give %v, and one %v", p.Workers, got, first)
		}
	}
}

func TestAPlanForGreeksTakesFewerPathsButNotTooFew(t *testing.T) {
	r := referenceNamed(t, "speed-smile", "worst-of-3/t")
	for paths, want := range map[int64]int64{3 << 14: 1 << 12, 1 << 14: 1280, 1 << 11: 1 << 10, 1 << 9: 1 << 9} {
		plan, ok := priced(t, r.contract, r.model, price.Method{Paths: paths}).Plan.ForGreeks()
		anchor := testkit.Must(price.Pricer{}.Reprice(t.Context(), r.contract, r.model, plan))(t)
		if !ok || anchor.Paths != want || repriced(t, r.contract, r.model, anchor) != anchor.Price {
			t.Errorf("of %d paths it takes %d, want %d, and the same again on that result's plan", paths, anchor.Paths, want)
		}
	}
	if _, ok := priced(t, r.contract, r.model, price.Method{Model: price.Lognormal, Engine: price.EngineGeneral, Paths: 1 << 12}).Plan.ForGreeks(); ok {
		t.Error("a lognormal price has such a plan")
	}
}
