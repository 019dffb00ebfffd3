package scenario

import (
	"testing"

	"github.com/pannier-go/pannier/internal/quant/riskfactor"
)

func TestAShockHasAKeyForEveryRiskFactorWithAStress(t *testing.T) {
	for _, f := range riskfactor.Table {
		if _, hasKey := (Shock{}).amounts()[f.Kind]; hasKey != (f.Stress.Largest > 0) {
			t.Errorf("the %s has a key in a shock or a Stress in its row, but not both", f.Kind)
		}
	}
}
