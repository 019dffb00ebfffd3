package scenario

import (
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/market"
)

func TestAShockMovesAndMendsTheLongRunToo(t *testing.T) {
	all := func(r float64) [][]float64 { return [][]float64{{1, r, r}, {r, 1, r}, {r, r, 1}} }
	model := market.Model{Correlation: market.Correlation{
		Symbols: []string{"A", "B", "C"}, Matrix: all(0.5), LongRun: &market.LongRun{Matrix: all(0), HalfLifeDays: 30},
	}}
	scenarios := testkit.Must(Parse("f", []byte("[{name: apart, shocks: [{correlation: -0.75}]}]"), market.Model{}, nil))(t)
	m, repairs := scenarios[0].Change(resolve.NewMarket(model))
	testkit.NoError(t, riskfactor.Check(m.Model, riskfactor.Shocked))
	c := m.Model.Correlation
	if c.Matrix[0][1] != -0.25 || c.LongRun.Matrix[0][1] > -0.49 || c.LongRun.HalfLifeDays != 30 ||
		model.Correlation.LongRun.Matrix[0][1] != 0 {
		t.Errorf("today's matrix is %v and the long run %v, from %v", c.Matrix, c.LongRun, model.Correlation.LongRun)
	}
	if len(repairs) != 1 || !strings.HasPrefix(repairs[0], "in the long run") {
		t.Errorf("the repairs are %q", repairs)
	}
}

func TestASkewMayVanishButNotTurnOver(t *testing.T) {
	testkit.Must(Parse("f", []byte("[{name: flat, shocks: [{skew: -1}]}]"), market.Model{}, nil))(t)
	for _, by := range []string{"-1.1", "25"} {
		_, err := Parse("f", []byte("[{name: bad, shocks: [{skew: "+by+"}]}]"), market.Model{}, nil)
		testkit.Refused(t, err, "skew: "+by, "percentage")
	}
}
