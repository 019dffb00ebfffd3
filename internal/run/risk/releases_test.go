package risk_test

import (
	"math"
	"slices"
	"testing"

	"github.com/pannier-go/pannier/calibrate"
	"github.com/pannier-go/pannier/config"
	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/quant/riskfactor"
	"github.com/pannier-go/pannier/internal/run/risk"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/internal/value/valuation"
	"github.com/pannier-go/pannier/market"
)

func warnsOfTheBase(findings []market.Finding) bool {
	return slices.ContainsFunc(findings, func(f market.Finding) bool { return f.Code == risk.BaseDiffers })
}

func TestAChangeOfMethodHasItsOwnLineAndLeavesTheOthers(t *testing.T) {
	d := desktest.New(t)
	flat := func(s *config.Settings) { s.Calibrate.Smile, s.Correlate.Lambda = calibrate.Flat, 0.97 }
	yesterday, today := d.Run(starter.LastDay-1), d.Run(starter.LastDay)
	plain := testkit.Must(risk.Explain(t.Context(), valuation.Engine{}, yesterday, today, "", nil))(t)
	if line := line(plain.Book, risk.Method); line.Value != 0 || len(plain.Findings) > 0 {
		t.Errorf("one build gave %+v and %v", line, plain.Findings)
	}
	for name, c := range map[string]struct {
		from, to *ledger.Run
		repriced bool
	}{
		"the earlier market": {d.ByAnotherMethod(starter.LastDay-1, flat), today, false},
		"the later market":   {yesterday, d.ByAnotherMethod(starter.LastDay, flat), false},
		"an earlier price":   {d.WithPriceTimes(yesterday, "tech-call", 1.5), today, true},
		"a later price":      {yesterday, d.WithPriceTimes(today, "guarantee-10y", 1.5), true},
	} {
		got := testkit.Must(risk.Explain(t.Context(), valuation.Engine{}, c.from, c.to, "", nil))(t)
		allowed := 6 * *today.Total.StdErr
		for i, line := range got.Book.Lines {
			want := plain.Book.Lines[i].Value
			if line.Cause == risk.Method {
				want = got.Book.Change - plain.Book.Change
			}
			if math.Abs(line.Value-want) > allowed || line.Cause == risk.Method && math.Abs(want) < 5*allowed {
				t.Errorf("%s: %s is %v, want %v give or take %v", name, line.Cause, line.Value, want, allowed)
			}
		}
		if warnsOfTheBase(got.Findings) != c.repriced || math.Abs(got.Book.Noise.Value) > allowed {
			t.Errorf("%s: noise of %v, and %v", name, got.Book.Noise.Value, got.Findings)
		}
	}
}

func TestStressWarnsWhenItsBaseIsNotTheStoredTotal(t *testing.T) {
	d := desktest.New(t)
	run := d.Run(starter.LastDay)
	for factor, warns := range map[float64]bool{1: false, 1.0001: true} {
		got := testkit.Must(risk.Stress(t.Context(), valuation.Engine{}, d.WithPriceTimes(run, "tech-call", factor), nil, "", nil))(t)
		if warnsOfTheBase(got.Findings) != warns {
			t.Errorf("at %v times the price: %v", factor, got.Findings)
		}
	}
}

func TestEveryRiskFactorsLineIsACause(t *testing.T) {
	for _, line := range riskfactor.Lines {
		if !slices.Contains(risk.AllCauses, risk.Cause(line)) {
			t.Errorf("%q is not among the causes, so its moves would count as noise", line)
		}
	}
}
