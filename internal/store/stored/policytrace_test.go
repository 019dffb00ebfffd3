package stored_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/input/starter"
	"github.com/pannier-go/pannier/internal/store/ledger"
	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/store/stored"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/desktest"
	"github.com/pannier-go/pannier/market"
)

func TestOnlyAPlainPutInForceHasARequest(t *testing.T) {
	run := desktest.Insurer(t).Run(starter.LastDay)
	for id, want := range map[string]string{
		"saver": "projected policy", "life": "projected policy", "matured": "projected policy",
		"dead": "has left", "gone": "has left", "young": "no price", "unread": "no price",
	} {
		if _, err := testkit.Must(stored.ProvenanceOf(run, id))(t).Request(run); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", id, err, want)
		}
	}
	if request := testkit.Must(testkit.Must(stored.ProvenanceOf(run, "plain"))(t).Request(run))(t); request.Trades[0].Quantity != -2 {
		t.Errorf("two written puts have the quantity %g", request.Trades[0].Quantity)
	}
}

func TestAProjectionThatIsNotThePricesIsToldOf(t *testing.T) {
	d := desktest.Insurer(t)
	differs := func(run *ledger.Run) bool {
		findings := testkit.Must(stored.ProvenanceOf(run, "saver"))(t).Findings
		return slices.ContainsFunc(findings, func(f market.Finding) bool { return f.Code == "projection-differs" })
	}
	run := d.Run(starter.LastDay)
	if differs(run) {
		t.Error("the projection does not add up to the parts")
	}
	d.Forge(run, func(_ *ledger.Writer, _ *record.Run, results []record.Result) { results[1].Parts.Charges *= 1.01 })
	if !differs(d.Open("latest")) {
		t.Error("other parts pass")
	}
}
