package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"strconv"
	"testing"

	"github.com/pannier-go/pannier/internal/store/record"
	"github.com/pannier-go/pannier/internal/testkit"
	"github.com/pannier-go/pannier/internal/testkit/reference"
	"github.com/pannier-go/pannier/internal/value/faircharge"
)

// A row that misses by chance is priced once more with 16 times the paths, and must agree then.
func TestReferencePolicies(t *testing.T) {
	byFile := map[string][][]string{}
	for _, row := range testkit.Must(reference.Rows("policies", "expected.csv"))(t) {
		byFile[row[0]] = append(byFile[row[0]], row)
	}
	if len(byFile) < 4 {
		t.Fatalf("only %d requests are listed", len(byFile))
	}
	for file, rows := range byFile {
		t.Run(file, func(t *testing.T) {
			results := pricedPolicies(t, file)
			for _, row := range rows {
				got := results[row[1]]
				if first := disagreements(t, got, row); first != nil {
					t.Logf("%s is priced again: %q", row[1], first)
					again := pricedPolicies(t, file, "--paths", fmt.Sprint(16*got.Paths))[row[1]]
					for _, miss := range disagreements(t, again, row) {
						t.Errorf("%s: %s", row[1], miss)
					}
				}
			}
		})
	}
}

func pricedPolicies(t *testing.T, file string, flags ...string) map[string]record.Result {
	args := append([]string{"price", testkit.Root("testdata", "reference", "policies", file), "--json"}, flags...)
	var out struct{ Results []record.Result }
	testkit.NoError(t, json.Unmarshal(testkit.Must(exec.CommandContext(t.Context(), "pannier", args...).Output())(t), &out))
	byID := map[string]record.Result{}
	for _, r := range out.Results {
		byID[r.ID] = r
	}
	return byID
}

// disagreements lists the figures that are over four joint standard errors from a row of the reference.
func disagreements(t *testing.T, got record.Result, row []string) (misses []string) {
	if got.Valuation == nil || got.StdErr == nil || got.Parts == nil || got.PartsStdErr == nil {
		t.Fatalf("%s lacks a price, its parts or their errors: %+v", row[1], got)
	}
	number := func(column int) float64 { return testkit.Must(strconv.ParseFloat(row[column], 64))(t) }
	const uncertainty = 3
	const rounding = 5e-6 // of a figure that has six digits
	p, e := got.Parts, got.PartsStdErr
	for _, c := range []struct {
		name          string
		column        int
		value, stdErr float64
	}{
		{"price", 2, got.Price, *got.StdErr},
		{"maturity", 6, p.Maturity, e.Maturity},
		{"death", 7, p.Death, e.Death},
		{"withdrawal", 8, p.Withdrawal, e.Withdrawal},
		{"charges", 9, p.Charges, e.Charges},
	} {
		want := number(c.column)
		if !(math.Abs(c.value-want) <= 4*math.Hypot(c.stdErr, number(uncertainty))+rounding*math.Abs(want)) {
			misses = append(misses, fmt.Sprintf("%s is %g ± %.2g, want %g", c.name, c.value, c.stdErr, want))
		}
	}
	return misses
}

// The reference's withdrawal guarantee is fair at 95.8 basis points.
func TestReferenceFairCharge(t *testing.T) {
	request := testkit.Root("testdata", "reference", "policies", "withdrawal.json")
	var out faircharge.Report
	testkit.NoError(t, json.Unmarshal(testkit.Must(exec.CommandContext(t.Context(), "pannier", "fair-charge", request, "--json").Output())(t), &out))
	if f := out.Results[0].Fair; math.Abs(f.Charge-0.00958) > 0.3e-4 || f.StdErr > 0.07e-4 {
		t.Errorf("the fair charge is %+v, want 95.8 bp within 0.3", f)
	}
}
