package pipeline_test

import (
	"reflect"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
)

func TestTablesOfMortalityAreStored(t *testing.T) {
	d := desktest.New(t)
	d.Write("book.yaml", "funds: [{name: f, weights: {ALDER: 1}, start: 2026-01-02, rebalance: never, dividends: reinvested}]\n"+
		"policy_types: [{name: a, mortality: {M: q.csv, F: q.csv}}]\npolicies: p.csv")
	d.Write("p.csv", "id,fund,value,guarantee,maturity\nP,f,100,100,2030-01-02\n")
	d.Write("q.csv", "age,M,F\n70,0.02,0.01\n")
	rateIs := func(run *ledger.Run, want float64) {
		t.Helper()
		if got := testkit.Must(stored.Book(run))(t).Types[0].Mortality.Female.Ultimate; !reflect.DeepEqual(got, []float64{want}) {
			t.Errorf("run %s has the rates %v, want %g", run.ID, got, want)
		}
	}
	first := d.Run(starter.LastDay)
	rerun := func() *ledger.Run {
		return d.Open(testkit.Must(d.Runner().Rerun(t.Context(), first.ID, "a test"))(t).ID)
	}
	d.Write("q.csv", "age,M,F\n70,0.04,0.03\n")
	rateIs(first, 0.01)
	rateIs(rerun(), 0.03)
	d.Remove("q.csv")
	rateIs(rerun(), 0.01)
	if r := testkit.Must(d.Runner().Replay(t.Context(), first.ID))(t); r.Stage != "" {
		t.Errorf("got %+v", r)
	}
}
