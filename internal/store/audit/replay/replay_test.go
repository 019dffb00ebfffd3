package replay

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/value/resolve"
	"github.com/pannier-go/pannier/price"
)

func TestExactNeedsTheSameBuildAndKernels(t *testing.T) {
	run := record.Run{Build: record.Build{ID: "a"}, CPU: record.CPU{Arch: "amd64", Model: "one", Kernels: "avx2"}}
	model, build, kernels := run, run, run
	model.CPU.Model, build.Build.ID, kernels.CPU.Kernels = "two", "b", "portable"
	if !Exact(run, model) || Exact(run, build) || Exact(run, kernels) {
		t.Error("only the model's name may differ")
	}
}

func TestRevisionsCountUpFromTwoAndHaveNames(t *testing.T) {
	last := map[record.Stage]int{}
	for _, r := range Revisions {
		if _, known := stages[r.Stage]; !known || r.Number != max(last[r.Stage], 1)+1 || r.Name == "" {
			t.Errorf("%+v is out of turn", r.Revision)
		}
		last[r.Stage] = r.Number
	}
}

func TestTheBarriersRevisionCoversOnlyANearMiss(t *testing.T) {
	for fixing, want := range map[float64]bool{math.Nextafter(80, 81): true, 80: false, 80.001: false} {
		c := price.Contract{Knock: &price.Knock{Type: price.DownAndIn, Level: 80}, Past: []float64{90, fixing}}
		trace := testkit.Must(json.Marshal(struct{ Resolved resolve.Resolved }{resolve.Resolved{Contract: c}}))(t)
		if got := nearlyTouched(Figure{Result: &record.Result{Trace: trace}}); got != want {
			t.Errorf("a fixing of %v: got %v", fixing, got)
		}
		c.Past = nil
		trace = testkit.Must(json.Marshal(struct{ Resolved resolve.Resolved }{resolve.Resolved{Contract: c, Underlying: fixing}}))(t)
		if got := nearlyTouched(Figure{Result: &record.Result{Trace: trace, Valuation: &record.Valuation{}}}); got != want {
			t.Errorf("a certain sum of %v: got %v", fixing, got)
		}
	}
}

func TestALargeNewErrorExcusesNoDifference(t *testing.T) {
	for price, want := range map[float64]Outcome{10.1: Tolerated, 20: Differs} {
		var c comparison
		c.estimate(nil, 10, price, new(0.01), new(5.0), "price", "a")
		if got := c.report().Outcome; got != want {
			t.Errorf("10 ± 0.01 against %v ± 5 is %s", price, got)
		}
	}
}

func TestGeneratedListOfRevisions(t *testing.T) {
	table := "| Stage | Revision | Change |\n| --- | --- | --- |\n"
	for _, r := range Revisions {
		table += fmt.Sprintf("| `%s` | %d | %s%s |\n", r.Stage, r.Number, strings.ToUpper(r.Name[:1]), r.Name[1:])
	}
	testkit.GeneratedSection(t, "docs/audit.md", "revisions", table)
}

func TestPartsThatOffsetEachOtherDiffer(t *testing.T) {
	result := func(claims float64) *record.Result {
		return &record.Result{ID: "P", Valuation: &record.Valuation{Price: 5, Parts: &record.PolicyParts{Death: claims, Charges: claims - 5}}}
	}
	var c comparison
	c.result(result(10), result(20))
	if r := c.report(); r.Outcome != Differs || r.Difference != "the death part of P was 10 and is now 20" {
		t.Errorf("got %+v", r)
	}
}
